//! Quality follows from age (F2).

use super::*;

#[test]
fn f2_a_point_of_any_kind_is_suspect_once_its_proof_is_too_old_and_good_with_the_next() {
    for key in [MW, BREAKER, TAP] {
        let mut bench = Bench::running(station());
        assert_eq!(bench.at(3_999).value(key), (1.0, GOOD));
        assert_eq!(bench.at(4_001).value(key), (1.0, LATE));
        assert_eq!(bench.at(9_000).complete_to(4_900).value(key), (1.0, LATE));
        assert_eq!(bench.complete_to(5_100).value(key), (1.0, GOOD));
        assert_eq!(bench.take_published(key), [(1.0, LATE), (1.0, GOOD)]);
    }
}

#[test]
fn f2_the_database_asks_to_be_woken_by_the_time_that_a_proof_runs_out() {
    let mut bench = Bench::running(station());
    bench.proved_at(1_500);
    while let Some(deadline) = bench.database.deadline() {
        assert!(deadline > bench.now.instant, "a driver would spin");
        bench.at((deadline - at(0).instant).as_millis() as u64);
    }
    let [change] = bench.take_changes(BREAKER)[..] else { panic!("not one change") };
    assert_eq!((change.value.reason, change.arrival), (LATE, at(5_500).wall));
}

#[test]
fn f2_quality_is_right_after_a_stall_with_no_timeout() {
    let mut bench = Bench::running(station());
    bench.now = at(60_000);
    assert_eq!(bench.value(MW), (1.0, LATE));
}

#[test]
fn f2_a_counter_has_a_limit_of_its_own_and_only_a_reading_renews_it() {
    let mut bench = Bench::running(StationSpec { counter_limit: Some(ms(24_000)), ..station() });
    bench.snapshot(ENERGY, 5, 0);
    assert_eq!(bench.proved_at(23_999).value(ENERGY), (5.0, GOOD));
    assert_eq!(bench.proved_at(24_001).value(ENERGY), (5.0, LATE));
}

#[test]
fn f2_no_proof_makes_a_point_good_that_was_never_read() {
    assert_eq!(Bench::new(station()).proved_at(100).value(MW), (0.0, Some(Reason::NeverRead)));
}

#[test]
fn f2_a_failed_station_leaves_its_points_invalid_until_each_is_read_again() {
    let (mut bench, failed) = (Bench::running(station()), (1.0, Some(Reason::StationFailed)));
    assert_eq!(bench.at(4_000).event(SourceEvent::Down).value(MW), failed);
    assert_eq!(bench.proved_at(4_100).value(MW), failed);
    assert_eq!(bench.snapshot(MW, 1, 3_900).value(MW), failed, "it was asked for before the failure");
    assert_eq!(bench.snapshot(MW, 2, 4_100).value(MW), (2.0, GOOD));
    assert_eq!(bench.value(BREAKER), failed);
}

#[test]
fn f2_a_measured_value_is_invalid_past_max_age_and_an_interrogation_does_not_hide_a_stopped_cycle() {
    let mut bench = Bench::running(StationSpec { max_age: Some(ms(10_000)), ..station() });
    bench.cyclic(MW, 2).proved_at(9_999).snapshot(MW, 2, 9_999);
    assert_eq!([bench.value(MW), bench.value(MVAR)], [(2.0, GOOD), (1.0, GOOD)]);
    bench.proved_at(10_001);
    assert_eq!(
        [MW, MVAR, BREAKER].map(|key| bench.value(key).1),
        [Some(Reason::Overdue), Some(Reason::Overdue), GOOD]
    );
    assert_eq!(bench.cyclic(MW, 3).value(MW), (3.0, GOOD));
}

#[test]
fn f3_a_change_proves_nothing_by_itself() {
    let mut bench = Bench::running(station());
    bench.at(5_000).change(MW, 2);
    assert_eq!((bench.value(MW), bench.as_of(MW)), ((2.0, LATE), Some(0)));
}

#[test]
fn f3_a_proof_for_one_type_speaks_for_no_other_and_an_old_proof_harms_nothing() {
    let mut bench = Bench::running(station());
    let scope = Scope::Type(RawType::Single);
    bench.at(5_000).event(SourceEvent::CompleteTo { scope, at: at(5_000).instant });
    bench.event(SourceEvent::CompleteTo { scope, at: at(10).instant }).complete_to(20).complete_to(15);
    assert_eq!([MW, BREAKER, TAP].map(|key| bench.as_of(key)), [Some(20), Some(5_000), Some(20)]);
    assert_eq!(bench.take_published(BREAKER), [(1.0, LATE), (1.0, GOOD)]);
}
