//! Tells a replayed backlog (N6) from what a slow outstation delivers late. Both are stamped in the outage.

use std::time::{Duration, Instant};

use crate::host::clock::{Timestamp, millis};
use crate::tools::rehearse::neso::{Quality, Received};

/// How much older than usual a value must be to have been held back.
const HELD_BACK_MS: i64 = 1000;
const SUPERSEDED_TO_FAIL: u32 = 2;
/// The latest value, and more changes of state than an outstation is likely to deliver at that very moment.
const READY_EDGES_TO_FAIL: u32 = 4;
/// A change of state from this shortly before a connect may have been waiting for its outstation's next poll.
const ON_ITS_WAY: Duration = Duration::from_millis(500);

/// What one point has had on one connection.
#[derive(Default)]
pub struct Backlog {
    /// The age of its last Good update before the outage.
    usual_age_ms: i64,
    newest: Option<Timestamp>,
    last_from_outage: Option<Timestamp>,
    first_arrival: Option<Instant>,
    superseded: u32,
    samples: u32,
    ready_edges: u32,
}

impl Backlog {
    pub fn new(usual_age_ms: i64) -> Self {
        Self { usual_age_ms, ..Self::default() }
    }

    /// Takes every value, once it has been judged.
    pub fn note(&mut self, new: &Received) {
        self.newest = self.newest.max(new.time);
    }

    /// Takes a value from the outage, and says whether it is more than a repeat of the last.
    pub fn is_separate(&mut self, new: &Received) -> bool {
        std::mem::replace(&mut self.last_from_outage, new.time) != new.time
    }

    /// A gateway that has sent a newer value was keeping more than the latest, however it spaces the rest.
    pub fn follows_newer(&mut self, new: &Received) -> bool {
        let is_held_back = new.age().is_some_and(|age| age.saturating_sub(self.usual_age_ms) > HELD_BACK_MS);
        let is_superseded = new.quality == Quality::Good && new.time < self.newest && is_held_back;
        self.superseded = self.superseded.saturating_add(is_superseded.into());
        self.superseded >= SUPERSEDED_TO_FAIL
    }

    /// However late its outstation, an analogue has only its latest value and then one for each second begun.
    pub fn outruns_the_clock(&mut self, now: Instant) -> bool {
        let elapsed = now - *self.first_arrival.get_or_insert(now);
        self.samples = self.samples.saturating_add(1);
        Duration::from_secs(self.samples.saturating_sub(2).into()) > elapsed
    }

    /// Counts a change of state that the gateway had ready when it connected, `connected` ago.
    pub fn has_stored_edges(&mut self, new: &Received, connected: Duration) -> bool {
        let is_stored = new.age().is_some_and(|age| age > millis(connected + ON_ITS_WAY));
        self.ready_edges = self.ready_edges.saturating_add(is_stored.into());
        self.ready_edges >= READY_EDGES_TO_FAIL
    }
}
