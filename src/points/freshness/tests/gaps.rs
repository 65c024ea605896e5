//! A gap voids the running values (F5), and what prompts an interrogation (F6).

use super::*;

#[test]
fn f5_after_a_gap_no_proof_renews_a_value() {
    let mut bench = Bench::running(station());
    bench.proved_at(500).at(1_000).gap();
    assert_eq!((bench.proved_at(4_499).value(MW), bench.as_of(MW)), ((1.0, GOOD), Some(500)));
    assert_eq!(bench.proved_at(4_501).value(MW), (1.0, NOT_READ_AGAIN));
}

#[test]
fn f5_a_gap_in_one_point_leaves_the_others_running() {
    let mut bench = Bench::running(station());
    bench.at(1_000).event(SourceEvent::Gap { key: Some(MW) }).proved_at(5_000);
    assert_eq!([bench.value(MW), bench.value(MVAR)], [(1.0, NOT_READ_AGAIN), (1.0, GOOD)]);
}

#[test]
fn f5_a_change_sets_no_running_value_until_a_proof_has_passed_the_gap() {
    let mut bench = Bench::running(station());
    bench.at(1_000).gap().complete_to(999).change(MW, 2).proved_at(9_000);
    assert_eq!(bench.value(MW), (1.0, NOT_READ_AGAIN));
    assert_eq!(bench.change(MW, 3).proved_at(20_000).value(MW), (3.0, GOOD));
}

#[test]
fn f5_a_snapshot_counts_at_once_but_runs_on_only_if_it_was_asked_for_after_the_gap() {
    let mut bench = Bench::running(station());
    bench.at(5_000).gap().at(5_200).snapshot(MW, 2, 4_900).snapshot(MVAR, 2, 5_100);
    assert_eq!([bench.value(MW), bench.value(MVAR)], [(2.0, GOOD); 2]);
    bench.proved_at(20_000);
    assert_eq!([bench.value(MW), bench.value(MVAR)], [(2.0, NOT_READ_AGAIN), (2.0, GOOD)]);
}

#[test]
fn f5_a_change_before_the_station_has_caught_up_calls_for_another_interrogation() {
    let mut bench = Bench::running(station());
    let interrogate = |bench: &mut Bench, asked| {
        [MW, MVAR, BREAKER, TAP].into_iter().for_each(|key| _ = bench.at(asked).snapshot(key, 1, asked));
        bench.database.lacks_running_values(bench.station)
    };
    assert!(!interrogate(bench.at(1_000).gap(), 1_100));
    bench.at(1_200).change(MW, 2).proved_at(6_000);
    assert!(bench.value(MW).1.is_some() && bench.database.lacks_running_values(bench.station));
    assert!(!interrogate(&mut bench, 6_100));
}

#[test]
fn f5_a_point_that_is_left_out_loses_its_running_value_and_prompts_no_interrogation() {
    let mut bench = Bench::running(station());
    bench
        .at(1_000)
        .event(SourceEvent::LeftOut { key: MW, raw_type: RawType::Float, asked: at(900).instant })
        .proved_at(9_000);
    assert_eq!(bench.value(MW), (1.0, NOT_READ_AGAIN));
    assert!(!bench.database.lacks_running_values(bench.station));
    assert_eq!(bench.database.oldest_proof(bench.station), Some(at(9_000).instant));
}

#[test]
fn f6_the_oldest_proof_is_that_of_the_point_which_most_needs_an_interrogation() {
    let mut bench = Bench::running(station());
    bench.proved_at(500).cyclic(MW, 2).proved_at(2_000);
    assert_eq!(bench.database.oldest_proof(bench.station), Some(at(500).instant));
}

#[test]
fn f7_a_change_of_state_prolongs_history_but_a_background_scan_does_not() {
    for is_scan in [false, true] {
        let mut bench = Bench::running(station());
        bench.at(1_000).gap().at(2_500);
        _ = if is_scan { bench.background(BREAKER, 1) } else { bench.change(BREAKER, 0) };
        assert_eq!(bench.database.is_history(at(3_100).instant, bench.station, RawType::Single), !is_scan);
    }
}
