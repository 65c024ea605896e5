//! Changes of state and history (F7), and the time that a report carries (F8).

use super::*;

/// The last proof is at 100 s, and the gap at 101 s.
fn after_a_gap() -> Bench {
    let mut bench = Bench::running(station());
    bench.proved_at(100_000).at(101_000).gap().database.forget_changes();
    bench
}

fn cause_of_change(bench: &mut Bench, millis: u64) -> Cause {
    bench.at(millis).database.forget_changes();
    bench.change(TAP, 5).take_changes(TAP)[0].cause
}

#[test]
fn f7_changes_of_state_are_published_at_once_and_in_order_whatever_the_clock_says() {
    for time in [at(0).wall - ms(3_600_000), at(3_600_000).wall] {
        let (mut bench, tag) = (Bench::running(station()), Some(Tag { time, usable: None }));
        bench.at(500).snapshot(BREAKER, 1, 400).tagged(BREAKER, 0, tag).tagged(BREAKER, 1, tag);
        assert_eq!(bench.take_published(BREAKER), [(0.0, GOOD), (1.0, GOOD)]);
    }
}

#[test]
fn f7_a_change_of_state_stands_until_a_snapshot_that_was_asked_for_after_it() {
    let mut bench = Bench::running(station());
    bench.at(1_000).change(BREAKER, 0).at(1_200);
    assert_eq!(bench.snapshot(BREAKER, 1, 900).value(BREAKER), (0.0, GOOD));
    assert_eq!(bench.snapshot(BREAKER, 1, 1_100).value(BREAKER), (1.0, GOOD));
}

#[test]
fn f7_a_change_of_state_that_nothing_proves_recent_is_suspect_until_it_is_confirmed() {
    let mut bench = Bench::running(station());
    bench.at(9_000).snapshot(BREAKER, 1, 8_900).database.forget_changes();
    bench.change(BREAKER, 0);
    assert_eq!(bench.database.unproved(bench.station).change_of_state, Some(at(9_000).instant));
    bench.at(9_200).snapshot(BREAKER, 0, 9_100);
    assert_eq!(bench.take_published(BREAKER), [(0.0, LATE), (0.0, GOOD)]);
}

#[test]
fn f7_history_is_not_published() {
    let mut bench = after_a_gap();
    bench.change(BREAKER, 0).change(BREAKER, 1).change(BREAKER, 0);
    let gist: Vec<_> =
        bench.take_changes(BREAKER).iter().map(|change| (change.cause, change.is_current)).collect();
    assert_eq!((gist, bench.value(BREAKER).0), (vec![(Cause::History, false); 3], 1.0));
}

#[test]
fn f7_history_ends_when_the_station_has_caught_up() {
    let mut bench = after_a_gap();
    assert_eq!(cause_of_change(bench.complete_to(100_999), 101_100), Cause::History);
    bench.complete_to(101_050).change(BREAKER, 0).change(BREAKER, 1);
    assert_eq!(bench.take_published(BREAKER), [(0.0, GOOD), (1.0, GOOD)]);
}

#[test]
fn f7_history_ends_after_2_s_with_no_change_of_state_however_busy_the_analogues_are() {
    let mut bench = after_a_gap();
    assert_eq!([102_900, 104_800].map(|millis| cause_of_change(&mut bench, millis)), [Cause::History; 2]);
    bench.at(106_000).change(MW, 2);
    assert_eq!(cause_of_change(&mut bench, 106_801), Cause::Live);
    assert_eq!(bench.value(TAP), (5.0, LATE));
}

#[test]
fn f7_history_ends_a_minute_after_the_gap() {
    let mut bench = after_a_gap();
    assert!((101..161).all(|second| cause_of_change(&mut bench, second * 1_000) == Cause::History));
    assert_eq!(cause_of_change(&mut bench, 161_001), Cause::Live);
}

#[test]
fn f7_history_is_published_if_a_usable_tag_puts_it_after_the_last_proof_and_within_the_last_minute() {
    let unusable = Some(Tag { time: at(150_000).wall, usable: None });
    for (gap, tag, state) in [
        (155_000, usable_tag(150_000), 0.0),
        (155_000, usable_tag(99_000), 1.0),
        (155_000, unusable, 1.0),
        (211_000, usable_tag(150_000), 1.0),
    ] {
        let mut bench = after_a_gap();
        assert_eq!(
            bench.at(gap).gap().tagged(BREAKER, 0, tag).value(BREAKER),
            (state, if state == 0.0 { LATE } else { NOT_READ_AGAIN }),
            "{gap} {tag:?}"
        );
    }
}

#[test]
fn f7_a_trip_and_reclose_during_an_outage_are_both_published_if_their_tags_are_usable() {
    let mut bench = after_a_gap();
    for (closed, happened) in [(0, 100_300), (1, 100_600)] {
        bench.tagged(BREAKER, closed, usable_tag(happened)).complete_to(happened);
    }
    assert_eq!(bench.take_published(BREAKER), [(0.0, GOOD), (1.0, GOOD)]);
}

#[test]
fn f8_a_first_report_carries_its_tag_only_if_that_lies_between_the_last_proof_and_its_arrival() {
    for (tag, time) in [(8_999, 12_000), (9_000, 9_000), (11_000, 11_000), (12_000, 12_000), (13_001, 12_000)]
    {
        let mut bench = Bench::running(station());
        bench.proved_at(10_000).at(12_000).database.forget_changes();
        let [change] = bench.tagged(MW, 2, usable_tag(tag)).take_changes(MW)[..] else {
            panic!("not one change")
        };
        assert_eq!((change.time, bench.state(MW).first_time), (at(time).wall, Some(at(time).wall)), "{tag}");
        assert_eq!(change.value.reason, GOOD, "a wrong clock changes no quality");
    }
}

#[test]
fn f8_a_change_with_no_tag_carries_its_arrival_and_a_snapshot_its_request() {
    let mut bench = Bench::running(station());
    bench.at(500).change(TAP, 2).at(2_000).snapshot(TAP, 3, 1_500);
    let times: Vec<_> = bench.take_changes(TAP).iter().map(|change| change.time).collect();
    assert_eq!(times, [at(500).wall, at(1_500).wall]);
}
