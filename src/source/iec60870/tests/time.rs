//! Time tags and station clocks (N3, F8).

use super::bench::*;

/// The time sent for a change of state, less the true time of the change. The breaker must be closed.
fn error_of_next_change_of_state(bench: &mut Bench) -> i64 {
    bench.sent.clear();
    let happened = bench.now.wall;
    bench.set(BREAKER, single(false));
    bench.run(ms(1_000));
    let report = bench.reports(BREAKER).next().unwrap();
    assert_eq!((report.value, bench.latest(BREAKER)), (0.0, (0.0, Good)));
    bench.set(BREAKER, single(true));
    bench.run(ms(4_000));
    report.time.millis_since(happened)
}

#[test]
fn n3_f8_a_tag_within_1_s_of_the_previous_proof_stands() {
    for kind in KINDS {
        for offset_ms in [0, -900] {
            let mut bench = Bench::running_on(kind, "");
            bench.application().clock.offset_ms = offset_ms;
            assert_eq!(error_of_next_change_of_state(&mut bench), offset_ms);
        }
    }
}

#[test]
fn f8_with_a_wrong_clock_or_an_invalid_tag_the_arrival_time_is_used() {
    for kind in KINDS {
        let year_2000 = 946_684_800_000 - 1_768_478_400_000;
        for (offset_ms, invalid) in
            [(1_500, false), (3_600_000, false), (-3_500, false), (year_2000, false), (-1_000, true)]
        {
            let mut bench = Bench::running_on(kind, "");
            bench.application().clock.offset_ms = offset_ms;
            bench.application().clock.invalid = invalid;
            for _ in 0..2 {
                let error = error_of_next_change_of_state(&mut bench);
                assert!((1..250).contains(&error), "{offset_ms}: {error}");
            }
            bench.application().clock.set(bench.now, bench.now.wall);
            assert_eq!(error_of_next_change_of_state(&mut bench), 0);
        }
    }
}

#[test]
fn f8_a_good_clock_that_is_set_back_hides_no_change() {
    for kind in KINDS {
        let mut bench = Bench::running_on(kind, "");
        error_of_next_change_of_state(&mut bench);
        bench.application().clock.offset_ms = -3_600_000;
        for count in 1..=5 {
            bench.set(MW, scaled(count));
            bench.run(ms(2_500));
            assert_eq!(bench.latest(MW), (count.into(), Good));
        }
    }
}

#[test]
fn f2_analogues_are_suspect_while_a_station_is_over_fail_after_behind() {
    let mut bench = Bench::new("", |settings| settings.event_capacity = 10_000).settled();
    error_of_next_change_of_state(&mut bench);
    bench.sent.clear();
    for count in 1..=600 {
        bench.set(MW, scaled(count));
    }
    bench.run(ms(20_000));
    let mut qualities: Vec<_> = bench.reports(MW).map(|report| report.quality).collect();
    qualities.dedup();
    assert_eq!((qualities, bench.latest(MW).0), (vec![Good, Suspect, Good], 600.0));
    assert!(
        bench
            .sent
            .iter()
            .all(|(now, report)| report.quality != Good || now.wall.millis_since(report.time) < 5_000)
    );
}
