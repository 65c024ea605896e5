//! The power counts up, so that each value that is sent shows its own age.

use std::ops::RangeInclusive;

use super::{Bench, Good, MW, ms, scaled};
use crate::host::clock::Timestamp;

/// Counts the power up from 100 at this pace, and gives the time at which each value ended.
pub fn count_up(bench: &mut Bench, steps: i16, pace_ms: u64) -> Vec<Timestamp> {
    let step = |count| {
        let ended = bench.now.wall;
        bench.set(MW, scaled(100 + count));
        bench.run(ms(pace_ms));
        ended
    };
    (1..=steps).map(step).collect()
}

/// The power takes all these values at once.
pub fn burst(bench: &Bench, counts: RangeInclusive<i16>) -> Vec<Timestamp> {
    let ended = vec![bench.now.wall; counts.len()];
    counts.for_each(|count| bench.set(MW, scaled(count)));
    ended
}

pub fn assert_no_good_value_is_over_5_s_old(bench: &Bench, ended: &[Timestamp]) {
    let good = bench.sent.iter().filter(|(_, report)| report.address == MW && report.quality == Good);
    let age =
        |value: f64, now: Timestamp| ended.get(value as usize - 100).map_or(0, |&end| now.millis_since(end));
    let oldest = good.map(|(now, report)| age(report.value, now.wall)).max().expect("nothing was Good");
    assert!(oldest <= 5_000, "{oldest} ms: {:?}", bench.history(MW));
}
