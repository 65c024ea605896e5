//! A queue's delay and a clock's error, which both show only in the tags (F3, F8).

use std::collections::VecDeque;

use super::bench::*;

#[test]
fn f8_a_change_of_state_that_waited_in_a_queue_carries_its_arrival_if_the_clock_is_wrong() {
    let mut bench = Bench::running();
    bench.application().clock.offset_ms = 3_600_000;
    count_up(&mut bench, 10, 1_000);
    (1..=200).for_each(|count| bench.set(MW, scaled(count)));
    let happened = bench.now.wall;
    bench.set(BREAKER, single(false));
    bench.run(ms(6_000));
    let (sent, report) = bench.sent.iter().find(|(_, report)| report.address == BREAKER).unwrap();
    assert!(sent.wall.millis_since(happened) > 1_500, "it must have waited");
    assert_eq!((report.value, report.time), (0.0, sent.wall));
}

#[test]
fn the_offset_of_a_clock_with_cp24_tags_is_shown_within_half_an_hour() {
    let mut bench = Bench::running();
    bench.report_power(TypeId(12), Reporting::Event(Class::One));
    bench.application().clock.offset_ms = 20_000;
    count_up(&mut bench, 10, 1_000);
    assert!((19_500..=20_000).contains(&bench.status().clock_offset_ms.unwrap()), "{:?}", bench.status());
}

#[test]
fn changes_of_state_are_neither_lost_nor_misdated_when_a_wrong_clock_has_been_put_right() {
    for offset_ms in [-6_000, 6_000] {
        let mut bench = Bench::new("", |settings| settings.cycle = ms(100)).settled();
        bench.report_power(TypeId::SCALED, Reporting::Cyclic);
        bench.application().clock.offset_ms = offset_ms;
        for on in [false, true, false, true] {
            bench.set(BREAKER, single(on));
            bench.run(ms(5_000));
        }
        bench.application().clock.offset_ms = 0;
        bench.sent.clear();
        let happened = bench.now.wall;
        [false, true].into_iter().for_each(|on| bench.set(BREAKER, single(on)));
        bench.run(ms(2_000));
        assert_eq!(bench.history(BREAKER), [(0.0, Good), (1.0, Good)]);
        assert!(bench.reports(BREAKER).all(|report| (0..500).contains(&report.time.millis_since(happened))));
    }
}

#[test]
fn a_queue_is_still_seen_to_be_late_after_the_wrong_clock_that_tagged_it_has_been_set() {
    for offset_ms in [3_500, 6_000, -3_500] {
        let mut bench = Bench::running_on(UNBALANCED, "sync_clock_every = '1h'");
        bench.run(ms(120_000));
        bench.application().clock.offset_ms = offset_ms;
        let ended = burst(&bench, 101..=1000);
        bench.run(ms(30_000));
        assert_eq!(bench.commands(TypeId::CLOCK_SYNC), 1);
        assert_no_good_value_is_over_5_s_old(&bench, &ended);
        assert_eq!(bench.latest(MW), (1000.0, Good));
    }
}

#[test]
fn pauses_in_a_queue_do_not_hide_its_delay_whether_the_clock_is_right_or_wrong() {
    for (kind, offset_ms) in [BALANCED, IEC104].into_iter().flat_map(|kind| [(kind, 0), (kind, -60_000)]) {
        let mut bench = Bench::running_on(kind, "");
        bench.application().clock.offset_ms = offset_ms;
        for _ in 0..10 {
            bench.set(TAP, step(8, false));
            bench.set(TAP, step(7, false));
            bench.run(ms(2_000));
        }
        bench.plant().pace = ms(600);
        let ended = burst(&bench, 101..=500);
        bench.run(ms(40_000));
        assert_eq!(bench.latest(MW).0, 500.0);
        bench.recover_pace();
        assert_no_good_value_is_over_5_s_old(&bench, &ended);
        assert_eq!(bench.latest(MW), (500.0, Good));
    }
}

