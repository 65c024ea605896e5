//! What waits for an uplink.

use super::*;
use crate::host::clock::Now;

fn pulse(rig: &mut Rig, pulses: usize) {
    for _ in 0..pulses {
        rig.read(BREAKER, Raw::Single(false));
        rig.read(BREAKER, Raw::Single(true));
    }
}

#[test]
fn d7_every_edge_is_sent_in_order_and_at_once_however_short_the_pulse() {
    let mut rig = running();
    pulse(&mut rig, 2);
    assert_eq!(rig.drain().iter().map(|report| report.value).collect::<Vec<_>>(), [0.0, 1.0, 0.0, 1.0]);
}

#[test]
fn n6_while_the_uplink_is_down_only_the_latest_value_of_each_point_is_kept() {
    let mut rig = running();
    pulse(&mut rig, 1);
    rig.outbox().set_flowing(false);
    for count in 1..=100 {
        pulse(&mut rig, 1);
        rig.read(MW, Raw::Scaled(count));
        rig.advance(ms(1000));
    }
    rig.outbox().set_flowing(true);
    assert_eq!(summary(&rig.drain()), [(BREAKER, 1.0, Quality::Good), (MW, 0.75, Quality::Good)]);
}

#[test]
fn a_flood_of_edges_is_bounded_and_ends_on_the_latest_value() {
    let mut rig = running();
    pulse(&mut rig, 10_000);
    let reports = rig.drain();
    assert!(reports.len() <= super::super::outbox::MAX_EDGES + 1);
    assert_eq!(reports.last().unwrap().value, 1.0);
}

#[test]
fn n6_a_slow_uplink_gets_each_analogue_in_turn() {
    let mut rig = Rig::new((1000..1003).map(|address| point(address, Kind::Analogue)).collect());
    let one_a_second = (0..6).map(|_| {
        rig.advance(ms(1000));
        rig.outbox().pop().unwrap().address
    });
    assert_eq!(one_a_second.collect::<Vec<_>>(), [1000, 1001, 1002, 1000, 1001, 1002]);
}

#[test]
fn a_taken_point_no_longer_waits_but_a_peeked_one_does() {
    let mut rig = running();
    rig.advance(ms(1000));
    assert_eq!(rig.outbox().peek(2).unwrap().address, MW);
    assert_eq!(rig.outbox().next_kind(), Some(Kind::Analogue));
    rig.outbox().take(2);
    assert_eq!(rig.outbox().next_kind(), None);
}

#[test]
fn one_uplink_taking_a_value_leaves_it_for_the_other() {
    let mut plan = plan(vec![point(MW, Kind::Analogue)]);
    plan.outboxes.push(OutboxSpec { name: "other".into(), list: 0 });
    let now = Now::virtual_start();
    let mut meter = Meter::new(now);
    meter.configure(now, plan);
    for name in ["uplink", "other"] {
        let mut outbox = meter.outbox(now + ms(1000), meter.outbox_id(name).unwrap());
        assert_eq!([outbox.pop().is_some(), outbox.pop().is_some()], [true, false]);
    }
}

/// Seconds in which the station answers, but with a queue of this length.
fn lag(rig: &mut Rig, seconds: u64, delay_ms: u64) -> Vec<Report> {
    rig.alive = false;
    for _ in 0..seconds {
        rig.advance(ms(1000));
        rig.input(Input::Confirmed(Confirmation { delay: ms(delay_ms), ..Confirmation::default() }));
    }
    rig.drain().into_iter().filter(|report| report.address != MW).collect()
}

#[test]
fn i3_a_state_whose_change_may_be_queued_is_suspect_in_an_interrogation_and_good_again_afterwards() {
    let mut rig = running();
    lag(&mut rig, 10, 3_900);
    assert_eq!(rig.outbox().peek(0).unwrap().quality, Quality::Good);
    lag(&mut rig, 1, 4_100);
    let answer = [0, 1].map(|place| rig.outbox().peek(place).unwrap());
    assert_eq!(summary(&answer), [(BREAKER, 1.0, Quality::Suspect), (TAP, 7.0, Quality::Suspect)]);
    assert_eq!(summary(&lag(&mut rig, 5, 4_100)), []);

    // A change speaks for itself, with its own time.
    let happened = rig.now.wall - ms(4_100);
    read_at(&mut rig, TAP, Raw::Step(8), happened);
    assert_eq!(summary(&lag(&mut rig, 1, 4_100)), [(TAP, 8.0, Quality::Good)]);
    let caught_up = rig.now.wall;
    let again = lag(&mut rig, 5, 0);
    assert_eq!(summary(&again), [(BREAKER, 1.0, Quality::Good)]);
    assert!(again[0].time > caught_up);
}

#[test]
fn i3_a_state_that_was_suspect_in_an_interrogation_is_not_restated_after_a_failure_or_a_better_answer() {
    let mut rig = running();
    lag(&mut rig, 10, 4_100);
    rig.outbox().peek(0);
    lag(&mut rig, 1, 0);
    assert_eq!(rig.outbox().peek(0).unwrap().quality, Quality::Good);
    assert_eq!(summary(&lag(&mut rig, 5, 4_100)), []);

    assert_eq!(rig.outbox().peek(0).unwrap().quality, Quality::Suspect);
    rig.input(Input::Failed);
    assert_eq!(
        summary(&lag(&mut rig, 5, 0)),
        [(BREAKER, 1.0, Quality::Invalid), (TAP, 7.0, Quality::Invalid)]
    );
}

#[test]
fn d2_a_state_too_old_to_keep_its_time_is_suspect_until_its_station_catches_up() {
    let mut rig = running();
    lag(&mut rig, 60, 50_000);
    assert_eq!(rig.outbox().take(0).map(|report| report.quality), Some(Quality::Good));
    lag(&mut rig, 1, 56_000);
    assert_eq!(rig.outbox().take(0).map(|report| report.quality), Some(Quality::Suspect));
    assert_eq!(summary(&lag(&mut rig, 5, 0)), [(BREAKER, 1.0, Quality::Good)]);
}

#[test]
fn d1_an_edge_from_before_its_point_was_flagged_is_not_passed_off_as_later_than_the_flag() {
    let mut rig = running();
    rig.input(Input::Doubt(BREAKER));
    assert_eq!(summary(&lag(&mut rig, 14, 12_000)), [(BREAKER, 1.0, Quality::Invalid)]);
    let happened = rig.now.wall - ms(12_000);
    read_at(&mut rig, BREAKER, Raw::Single(false), happened);
    assert_eq!(summary(&lag(&mut rig, 1, 12_000)), [(BREAKER, 0.0, Quality::Suspect)]);
    assert_eq!(summary(&lag(&mut rig, 5, 0)), [(BREAKER, 0.0, Quality::Good)]);
}
