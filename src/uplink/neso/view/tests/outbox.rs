//! What waits for an uplink.

use super::*;

fn pulse(rig: &mut Rig, pulses: usize) {
    for _ in 0..pulses {
        rig.read(BREAKER, Raw::Single(false));
        rig.read(BREAKER, Raw::Single(true));
    }
}

#[test]
fn d7_every_change_of_state_is_sent_in_order_and_at_once_however_short_the_pulse() {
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
fn a_flood_of_changes_of_state_is_bounded_and_ends_on_the_latest_value() {
    let mut rig = running();
    pulse(&mut rig, 10_000);
    let reports = rig.drain();
    assert!(reports.len() <= mailbox::MAX_CHANGES_OF_STATE + 1);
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
    let Rig { now, mut database, mut view, .. } = Rig::starting(plan);
    for name in ["uplink", "other"] {
        let mut outbox = view.outbox(now + ms(1000), &mut database, view.outbox_id(name).unwrap());
        assert_eq!([outbox.pop().is_some(), outbox.pop().is_some()], [true, false]);
    }
}

/// Seconds in which the station answers, but with a queue of this length. Gives the binaries and steps that are sent.
fn lag(rig: &mut Rig, seconds: u64, delay_ms: u64) -> Vec<Report> {
    rig.alive = false;
    let mut sent = Vec::new();
    for _ in 0..seconds * 10 {
        rig.advance(ms(100));
        rig.prove(ms(delay_ms));
        sent.extend(rig.drain().into_iter().filter(|report| report.address != MW));
    }
    sent
}

#[test]
fn f2_i3_a_state_whose_change_may_be_queued_is_suspect_and_good_again_afterwards() {
    let mut rig = running();
    assert_eq!(lag(&mut rig, 10, 3_800), []);
    assert_eq!(rig.outbox().peek(0).unwrap().quality, Quality::Good);
    let suspect = [(BREAKER, 1.0, Quality::Suspect), (TAP, 7.0, Quality::Suspect)];
    assert_eq!(summary(&lag(&mut rig, 1, 4_100)), suspect);
    assert_eq!(summary(&[0, 1].map(|index| rig.outbox().peek(index).unwrap())), suspect);
    assert_eq!(lag(&mut rig, 5, 4_100), []);

    let caught_up = rig.now.wall;
    let again = lag(&mut rig, 5, 0);
    assert_eq!(summary(&again), [(BREAKER, 1.0, Quality::Good), (TAP, 7.0, Quality::Good)]);
    assert!(again[0].time > caught_up);
}

#[test]
fn f7_a_change_of_state_with_no_proof_goes_at_once_as_suspect_and_again_when_it_is_confirmed() {
    let mut rig = running();
    lag(&mut rig, 14, 12_000);
    let happened = rig.now.wall - ms(11_000);
    read_at(&mut rig, BREAKER, Raw::Single(false), happened);
    let sent = rig.drain();
    assert_eq!((summary(&sent), sent[0].time), (vec![(BREAKER, 0.0, Quality::Suspect)], happened));
    assert_eq!(summary(&lag(&mut rig, 5, 0)), [(BREAKER, 0.0, Quality::Good), (TAP, 7.0, Quality::Good)]);
}

#[test]
fn f7_history_is_not_sent() {
    let mut rig = running();
    rig.advance(ms(50));
    rig.alive = false;
    rig.advance(ms(50));
    rig.event(SourceEvent::Gap { key: None });
    for closed in [false, true, false] {
        let long_ago = rig.now.wall - ms(100_000);
        read_at(&mut rig, BREAKER, Raw::Single(closed), long_ago);
    }
    assert_eq!(rig.drain(), []);
}

#[test]
fn f2_a_change_of_state_whose_proof_runs_out_in_the_outbox_is_not_sent_as_good() {
    let mut rig = running();
    pulse(&mut rig, 1);
    rig.advance(ms(4_000));
    let sent: Vec<_> = summary(&rig.drain()).into_iter().filter(|sent| sent.0 == BREAKER).collect();
    assert_eq!(
        (sent[0], sent.last()),
        ((BREAKER, 0.0, Quality::Suspect), Some(&(BREAKER, 1.0, Quality::Good)))
    );
}

#[test]
fn f5_a_proof_alone_does_not_make_a_state_good_again_after_a_failure() {
    let mut rig = running();
    lag(&mut rig, 10, 4_100);
    rig.event(SourceEvent::Down);
    assert_eq!(
        summary(&lag(&mut rig, 5, 0)),
        [(BREAKER, 1.0, Quality::Invalid), (TAP, 7.0, Quality::Invalid)]
    );
}

#[test]
fn f8_a_time_over_55_s_old_becomes_the_time_of_sending() {
    let mut rig = running();
    let as_of = rig.now.wall;
    rig.alive = false;
    rig.advance(ms(55_000));
    rig.drain();
    assert_eq!(
        rig.outbox().take(0).map(|report| (report.quality, report.time)),
        Some((Quality::Suspect, as_of))
    );
    rig.advance(ms(1));
    let now = rig.now.wall;
    assert_eq!(
        rig.outbox().take(0).map(|report| (report.quality, report.time)),
        Some((Quality::Suspect, now))
    );
}

#[test]
fn the_path_from_a_reading_to_its_report_allocates_nothing_in_the_steady_state() {
    let mut rig = running();
    let mut run = || {
        for count in 0..100 {
            pulse(&mut rig, 1);
            rig.read(MW, Raw::Scaled(count));
            rig.advance(ms(1000));
            let mut outbox = rig.outbox();
            assert_eq!(std::iter::from_fn(|| outbox.pop()).count(), 3);
        }
    };
    run();
    assert_eq!(allocation_counter::measure(run).count_total, 0);
}
