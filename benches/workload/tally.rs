//! Checks each value that NESO receives against what its outstation held.

use opmeter::host::clock::Timestamp;
use opmeter::tools::rehearse::neso::{Quality, Received};
use serde::Serialize;

use crate::outstation::Schedule;

/// N1.
const OLDEST_MS: i64 = 5000;
/// Nearer to two seconds than to one.
const MISSED_AFTER_MS: i64 = 1500;

#[derive(Default, Serialize)]
pub struct Counts {
    values: u64,
    /// Not Good, stamped too long ago, or not a value that the point took in that time.
    wrong: u64,
    first_wrong: Option<String>,
    /// Stamped before the point took the value. The bridge errs that way after it has been held up.
    dated_early: u64,
    missed_seconds: u64,
    longest_gap_ms: i64,
    oldest_ms: i64,
}

pub struct Tally {
    schedule: Schedule,
    scale: f64,
    /// For each point, when its latest value came, if that was a Good and routine one.
    arrivals: Vec<Option<Timestamp>>,
    counts: Counts,
}

impl Tally {
    pub fn new(schedule: Schedule, scale: f64) -> Self {
        Self { schedule, scale, arrivals: vec![None; schedule.points as usize], counts: Counts::default() }
    }

    pub fn points_not_flowing(&self) -> usize {
        self.arrivals.iter().filter(|arrival| arrival.is_none()).count()
    }

    pub fn receive(&mut self, point: u32, received: &Received) {
        let changed = self.schedule.time_of(point, (received.value / self.scale).round() as i64);
        let age = received.arrived.millis_since(changed);
        let stamp = received.time.unwrap_or(received.arrived);
        // Both clocks are read in whole milliseconds.
        let is_timely =
            [age, received.arrived.millis_since(stamp)].iter().all(|age| (-1..=OLDEST_MS).contains(age));
        let is_right = received.quality == Quality::Good && is_timely;
        self.counts.dated_early += u64::from(changed.millis_since(stamp) > 1);
        if !is_right {
            self.counts.wrong += 1;
            self.counts
                .first_wrong
                .get_or_insert_with(|| format!("point {point}, {age} ms old: {received:?}"));
        }
        if let (false, Some(arrival)) = (received.integrity, self.arrivals.get_mut(point as usize)) {
            self.counts.values += 1;
            self.counts.oldest_ms = self.counts.oldest_ms.max(age);
            if let Some(before) = std::mem::replace(arrival, is_right.then_some(received.arrived)) {
                self.counts.note_gap(received.arrived.millis_since(before));
            }
        }
    }

    /// The counts since the last call. A point that has fallen silent has a gap until `now`.
    pub fn take(&mut self, now: Timestamp) -> Counts {
        self.arrivals.iter().flatten().for_each(|&arrival| self.counts.note_gap(now.millis_since(arrival)));
        std::mem::take(&mut self.counts)
    }
}

impl Counts {
    fn note_gap(&mut self, gap_ms: i64) {
        self.longest_gap_ms = self.longest_gap_ms.max(gap_ms);
        self.missed_seconds += ((gap_ms + 1000 - MISSED_AFTER_MS).max(0) / 1000) as u64;
    }
}
