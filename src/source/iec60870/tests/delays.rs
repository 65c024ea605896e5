//! Delays that add up, though none is a failure by itself (N1, F1, F3).

use super::bench::*;

#[test]
fn events_that_queue_behind_repeated_polls_are_not_good_for_long_with_any_kind_of_tag() {
    for type_id in [TypeId::SCALED, TypeId(12), TypeId::SCALED_CP56] {
        let mut bench = Bench::running();
        bench.report_power(type_id, Reporting::Event(Class::Two));
        let mut replies = 0;
        bench.wires[0].tamper = Box::new(move |_, frame| {
            replies += 1;
            (replies % 3 == 0 || replies > 60).then_some(frame)
        });
        let ended = count_up(&mut bench, 100, 300);
        bench.run(ms(10_000));
        assert_no_good_value_is_over_5_s_old(&bench, &ended);
        assert_eq!(bench.latest(MW), (200.0, Good));
    }
}

#[test]
fn a_station_that_falls_silent_while_a_little_behind_gets_no_more_time_for_that() {
    for offset_ms in [0, 3_600_000, -20_000] {
        let mut bench = Bench::running();
        bench.application().clock.offset_ms = offset_ms;
        let mut ended = count_up(&mut bench, 10, 1_000);
        ended.extend(burst(&bench, 111..=400));
        bench.run(ms(2_800));
        bench.wires[0].cut = true;
        bench.run(ms(6_000));
        assert_no_good_value_is_over_5_s_old(&bench, &ended);
        assert_eq!(bench.latest(MW).1, Invalid);
    }
}

#[test]
fn f1_what_waited_through_a_stall_of_the_bridge_is_as_old_as_the_stall() {
    for kind in KINDS {
        let mut bench = Bench::running_on(kind, "");
        bench.report_power(TypeId::SCALED, Reporting::Event(Class::One));
        let mut ended = count_up(&mut bench, 5, 200);
        ended.push(bench.now.wall);
        bench.set(MW, scaled(106));
        bench.run(ms(0));
        ended.push(bench.now.wall);
        bench.add(MW, TypeId::SCALED, scaled(107), Reporting::Event(Class::One));
        bench.now += ms(3_000);
        bench.run(ms(0));
        bench.wires[0].cut = true;
        bench.run(ms(6_000));
        assert_no_good_value_is_over_5_s_old(&bench, &ended);
    }
}

#[test]
fn f1_what_a_stalled_network_delivers_late_is_as_old_as_the_stall() {
    let mut bench = Bench::running_on(IEC104, "");
    bench.report_power(TypeId::SCALED, Reporting::Event(Class::One));
    let mut ended = count_up(&mut bench, 5, 200);
    bench.wires[0].cut = true;
    ended.extend([bench.now.wall; 2]);
    bench.set(MW, scaled(106));
    bench.run(ms(3_000));
    bench.add(MW, TypeId::SCALED, scaled(107), Reporting::Event(Class::One));
    bench.wires[0].cut = false;
    bench.run(ms(0));
    bench.wires[0].cut = true;
    bench.run(ms(6_000));
    assert_no_good_value_is_over_5_s_old(&bench, &ended);
}

#[test]
fn f4_cyclic_data_that_waited_through_a_stall_of_the_bridge_confirms_nothing_since() {
    for kind in [BALANCED, IEC104] {
        let mut bench = Bench::on(kind, "", |settings| settings.cycle = ms(100)).settled();
        bench.report_power(TypeId::SCALED, Reporting::Cyclic);
        bench.run(ms(3_000));
        bench.wires[0].latency = ms(20);
        let cycle = bench.application().deadline().unwrap();
        bench.run(cycle - bench.now.instant);
        let stalled = bench.now.wall;
        bench.plant().active = usize::MAX;
        bench.now += ms(3_500);
        bench.run(ms(0));
        bench.wires[0].cut = true;
        bench.run(ms(6_000));
        assert_no_good_value_is_over_5_s_old(&bench, &[stalled]);
    }
}

#[test]
fn a_change_of_state_that_overtakes_a_queue_does_not_hide_its_delay() {
    let mut bench = Bench::running_on(BALANCED, "");
    bench.report_power(TypeId::SCALED_CP56, Reporting::Event(Class::Two));
    let ended = burst(&bench, 101..=1000);
    bench.run(ms(2_300));
    bench.set(BREAKER, single(false));
    while bench.reports(BREAKER).next().is_none() {
        bench.run(ms(1));
    }
    bench.wires[0].cut = true;
    bench.run(ms(6_000));
    assert_no_good_value_is_over_5_s_old(&bench, &ended);
}

