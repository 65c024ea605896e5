//! What the database knows of a station: its progress, the points that it feeds, and when to look at them again.
//!
//! A proof speaks for all of a station's points, and may come ten times a second. So the points are not touched then,
//! but only when one of them can have changed its value or quality.

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::{Duration, Instant};

use super::freshness::{ByType, Current, Evidence, Progress, TOLERANCE, Unproved};
use super::{Key, PointId, Raw, Reason, Scope, State, StationSpec};
use crate::host::clock::earliest;

/// Unmapped keys kept for each station, to show the user.
const MAX_UNMAPPED: usize = 256;
/// Points that expire one after another cost no more than one review in this time.
const REVIEW_SPACING: Duration = Duration::from_millis(20);

#[derive(Debug)]
pub(super) struct Station {
    pub spec: StationSpec,
    pub progress: Progress,
    /// In order of key.
    pub points: Vec<(Key, PointId)>,
    pub unmapped: BTreeMap<Key, Raw>,
    pub unproved: Unproved,
    /// A request for its points has ended, well or badly.
    pub has_been_asked: bool,
    /// When its points were last all looked at.
    pub reviewed: Instant,
    /// None of its points expires before this.
    expires: Option<Instant>,
    /// The least `CompleteTo` that could change a point of each type.
    awaited: ByType,
}

impl Station {
    pub fn new(now: Instant, spec: StationSpec) -> Self {
        Self {
            spec,
            progress: Progress::new(now),
            points: Vec::new(),
            unmapped: BTreeMap::new(),
            unproved: Unproved::default(),
            has_been_asked: false,
            reviewed: now,
            expires: None,
            awaited: ByType::default(),
        }
    }

    /// The indexes in `points` of those that read `key`.
    pub fn find(&self, key: Key) -> Range<usize> {
        let start = self.points.partition_point(|&(other, _)| other < key);
        start..start + self.points.iter().skip(start).take_while(|&&(other, _)| other == key).count()
    }

    pub fn note_unmapped(&mut self, key: Key, raw: Raw) {
        if self.unmapped.len() < MAX_UNMAPPED || self.unmapped.contains_key(&key) {
            self.unmapped.insert(key, raw);
        }
    }

    /// `state` is None if the change did not become its point's value.
    pub fn note_change(&mut self, now: Instant, state: Option<&State>, is_state: bool) {
        let as_of = state.and_then(|state| state.as_of);
        let is_older_than = |age| as_of.is_none_or(|as_of| as_of + age <= now);
        if is_older_than(TOLERANCE) {
            self.unproved.change = Some(now);
        }
        if is_state && state.is_some() && is_older_than(self.spec.fail_after * 3 / 4) {
            self.unproved.change_of_state = Some(now);
        }
    }

    /// Notes what could next change a point that has just been published.
    pub fn watch(&mut self, now: Instant, evidence: &Evidence, current: &Current, state: &State) {
        self.expires = earliest([self.expires, state.expires]);
        let Some(raw_type) = evidence.renewed_type() else { return };
        if let Some(snapshot) = current.as_of.filter(|_| !current.is_running) {
            self.awaited.lower(raw_type, snapshot);
        } else if matches!(state.value.reason, Some(Reason::Late | Reason::NotReadAgain)) {
            self.awaited.lower(raw_type, now.checked_sub(self.spec.fail_after).unwrap_or(now));
        }
    }

    pub fn awaits(&self, scope: Scope, complete_to: Instant) -> bool {
        self.awaited.earliest(scope).is_some_and(|awaited| awaited <= complete_to)
    }

    pub fn next_review(&self) -> Option<Instant> {
        self.expires.map(|expires| expires.max(self.reviewed + REVIEW_SPACING))
    }

    /// Each point is about to be published again.
    pub fn begin_review(&mut self, now: Instant) {
        (self.reviewed, self.expires, self.awaited) = (now, None, ByType::default());
    }
}
