//! How much of the time NESO holds Good values, and how many changes of state reach it.

use std::fmt;
use std::time::{Duration, Instant};

use opmeter::tools::simulate::outstation::Report;

use super::{FRESH, Oracle};
use crate::plant::{Plant, raw_state};

/// After this long with nothing sent or received, what has not come will not.
const QUIET: Duration = Duration::from_secs(10);

/// The counts of one point on one uplink.
#[derive(Clone, Default)]
pub(super) struct Ledger {
    looks: u64,
    good_looks: u64,
    changes: u64,
    delivered: u64,
    /// Since it was last settled: the states that have left the station, and those that NESO has seen.
    sent: Vec<(Instant, f64)>,
    received: Vec<f64>,
    last_sent: Option<f64>,
    last_received: Option<f64>,
    last_active: Option<Instant>,
}

impl Ledger {
    pub fn note_quality(&mut self, is_good: bool) {
        self.looks += 1;
        self.good_looks += u64::from(is_good);
    }

    pub fn note_received(&mut self, now: Instant, value: f64) {
        if self.last_received.replace(value) != Some(value) {
            self.received.push(value);
            self.last_active = Some(now);
        }
    }

    pub fn is_quiet(&self, now: Instant) -> bool {
        self.last_active.is_some_and(|at| now > at + QUIET)
    }

    /// Counts the longest subsequence of what was sent that was received. The last 5 s may be on their way.
    pub fn settle(&mut self, now: Instant) {
        self.sent.retain(|&(at, _)| at + FRESH < now);
        let mut longest = vec![0; self.received.len() + 1];
        for &(_, sent) in &self.sent {
            let mut diagonal = 0;
            for (index, &received) in self.received.iter().enumerate() {
                let above = longest[index + 1];
                longest[index + 1] = if sent == received { diagonal + 1 } else { above.max(longest[index]) };
                diagonal = above;
            }
        }
        self.changes += self.sent.len() as u64;
        self.delivered += longest[self.received.len()];
        self.sent.clear();
        self.received.clear();
        self.last_active = None;
    }
}

#[derive(Debug, Default)]
pub struct Score {
    /// The share of time Good, in per cent: over all points, and of the worst analogue. A binary may be Suspect for
    /// a round trip after each change (F7), so its share depends on how often it changes.
    pub good: f64,
    pub worst_good: f64,
    /// Changes of state that left a station, and those that reached NESO. Each counts once on each uplink.
    pub changes: u64,
    pub delivered: u64,
    pub good_values: u64,
    pub exact_tags: u64,
    pub excused: u64,
}

fn percent(part: u64, whole: u64) -> f64 {
    if whole == 0 { 100.0 } else { 100.0 * part as f64 / whole as f64 }
}

impl Score {
    pub fn delivered_percent(&self) -> f64 {
        percent(self.delivered, self.changes)
    }
}

impl fmt::Display for Score {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { good, changes, good_values, exact_tags, excused, .. } = self;
        write!(f, "{good:.1} % Good, {:.1} % of {changes} changes delivered, ", self.delivered_percent())?;
        write!(f, "{good_values} Good values and {exact_tags} tags checked, {excused} excused")
    }
}

impl Oracle {
    pub fn note_departure(&mut self, now: Instant, report: &Report, plant: &Plant) {
        let Some(raw) = raw_state(report.object.element) else { return };
        let signal = plant.signal_at(report.object.address).unwrap();
        for uplink in &mut self.uplinks {
            let ledger = &mut uplink.tracks[signal].ledger;
            let value = plant.signals[signal].value(raw, self.version);
            // A queue that overflows can lose the change between two of the same state.
            if ledger.last_sent.replace(value) != Some(value) {
                ledger.sent.push((now, value));
            }
            ledger.last_active = Some(now);
        }
    }

    pub fn score(&mut self, now: Instant, plant: &Plant) -> Score {
        let Self { good_values, exact_tags, excused, .. } = *self;
        let mut score = Score { worst_good: 100.0, good_values, exact_tags, excused, ..Score::default() };
        let (mut looks, mut good_looks) = (0, 0);
        for (track, signal) in
            self.uplinks.iter_mut().flat_map(|uplink| uplink.tracks.iter_mut().zip(&plant.signals))
        {
            let ledger = &mut track.ledger;
            ledger.settle(now);
            (looks, good_looks) = (looks + ledger.looks, good_looks + ledger.good_looks);
            if signal.is_analogue() {
                score.worst_good = score.worst_good.min(percent(ledger.good_looks, ledger.looks));
            }
            score.changes += ledger.changes;
            score.delivered += ledger.delivered;
        }
        Score { good: percent(good_looks, looks), ..score }
    }
}
