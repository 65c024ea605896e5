//! The planned drop, and whether what was Good before it is Good again.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use super::neso::{Breach, Judge, Kind, Outcome, Quality, Received};
use super::points::{Good, named};
use crate::host::clock::{Now, Timestamp};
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
    /// When it was dropped, if nothing was Good then, so that nothing can be seen to recover.
    had_nothing: Option<Timestamp>,
}

impl Recovery {
    pub fn new(back: Now, good: &Good) -> Self {
        let had_nothing = (!good.is_metering_now()).then_some(back.wall);
        Self { back: back.instant, awaited: good.now.clone(), reconnected: None, missed: None, had_nothing }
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
        if let Some(at) = self.had_nothing {
            let problem = "could not be tried: no metering was Good when the connection was dropped".into();
            return (Outcome::Failed(Breach { at, problem, message: None }), None);
        }
        let (at, problem) = match (self.missed, self.reconnected) {
            (None, Some(at)) if self.awaited.is_empty() => {
                return (Outcome::Passed, Some(at.saturating_duration_since(self.back)));
            }
            (None, _) => return (Outcome::NotExercised, None),
            (Some(at), None) => (at, "no value came within 60 s of the stand-in's return".into()),
            (Some(at), Some(_)) => {
                let points = named(self.awaited.iter().filter_map(|&address| judge.point(address)));
                let what = "Good before the drop, but not within 60 s of the stand-in's return";
                (at, format!("{what}: {points}. A meter that failed just then would look the same"))
            }
        };
        (Outcome::Failed(Breach { at: at.wall, problem, message: None }), None)
    }
}
