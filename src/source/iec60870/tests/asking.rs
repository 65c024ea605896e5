//! When a station is interrogated, and which request an answer is dated by (F1, F6).

use std::cell::RefCell;
use std::rc::Rc;

use super::bench::*;

/// The time from each interrogation to the next, in whole seconds.
fn intervals(bench: &Bench) -> Vec<u64> {
    let plant = bench.plant();
    let asked = plant.commands.iter().filter(|(_, asdu)| asdu[0] == TypeId::INTERROGATION.0);
    let times: Vec<_> = asked.map(|(now, _)| now.instant).collect();
    times.windows(2).map(|pair| (pair[1] - pair[0] + ms(100)).as_secs()).collect()
}

/// The link fails for a minute while an answer waits in the outstation. The power and tap change with no event.
fn leave_an_answer_waiting(kind: &str) -> Bench {
    let mut bench = Bench::running_on(kind, "");
    let answer = Rc::new(RefCell::new(Vec::new()));
    let kept = Rc::clone(&answer);
    bench.run_until_command(TypeId::INTERROGATION);
    bench.run(ms(500));
    bench.tamper_with_asdus(move |header, asdu| {
        if header.cause == Cause::CONFIRMATION {
            return Some(asdu);
        }
        kept.borrow_mut().push(asdu);
        None
    });
    bench.run_until_command(TypeId::INTERROGATION);
    bench.run(ms(500));
    bench.station().set_silent(true);
    bench.add(MW, TypeId::SCALED_CP56, scaled(5), Reporting::Event(Class::One));
    bench.add(TAP, TypeId::STEP_CP56, step(8, false), Reporting::Event(Class::One));
    bench.run(ms(60_000));
    assert_eq!(answer.borrow().len(), 4, "three points and the termination");
    bench.plant().queued = answer.take().into();
    bench.tamper_with_asdus(|_, asdu| Some(asdu));
    bench.station().set_silent(false);
    bench.sent.clear();
    bench
}

fn assert_only_the_new_values_are_good(bench: &mut Bench) {
    bench.run(ms(5_000));
    for (address, old, new) in [(MW, 100.0, 5.0), (TAP, 7.0, 8.0)] {
        assert!(!bench.history(address).contains(&(old, Good)), "{:?}", bench.history(address));
        assert_eq!(bench.latest(address), (new, Good));
    }
}

#[test]
fn f6_a_quiet_station_is_interrogated_every_2_s_and_its_values_carry_the_time_of_the_request() {
    for kind in UNPOLLED {
        let mut bench = Bench::running_on(kind, "");
        bench.run(ms(60_000));
        assert_eq!((bench.history(MW), bench.wires[0].openings), (vec![(100.0, Good)], 1));
        assert!(bench.sent.iter().all(|(now, report)| now.wall.millis_since(report.time) < 2_300));
        assert_eq!(intervals(&bench), [2; 29]);
    }
}

#[test]
fn f6_a_station_is_interrogated_every_second_while_unproved_changes_arrive() {
    for kind in UNPOLLED {
        let mut bench = Bench::running_on(kind, "");
        bench.report_power(TypeId::SCALED, Reporting::Event(Class::One));
        let ended = count_up(&mut bench, 300, 200);
        assert!((48..=61).contains(&bench.commands(TypeId::INTERROGATION)), "{:?}", intervals(&bench));
        assert!(bench.sent.iter().all(|(_, report)| report.quality == Good));
        assert_no_good_value_is_over_5_s_old(&bench, &ended);
    }
}

#[test]
fn f6_refusals_double_the_pause_from_4_s_up_to_5_minutes() {
    for kind in KINDS {
        let mut bench = Bench::on(kind, "", |settings| settings.sends_end_of_initialisation = false);
        bench.refuse_interrogations(Cause::CONFIRMATION);
        bench.run(ms(1_200_000));
        assert_eq!(intervals(&bench)[1..], [4, 8, 16, 32, 64, 128, 256, 300, 300]);
        bench.tamper_with_asdus(|_, asdu| Some(asdu));
        bench.run(ms(305_000));
        assert_eq!(bench.latest(MW), (100.0, Good));
    }
}

#[test]
fn f6_slow_interrogations_back_off_and_a_link_reset_starts_afresh() {
    for kind in UNPOLLED {
        let mut bench = Bench::on(kind, "", |settings| settings.interrogation_overtakes = true);
        bench.report_power(TypeId::SCALED, Reporting::Event(Class::One));
        bench.slow_down_interrogations();
        count_up(&mut bench, 600, 2_000);
        let intervals = intervals(&bench);
        assert!(intervals.len() < 15 && (300..310).contains(intervals.last().unwrap()), "{intervals:?}");
        (bench.wires[0].unplugged, bench.plants[0].borrow_mut().pace) = (true, ms(0));
        bench.run(ms(5_000));
        bench.wires[0].unplugged = false;
        bench.run(ms(5_000));
        assert_eq!(bench.latest(MW), (700.0, Good));
    }
}

