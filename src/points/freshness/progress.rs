//! How far one station has delivered its changes, and whether it is still catching up after a gap (F5, F7).

use std::time::{Duration, Instant};

use crate::points::{RawType, Scope};

/// A backlog of changes of state has no pause this long.
const HISTORY_PAUSE: Duration = Duration::from_secs(2);
/// A station whose states never rest would otherwise have every change taken for history.
const LONGEST_HISTORY: Duration = Duration::from_secs(60);

/// An instant for each type of value.
#[derive(Clone, Copy, Debug, Default)]
pub struct ByType([Option<Instant>; RawType::Counter as usize + 1]);

impl ByType {
    pub fn get(&self, raw_type: RawType) -> Option<Instant> {
        self.0.get(raw_type as usize).copied().flatten()
    }

    /// Makes the instant of `raw_type` no later than `at`.
    pub fn lower(&mut self, raw_type: RawType, at: Instant) {
        if let Some(slot) = self.0.get_mut(raw_type as usize) {
            *slot = Some(slot.map_or(at, |old| old.min(at)));
        }
    }

    /// The earliest of those in `scope`.
    pub fn earliest(&self, scope: Scope) -> Option<Instant> {
        match scope {
            Scope::Station => self.0.iter().flatten().min().copied(),
            Scope::Type(raw_type) => self.get(raw_type),
        }
    }
}

#[derive(Debug)]
pub struct Progress {
    /// Every change before this has been delivered.
    complete_to: Option<Instant>,
    /// The same for one type, where that is later.
    complete_by_type: ByType,
    pub gap: Instant,
    /// When what follows the gap stops being history, unless the station catches up first.
    history_ends: Instant,
    /// When the station last failed.
    pub failed: Option<Instant>,
}

impl Progress {
    /// A start is a gap.
    pub fn new(now: Instant) -> Self {
        Self {
            complete_to: None,
            complete_by_type: ByType::default(),
            gap: now,
            history_ends: now + HISTORY_PAUSE,
            failed: None,
        }
    }

    pub fn complete_to(&self, raw_type: RawType) -> Option<Instant> {
        self.complete_to.max(self.complete_by_type.get(raw_type))
    }

    /// An old proof harms nothing.
    pub fn handle_complete(&mut self, scope: Scope, at: Instant) {
        let slot = match scope {
            Scope::Station => Some(&mut self.complete_to),
            Scope::Type(raw_type) => self.complete_by_type.0.get_mut(raw_type as usize),
        };
        slot.into_iter().for_each(|slot| *slot = Some(at).max(*slot));
    }

    pub fn handle_gap(&mut self, now: Instant) {
        (self.gap, self.history_ends) = (now, now + HISTORY_PAUSE);
    }

    /// Whether a change that arrives now happened after the gap, so that no lost change can have followed it (F5).
    pub fn has_caught_up(&self, raw_type: RawType) -> bool {
        self.complete_to(raw_type) >= Some(self.gap)
    }

    /// Whether a change that arrives now is history (F7).
    pub fn is_history(&self, now: Instant, raw_type: RawType) -> bool {
        now < self.history_ends && !self.has_caught_up(raw_type)
    }

    pub fn handle_change_of_state(&mut self, now: Instant) {
        if now < self.history_ends {
            self.history_ends = (now + HISTORY_PAUSE).min(self.gap + LONGEST_HISTORY);
        }
    }
}