#[test]
fn a_steady_value_is_flagged_once_a_step_of_our_clock_hides_the_length_of_the_queue() {
    let mut bench = Bench::new("", |settings| settings.interrogation_overtakes = false).settled();
    bench.queue_changes_of_state(900);
    bench.set(MW, scaled(101));
    let changed = bench.now.instant;
    bench.run(ms(500));
    bench.now.wall.0 += 10_000;
    bench.run(ms(30_000));
    let is_old = |report: &Report| (report.address, report.value, report.quality) == (MW, 100.0, Good);
    assert!(bench.sent.iter().all(|(now, report)| !is_old(report) || now.instant - changed <= ms(5_000)));
    assert_eq!(bench.latest(MW), (101.0, Good));
}

#[test]
fn a_slow_clock_that_is_put_right_in_the_middle_of_a_queue_does_not_hide_its_delay() {
    let mut bench = Bench::running();
    bench.application().clock.offset_ms = -10_000;
    let mut ended = count_up(&mut bench, 10, 1_000);
    bench.queue_changes_of_state(200);
    bench.application().clock.offset_ms = 0;
    bench.set(MW, scaled(111));
    bench.queue_changes_of_state(50);
    bench.set(MW, scaled(112));
    ended.extend([bench.now.wall; 2]);
    let mut is_cut = false;
    bench.wires[0].tamper = Box::new(move |_, reply| {
        let was_cut = is_cut;
        is_cut |= reply.asdu.first() == Some(&TypeId::SCALED_CP56.0);
        (!was_cut).then_some(reply)
    });
    bench.run(ms(10_000));
    assert_eq!(bench.latest(MW), (111.0, Invalid));
    assert_no_good_value_is_over_5_s_old(&bench, &ended);
}

#[test]
fn a_long_queue_stays_late_when_its_slow_clock_is_put_right() {
    for changes in [450, 550, 650] {
        let mut bench = Bench::running();
        bench.application().clock.offset_ms = -5_000;
        let mut ended = count_up(&mut bench, 10, 1_000);
        bench.queue_changes_of_state(changes);
        bench.application().clock.offset_ms = 0;
        ended.extend(burst(&bench, 111..=300));
        bench.run(ms(30_000));
        assert_no_good_value_is_over_5_s_old(&bench, &ended);
        assert_eq!(bench.latest(MW), (300.0, Good));
    }
}

#[test]
fn f3_a_queue_does_not_make_the_tags_of_a_clock_that_was_seen_ahead_usable() {
    for offset_ms in [1_700, 1_900, 2_100] {
        let mut bench = Bench::running_on(BALANCED, "");
        bench.application().clock.offset_ms = offset_ms;
        let mut ended = count_up(&mut bench, 10, 1_000);
        assert_eq!(bench.status().clock, ClockState::Wrong);
        ended.extend(burst(&bench, 111..=900));
        bench.run(ms(30_000));
        assert_no_good_value_is_over_5_s_old(&bench, &ended);
        assert_eq!(bench.latest(MW), (900.0, Good));
    }
}

#[test]
fn f2_a_queue_is_flagged_in_time_though_polls_are_slow_and_the_clock_is_wrong() {
    for (offset_ms, cut_after) in [(8_000, 2_600), (8_000, 2_900), (-8_000, 2_600), (-8_000, 2_900)] {
        let mut bench = Bench::running_on(UNBALANCED, "poll_interval = '2s'");
        bench.application().clock.offset_ms = offset_ms;
        let mut ended = count_up(&mut bench, 10, 2_500);
        bench.run_until_request();
        bench.run(ms(50));
        ended.extend(burst(&bench, 111..=400));
        bench.run(ms(cut_after));
        bench.wires[0].cut = true;
        bench.run(ms(6_000));
        assert_no_good_value_is_over_5_s_old(&bench, &ended);
    }
}

