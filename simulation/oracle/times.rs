//! Whether a Good value's timestamp is one that F8 allows.

use std::time::{Duration, Instant};

use opmeter::host::clock::millis;

use super::{Arrival, FRESH, Oracle, Problem};
use crate::plant::Plant;

/// The default, which every scenario keeps.
const FAIL_AFTER: Duration = Duration::from_secs(4);
/// A tag that is this far ahead is still taken as right.
const AHEAD: Duration = Duration::from_secs(1);

impl Oracle {
    /// The true moments near its sending that a timestamp may stand for: one for each setting that the host's
    /// clock had about then. A value with no timestamp stands for when it was sent.
    pub(super) fn moments(&self, new: &Arrival) -> impl Iterator<Item = Instant> {
        let &Arrival { now, sent, clock_error_ms, value, .. } = new;
        let recent_steps = self.steps.iter().rev().take_while(move |&&(at, _)| sent < at + FRESH * 2);
        let errors = [clock_error_ms].into_iter().chain(recent_steps.map(|&(_, error_ms)| error_ms));
        errors.filter_map(move |error_ms| {
            let sent_ms = now.wall.0 - clock_error_ms + error_ms - millis(now.instant - sent);
            let after_earliest_ms = value.time.map_or(0, |time| time.0 - sent_ms) + millis(FRESH);
            let after_earliest = Duration::from_millis(after_earliest_ms.try_into().ok()?);
            (after_earliest <= FRESH + AHEAD).then(|| sent - FRESH + after_earliest)
        })
    }

    pub(super) fn check_time(&self, new: &Arrival, signal: usize, plant: &Plant) -> Result<(), Problem> {
        let is_true =
            |at: Instant| self.had(signal, new.value.value, at - FAIL_AFTER - AHEAD, at + FAIL_AFTER, plant);
        if new.value.time.is_none() || self.moments(new).any(is_true) {
            return Ok(());
        }
        self.check_age(new)?;
        Err(Problem::other("the plant had no such value near its timestamp"))
    }

    pub(super) fn check_age(&self, new: &Arrival) -> Result<(), Problem> {
        match self.moments(new).next() {
            Some(_) => Ok(()),
            None => Err(Problem::other("its timestamp is over 5 s before it was sent, or over 1 s after")),
        }
    }
}
