//! The planned drop, and whether what was Good before it is Good again.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use super::neso::{Breach, Judge, Kind, Outcome, Quality, Received};
use super::points::named;
use crate::host::clock::Now;
use crate::record::stability::LONGEST_ALLOWED_MS;

/// As for any other disconnect (S1).
const RECOVER_WITHIN: Duration = Duration::from_millis(LONGEST_ALLOWED_MS.unsigned_abs());
/// Time to judge what the gateway sends once it is back.
const SETTLE: Duration = Duration::from_secs(7);

pub struct Recovery {
    /// The stand-in is available again from this moment.
    back: Instant,
    /// Each need be Good only once, so a meter that fails later is not held against the gateway.
    awaited: BTreeSet<u32>,
    /// When the connection that brought the latest value began.
    reconnected: Option<Instant>,
    missed: Option<Now>,
}

impl Recovery {
    pub fn new(back: Instant, good: BTreeSet<u32>) -> Self {
        Self { back, awaited: good, reconnected: None, missed: None }
    }

    fn is_awaited(&self) -> bool {
        self.missed.is_none() && (self.reconnected.is_none() || !self.awaited.is_empty())
    }

    pub fn handle_value(&mut self, connected_since: Instant, value: &Received) {
        if !self.is_awaited() {
            return;
        }
        self.reconnected = Some(connected_since);
        // An analogue in the opening set does not show that its updates have resumed.
        let is_opening = value.integrity && Kind::at(value.address) == Some(Kind::Analogue);
        if value.quality == Quality::Good && !is_opening {
            self.awaited.remove(&value.address);
        }
    }

    pub fn advance(&mut self, now: Now) {
        if self.is_awaited() && now.instant > self.back + RECOVER_WITHIN {
            self.missed = Some(now);
        }
    }

    pub fn is_settled(&self, now: Now) -> bool {
        self.missed.is_some()
            || (!self.is_awaited() && self.reconnected.is_some_and(|at| now.instant >= at + SETTLE))
    }

    /// The outcome, and how long the gateway took to reconnect.
    pub fn outcome(&self, judge: &Judge) -> (Outcome, Option<Duration>) {
        let (at, problem) = match (self.missed, self.reconnected) {
            (None, Some(at)) if self.awaited.is_empty() => {
                return (Outcome::Passed, Some(at.saturating_duration_since(self.back)));
            }
            (None, _) => return (Outcome::NotExercised, None),
            (Some(at), None) => (at, "no value came within 60 s of the stand-in's return".into()),
            (Some(at), Some(_)) => {
                let points = named(self.awaited.iter().filter_map(|&address| judge.point(address)));
                let what = "Good before the drop, but not within 60 s of the stand-in's return";
                (at, format!("{what}: {points}. If a meter failed just then, rehearse again"))
            }
        };
        (Outcome::Failed(Breach { at: at.wall, problem, message: None }), None)
    }
}
