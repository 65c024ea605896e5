//! The later of a snapshot and the running value is published (F4).

use super::*;

#[test]
fn f1_f4_a_snapshot_is_as_of_its_request_and_an_older_one_does_not_replace_it() {
    let mut bench = Bench::running(station());
    bench.at(3_000).snapshot(MW, 5, 1_000).snapshot(MW, 4, 500);
    assert_eq!((bench.value(MW), bench.as_of(MW)), ((5.0, GOOD), Some(1_000)));
    assert_eq!(bench.at(9_000).snapshot(MW, 6, 4_900).value(MW), (6.0, LATE));
}

#[test]
fn f4_a_change_sets_the_running_value_and_each_proof_renews_it() {
    let mut bench = Bench::running(station());
    bench.proved_at(500).at(700).change(MW, 2);
    assert_eq!((bench.value(MW), bench.as_of(MW)), ((2.0, GOOD), Some(500)));
    assert_eq!((bench.proved_at(90_000).value(MW), bench.as_of(MW)), ((2.0, GOOD), Some(90_000)));
}

#[test]
fn f4_a_queued_change_does_not_replace_a_newer_snapshot_until_a_proof_has_passed_that() {
    let mut bench = Bench::running(station());
    bench.at(2_000).snapshot(MW, 9, 1_900).change(MW, 2).complete_to(1_000);
    assert_eq!((bench.value(MW), bench.as_of(MW)), ((9.0, GOOD), Some(1_900)));
    bench.change(MW, 9).change(MW, 10).complete_to(1_950);
    assert_eq!((bench.value(MW), bench.as_of(MW)), ((10.0, GOOD), Some(1_950)));
    assert_eq!(bench.take_published(MW).last(), Some(&(10.0, GOOD)));
}

#[test]
fn f4_a_snapshot_sets_the_running_value_unless_a_change_has_arrived_since_it_was_asked_for() {
    for (asked, running) in [(1_100, 9.0), (900, 2.0)] {
        let mut bench = Bench::running(station());
        bench.at(1_000).change(MW, 2).at(1_200).snapshot(MW, 9, asked);
        assert_eq!(bench.proved_at(20_000).value(MW), (running, GOOD));
    }
}

#[test]
fn f4_a_cyclic_value_is_dated_by_the_last_proof_before_it_and_is_not_renewed() {
    let mut bench = Bench::running(station());
    bench.proved_at(500).at(700).cyclic(MW, 2);
    assert_eq!((bench.proved_at(4_499).value(MW), bench.as_of(MW)), ((2.0, GOOD), Some(500)));
    assert_eq!(bench.proved_at(4_501).value(MW), (2.0, LATE));
    assert_eq!(bench.snapshot(MW, 3, 4_501).value(MW), (3.0, GOOD));
    assert_eq!(bench.proved_at(8_502).value(MW), (3.0, LATE), "nor is its snapshot");
}

#[test]
fn f4_for_a_minute_only_snapshots_prove_a_measured_value_that_has_not_come_unasked() {
    let mut bench = Bench::new(station());
    bench.snapshot(MW, 1, 0).snapshot(MVAR, 1, 0).snapshot(BREAKER, 1, 0);
    bench.event(SourceEvent::Asked { can_help: true }).complete_to(0).change(MVAR, 2).proved_at(59_000);
    assert_eq!([MW, MVAR, BREAKER].map(|key| bench.value(key).1), [LATE, GOOD, GOOD]);
    assert_eq!(bench.proved_at(60_001).value(MW), (1.0, GOOD));
    assert_eq!(bench.take_published(MW).last(), Some(&(1.0, GOOD)));
}

#[test]
fn f4_there_is_no_such_minute_where_interrogations_are_slow() {
    let mut bench = Bench::new(station());
    bench.snapshot(MW, 1, 0).event(SourceEvent::Asked { can_help: false });
    assert_eq!(bench.proved_at(10_000).value(MW), (1.0, GOOD));
}

#[test]
fn f4_a_background_scan_does_not_make_a_cyclic_point_renewable() {
    let mut bench = Bench::running(station());
    bench.proved_at(500).cyclic(MW, 2).proved_at(1_000).background(MW, 3).proved_at(6_000);
    assert_eq!((bench.value(MW), bench.as_of(MW)), ((3.0, LATE), Some(1_000)));
}
