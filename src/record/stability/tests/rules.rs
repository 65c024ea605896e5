//! The limits of S1 to S3.

use Verdict::{Fail, Pass, Running};

use super::*;

fn broken_by(gaps: &[i64]) -> Vec<String> {
    let mut bridge = Bridge::connected();
    bridge.run(HOUR);
    gaps.iter().for_each(|&gap| bridge.gap(gap));
    let early = bridge.report();
    bridge.run_until(48 * HOUR);
    let report = bridge.report();
    assert_eq!(
        [early.verdict, report.verdict],
        if report.broken.is_empty() { [Running, Pass] } else { [Fail; 2] }
    );
    assert_eq!(report.disconnects, gaps.len());
    report.broken
}

#[test]
fn s1_exactly_60_s_passes() {
    assert!(broken_by(&[60_000]).is_empty());
    assert_eq!(broken_by(&[60_001]), ["S1"]);
}

#[test]
fn s2_exactly_300_s_fails() {
    assert!(broken_by(&[60_000, 60_000, 60_000, 60_000, 59_999]).is_empty());
    assert_eq!(broken_by(&[60_000; 5]), ["S2"]);
}

#[test]
fn s3_d16_24_disconnects_fail_though_each_is_a_takeover_of_no_length() {
    assert!(broken_by(&[0; 23]).is_empty());
    assert_eq!(broken_by(&[0; 24]), ["S3"]);
}

#[test]
fn d16_the_test_starts_at_the_first_connect_and_passes_no_sooner_than_48_hours_later() {
    let mut bridge = Bridge::connected();
    let never = History::default().timeline(&bridge.now).report(None);
    assert_eq!((never.verdict, never.start), (Running, None));
    bridge.run_until(48 * HOUR - 1);
    for report in [bridge.report(), bridge.report_from(-HOUR)] {
        assert_eq!(
            (report.verdict, report.start, report.earliest_pass),
            (Running, Some(START), Some(START + WINDOW))
        );
    }
    bridge.run(1);
    assert_eq!((bridge.report().verdict, bridge.report().earliest_pass), (Pass, None));
}

#[test]
fn d16_time_since_the_last_sign_of_life_earns_no_pass_and_belongs_to_the_disconnect() {
    let mut bridge = Bridge::connected();
    bridge.run_until(48 * HOUR - SECOND);
    bridge.skip(7 * SECOND);
    assert_eq!(bridge.report().verdict, Running);
    bridge.gap(SECOND);
    assert_eq!(bridge.lengths(), [8 * SECOND]);
}

#[test]
fn a_gap_that_is_still_open_counts_and_leaves_the_verdict_open_until_it_fails() {
    let mut bridge = Bridge::connected();
    bridge.run_until(50 * HOUR);
    bridge.lose();
    bridge.run(60 * SECOND);
    let report = bridge.report();
    assert_eq!(
        (report.verdict, report.disconnects, report.total_s, report.gaps[0].end),
        (Running, 1, 60.0, None)
    );
    assert_eq!(bridge.report_from(0).verdict, Pass);
    bridge.run(1);
    assert_eq!(
        (bridge.report().verdict, bridge.report().earliest_pass),
        (Fail, Some(bridge.now.wall + WINDOW))
    );
}

#[test]
fn a_gap_across_either_end_counts_whole_for_s1_and_s3_and_by_its_part_for_s2() {
    let mut bridge = Bridge::connected();
    bridge.run_until(49 * HOUR);
    bridge.gap(100 * SECOND);
    bridge.run_until(100 * HOUR);
    for (from, total_s) in [(HOUR + 10 * SECOND, 10.0), (49 * HOUR + 70 * SECOND, 30.0)] {
        let report = bridge.report_from(from);
        assert_eq!(
            (report.verdict, report.disconnects, report.longest_s, report.total_s),
            (Fail, 1, 100.0, total_s)
        );
    }
    for from in [HOUR, 49 * HOUR + 100 * SECOND] {
        assert_eq!((bridge.report_from(from).verdict, bridge.report_from(from).disconnects), (Pass, 0));
    }
}

#[test]
fn the_earliest_pass_is_the_first_moment_at_which_the_verdict_is_one() {
    for seed in 0..20 {
        let (mut random, mut bridge) = (fastrand::Rng::with_seed(seed), Bridge::connected());
        let longest = [5_000, 55_000, 90_000][seed as usize % 3];
        bridge.run(HOUR);
        (0..random.usize(24..40)).for_each(|_| bridge.gap(random.i64(1..longest)));
        let promised = bridge.report().earliest_pass.unwrap();
        bridge.run_until(promised.millis_since(START) - 1);
        assert_eq!(bridge.report().verdict, Fail, "seed {seed}");
        bridge.run(1);
        assert_eq!(bridge.report().verdict, Pass, "seed {seed}");
    }
}

#[test]
fn history_is_bounded() {
    let mut bridge = Bridge::connected();
    (0..MAX_CONNECTIONS + 10).for_each(|_| {
        bridge.lose();
        bridge.run(SECOND);
        bridge.connect();
    });
    assert_eq!(bridge.report().disconnects, MAX_CONNECTIONS - 1);
    bridge.restart();
    bridge.skip(SECOND);
    assert_eq!(bridge.report().disconnects, MAX_CONNECTIONS);
}
