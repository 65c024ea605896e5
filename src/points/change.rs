//! The numbered stream of changes (F9). Nothing is left out of it, and each reader decides what to use.

use std::time::Instant;

use super::{Kind, PointId, Reading, Value};
use crate::host::clock::Timestamp;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// The station reported it.
    Live,
    /// The station reported it while it was catching up after a gap (F7).
    History,
    /// A snapshot, a proof, a failure or the passing of time has changed the point's value or quality.
    Restated,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Change {
    /// One more than that of the change before.
    pub number: u64,
    pub point: PointId,
    pub kind: Kind,
    pub cause: Cause,
    /// Whether the point now has this value. A change that lacks a proof may be outranked by a snapshot (F4).
    pub is_current: bool,
    /// None for a total, and for a point that was never read.
    pub reading: Option<Reading>,
    pub value: Value,
    /// As the station gave it, right or wrong.
    pub tag: Option<Timestamp>,
    pub arrival: Timestamp,
    /// The time that a report of it carries (F8).
    pub time: Timestamp,
    /// When the proof that it rests on runs out (F2).
    pub proved_until: Option<Instant>,
}

#[derive(Debug, Default)]
pub(super) struct Stream {
    first_number: u64,
    changes: Vec<Change>,
}

/// Room that is kept between steps. A failure of many stations at once needs more only for a moment.
const USUAL_CAPACITY: usize = 1024;

impl Stream {
    pub fn next_number(&self) -> u64 {
        self.first_number + self.changes.len() as u64
    }

    pub fn push(&mut self, change: Change) {
        self.changes.push(Change { number: self.next_number(), ..change });
    }

    pub fn since(&self, number: u64) -> &[Change] {
        let start = usize::try_from(number.saturating_sub(self.first_number)).unwrap_or(usize::MAX);
        self.changes.get(start..).unwrap_or_default()
    }

    pub fn forget(&mut self) {
        self.first_number = self.next_number();
        self.changes.clear();
        self.changes.shrink_to(USUAL_CAPACITY);
    }
}