#[test]
fn f7_an_untagged_change_of_state_that_lost_frames_have_long_delayed_is_sent_but_not_as_good() {
    let mut bench = Bench::running();
    bench.add(BREAKER, TypeId::SINGLE, single(true), Reporting::Event(Class::Two));
    bench.report_power(TypeId::SCALED, Reporting::Event(Class::Two));
    let mut replies = 0;
    bench.wires[0].tamper = Box::new(move |_, frame| {
        replies += 1;
        (replies % 3 == 0 || replies > 24).then_some(frame)
    });
    // Another point's event between them keeps each in an ASDU of its own.
    for count in 1..=3 {
        bench.set(MW, scaled(count));
        bench.add(TAP, TypeId::STEP, step(7, false), Reporting::Event(Class::Two));
        bench.set(TAP, step(8, false));
    }
    let happened = bench.now.wall;
    [false, true].into_iter().for_each(|on| bench.set(BREAKER, single(on)));
    bench.run(ms(30_000));
    let is_misdated = |report: Report| {
        (report.value, report.quality) == (0.0, Good) && report.time.millis_since(happened) > 5_000
    };
    assert!(!bench.reports(BREAKER).any(is_misdated), "{:?}", bench.history(BREAKER));
    assert!(bench.values(BREAKER).ends_with(&[0.0, 1.0]));
    assert_eq!(bench.latest(BREAKER), (1.0, Good));
}

#[test]
fn f3_no_class_2_data_proves_nothing_while_class_1_data_waits() {
    let mut bench = Bench::new("poll_interval = '2500ms'", |_| {}).settled();
    bench.run_until_request();
    bench.run(ms(100));
    let ended = count_up(&mut bench, 1, 0);
    bench.wires[0].tamper = Box::new(|_, reply| reply.asdu.is_empty().then_some(reply));
    bench.run(ms(10_000));
    assert_no_good_value_is_over_5_s_old(&bench, &ended);
}

#[test]
fn f1_a_slow_answer_is_dated_by_its_request() {
    for kind in KINDS {
        let mut bench = Bench::on(kind, "", |_| {});
        bench.wires[0].latency = ms(200);
        // A balanced station that is this far away is slow by nature, and so comes to rest on silence (F3).
        bench.run(ms(90_000));
        bench.sent.clear();
        bench.run(ms(20_000));
        let ages = bench.sent.iter().map(|(now, report)| now.wall.millis_since(report.time));
        assert!(ages.min().unwrap() >= 400);
        assert_eq!(bench.history(MW), [(100.0, Good)]);
    }
}

/// A balanced station resets its own direction, and then its line is cut.
fn reset_and_fall_silent(bench: &mut Bench) {
    bench.wires[0].inject(bench.now.instant, &[0x10, 0x40, 1, 0, 0x41, 0x16]);
    bench.run(ms(1));
    bench.wires[0].cut = true;
    bench.run(ms(6_000));
}

#[test]
fn f3_link_tests_prove_nothing_while_a_balanced_station_is_starting_its_own_direction() {
    let mut bench = Bench::running_on(BALANCED, "reply_timeout = '1s'");
    let restarted = bench.now.wall;
    bench.tamper_with_asdus(|_, _| None);
    for _ in 0..3 {
        bench.wires[0].inject(bench.now.instant, &[0x10, 0x49, 1, 0, 0x4a, 0x16]);
        bench.run(ms(1_000));
    }
    reset_and_fall_silent(&mut bench);
    assert_no_good_value_is_over_5_s_old(&bench, &[restarted]);
}

#[test]
fn f3_nothing_is_proved_while_a_balanced_station_repeats_a_garbled_frame() {
    let mut bench = Bench::running_on(BALANCED, "");
    bench.set(BREAKER, single(false));
    bench.run(ms(50));
    // Its next frame is garbled each time, and then it starts again.
    let stuck = bench.now.wall;
    bench.tamper_with_asdus(|_, _| None);
    let (garbled, status) = ([0x68, 9, 9, 0x67], [0x10, 0x49, 1, 0, 0x4a, 0x16]);
    for octets in [&garbled[..], &garbled, &garbled, &garbled, &status, &status, &status] {
        bench.wires[0].inject(bench.now.instant, octets);
        bench.run(ms(500));
    }
    reset_and_fall_silent(&mut bench);
    assert_no_good_value_is_over_5_s_old(&bench, &[stuck]);
}

#[test]
fn an_event_of_a_station_that_is_behind_does_not_replace_a_later_interrogated_value() {
    let mut bench =
        Bench::new("interrogate_every = '60s'", |settings| settings.interrogation_overtakes = true).settled();
    bench.run_until_command(TypeId::INTERROGATION);
    bench.run(ms(55_000));
    bench.queue_changes_of_state(350);
    bench.run(ms(4_500));
    bench.sent.clear();
    burst(&bench, 101..=200);
    bench.run(ms(20_000));
    assert!(
        bench.reports(MW).all(|report| [100.0, 200.0].contains(&report.value)),
        "{:?}",
        bench.history(MW)
    );
    assert_eq!(bench.latest(MW), (200.0, Good));
}

#[test]
fn a_lost_frame_in_a_short_queue_is_not_taken_for_its_end() {
    // At some moment the cut takes a whole frame, and leaves no trace.
    for cut_after in (1_500..1_850).step_by(10) {
        let mut bench = Bench::running_on(BALANCED, "reply_timeout = '1s'");
        bench.plant().repeats = (ms(2_000), 3);
        bench.wires[0].restart_plant_link(bench.now.instant);
        bench.run(ms(5_000));
        let mut ended = count_up(&mut bench, 10, 1_000);
        ended.extend(burst(&bench, 111..=400));
        for (cut, millis) in [(false, cut_after), (true, 400), (false, 900), (true, 6_000)] {
            bench.wires[0].cut = cut;
            bench.run(ms(millis));
        }
        assert_no_good_value_is_over_5_s_old(&bench, &ended);
    }
}