#[test]
fn f5_a_point_that_the_station_lacks_prompts_no_further_interrogation() {
    let mut bench = Bench::new("", |_| {});
    bench.reload(|site| super::reload::source(site, TAP).address = 5);
    let mut bench = bench.settled().past_first_minute();
    bench.run(ms(600_000));
    assert_eq!((bench.commands(TypeId::INTERROGATION), bench.quality(TAP)), (0, Invalid));
}

#[test]
fn f6_an_answer_to_a_request_from_before_a_link_reset_is_not_a_present_value() {
    for kind in KINDS {
        assert_only_the_new_values_are_good(&mut leave_an_answer_waiting(kind));
    }
}

#[test]
fn f6_an_answer_to_a_request_of_an_earlier_run_is_not_a_present_value() {
    // A new IEC 104 connection carries no old answers.
    for kind in [BALANCED, UNBALANCED] {
        let mut bench = leave_an_answer_waiting(kind);
        bench.restart_bridge();
        assert_only_the_new_values_are_good(&mut bench);
    }
}

#[test]
fn f5_a_malformed_asdu_is_a_gap_unless_it_is_part_of_an_answer() {
    for (cause, interrogations) in [(Cause::SPONTANEOUS, 1), (Cause::INTERROGATED, 0)] {
        let mut bench = Bench::running().past_first_minute();
        let mut asdu = bench.power_asdu(cause, 1);
        asdu.pop();
        bench.plant().queued.push_back(asdu);
        bench.run(ms(10_000));
        assert_eq!((bench.status().bad_frames, bench.commands(TypeId::INTERROGATION)), (1, interrogations));
    }
}

#[test]
fn f5_a_point_that_vanishes_while_a_request_is_in_doubt_is_left_out_and_not_asked_for_without_end() {
    let mut bench = Bench::running_on(UNBALANCED, "interrogate_every = '100s'").past_first_minute();
    bench.run(ms(50_000));
    bench.tamper_with_asdus(|_, _| None);
    bench.run_until_command(TypeId::INTERROGATION);
    bench.run(ms(500));
    bench.station().set_silent(true);
    bench.run(ms(6_000));
    bench.tamper_with_asdus(|header, asdu| {
        (!matches!(header.type_id, TypeId::STEP | TypeId::STEP_CP56)).then_some(asdu)
    });
    bench.station().set_silent(false);
    bench.run(ms(20_000));
    assert!(bench.shows("missing from this one"), "{:?}", bench.status().problem);
    bench.forget();
    bench.run(ms(60_000));
    assert_eq!((bench.commands(TypeId::INTERROGATION), bench.history(MW)), (0, vec![(100.0, Good)]));
    assert_ne!(bench.quality(TAP), Good);
}

#[test]
fn f6_a_second_copy_of_part_of_an_answer_after_a_link_reset_is_ignored() {
    for kind in [UNBALANCED, BALANCED] {
        let mut bench = Bench::running_on(kind, "");
        let copy = Rc::new(RefCell::new(None));
        let kept = Rc::clone(&copy);
        // The power is the last that gets through.
        bench.tamper_with_asdus(move |header, asdu| {
            kept.borrow().is_none().then_some(())?;
            if matches!(header.type_id, TypeId::SCALED | TypeId::SCALED_CP56) {
                kept.replace(Some(asdu.clone()));
            }
            Some(asdu)
        });
        bench.run(ms(3_000));
        assert!(copy.borrow().is_some());
        bench.station().set_silent(true);
        bench.add(MW, TypeId::SCALED_CP56, scaled(5), Reporting::Event(Class::One));
        bench.run(ms(60_000));
        bench.tamper_with_asdus(move |_, asdu| copy.take().or(Some(asdu)));
        bench.station().set_silent(false);
        bench.sent.clear();
        bench.run(ms(10_000));
        assert!(!bench.history(MW).contains(&(100.0, Good)), "{:?}", bench.history(MW));
        assert_eq!(bench.latest(MW), (5.0, Good));
    }
}

#[test]
fn status_stops_saying_that_an_interrogation_was_not_terminated_once_one_has_completed() {
    let mut bench = Bench::new("", |_| {});
    bench.tamper_with_asdus(|header, asdu| (header.cause == Cause::CONFIRMATION).then_some(asdu));
    bench.run(ms(12_000));
    assert!(bench.shows("not terminated"));
    bench.tamper_with_asdus(|_, asdu| Some(asdu));
    bench.run(ms(30_000));
    assert_eq!((bench.quality(MW), bench.status().problem), (Good, None));
}
