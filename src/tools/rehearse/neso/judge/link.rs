//! The connection that is being judged.

use std::time::{Duration, Instant};

use crate::host::clock::{Now, millis};
use crate::tools::rehearse::neso::Received;

/// A sample from this long before the last sign of life may not have been sent yet.
const UNSENT: Duration = Duration::from_secs(1);

/// The connection in use.
pub(super) struct Link {
    pub since: Now,
    /// How long the gateway was away before it; None for the first.
    pub outage: Option<Duration>,
    /// When it began, or the last excused delay ends.
    pub judged_from: Instant,
    pub last_heard: Now,
    pub next_sweep: Instant,
    pub plant_may_be_late: bool,
}

impl Link {
    /// Goes by age, so that a step of the wall clock does not move the outage.
    pub fn is_from_outage(&self, now: Now, value: &Received) -> bool {
        let (Some(outage), Some(age)) = (self.outage, value.age()) else { return false };
        let connected = now.instant - self.since.instant;
        age > millis(connected) && age <= millis(connected + outage + UNSENT)
    }
}
