//! What waits for an uplink.

use super::*;
use crate::clock::Now;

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