#[test]
fn f6_a_station_with_cyclic_data_is_current_again_after_its_last_late_event() {
    for (kind, late_ms) in KINDS.into_iter().flat_map(|kind| [(kind, 2_000), (kind, 4_500)]) {
        let mut bench = Bench::on(kind, "", |settings| settings.cycle = ms(800)).settled();
        bench.add(1, TypeId::SCALED, scaled(0), Reporting::Cyclic);
        for (offset_ms, position) in [(0, 8), (0, 9), (-late_ms, 10)] {
            bench.run(ms(10_000));
            bench.application().clock.offset_ms = offset_ms;
            bench.set(TAP, step(position, false));
        }
        bench.application().clock.offset_ms = 0;
        bench.run(ms(30_000));
        let (now, last) = bench.sent.iter().rfind(|(_, report)| report.address == MW).unwrap();
        assert!(last.quality == Good && now.wall.millis_since(last.time) < 2_300, "{late_ms}: {last:?}");
    }
}

#[test]
fn f2_a_queue_is_flagged_in_time_though_the_bridge_stalls_and_the_clock_is_wrong() {
    let mut bench = Bench::running_on(UNBALANCED, "baud = 19200");
    let mut ended = count_up(&mut bench, 10, 1_000);
    bench.application().clock.offset_ms = 3_600_000;
    ended.extend(burst(&bench, 111..=600));
    bench.now += ms(2_900);
    bench.run(ms(30_000));
    assert_no_good_value_is_over_5_s_old(&bench, &ended);
    assert_eq!(bench.latest(MW), (600.0, Good));
}

#[test]
fn cyclic_data_among_the_events_of_a_queue_does_not_hide_its_delay() {
    for (kind, offset_ms) in [BALANCED, IEC104].into_iter().flat_map(|kind| [(kind, 0), (kind, -60_000)]) {
        for cyclic_turns in [1, 2, 4] {
            let mut bench = Bench::on(kind, "", |settings| settings.cycle = ms(1)).settled();
            bench.application().clock.offset_ms = offset_ms;
            let mut ended = count_up(&mut bench, 10, 1_000);
            bench.plant().pace = ms(700);
            bench.add(1, TypeId::SCALED, scaled(0), Reporting::Cyclic);
            let (mut queue, mut turn) = (VecDeque::new(), 0);
            bench.tamper_with_asdus(move |header, asdu| {
                turn += usize::from(header.cause == Cause::CYCLIC);
                match header.cause {
                    Cause::SPONTANEOUS => queue.push_back(asdu),
                    Cause::CYCLIC if turn % (8 + cyclic_turns) < 8 => {
                        return queue.pop_front().or(Some(asdu));
                    }
                    _ => return Some(asdu),
                }
                None
            });
            ended.extend(burst(&bench, 111..=700));
            bench.run(ms(60_000));
            assert_no_good_value_is_over_5_s_old(&bench, &ended);
            // The cycle leaves no silence and slows each interrogation, so nothing proves it for long (F3).
            assert_eq!(bench.latest(MW).0, 700.0);
        }
    }
}

#[test]
fn f3_a_queue_that_grows_slowly_is_flagged_and_drains_whether_the_clock_is_right_or_wrong() {
    for (kind, offset_ms) in [BALANCED, IEC104].into_iter().flat_map(|kind| [(kind, 0), (kind, -60_000)]) {
        let mut bench = Bench::running_on(kind, "");
        bench.application().clock.offset_ms = offset_ms;
        let mut ended = count_up(&mut bench, 10, 1_000);
        bench.plant().pace = ms(400);
        // The types take turns, so each event is a frame.
        for count in 111..=200 {
            ended.push(bench.now.wall);
            bench.set(MW, scaled(count));
            bench.run(ms(300));
            bench.set(BREAKER, single(count % 2 == 0));
            bench.run(ms(300));
        }
        bench.run(ms(40_000));
        assert_eq!(bench.latest(MW).0, 200.0);
        bench.recover_pace();
        assert_no_good_value_is_over_5_s_old(&bench, &ended);
        assert_eq!(bench.latest(MW), (200.0, Good));
    }
}
