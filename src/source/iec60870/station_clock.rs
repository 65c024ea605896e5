//! Whether a station's clock looks right. The verdict raises a warning, and changes no quality (F8).

use std::time::Instant;

use crate::host::clock::{Now, Timestamp, millis};
use crate::points::freshness::TOLERANCE;
use crate::source::status::ClockState;

/// Some stations gather their changes for a second or two before they send them.
const LATE_MS: i64 = 3_000;
const HOUR_MS: i64 = 3_600_000;

#[derive(Debug, Default)]
pub(super) struct StationClock {
    pub verdict: ClockState,
    /// How far the last tag that it was judged by was ahead of its arrival.
    pub ahead_ms: Option<i64>,
}

impl StationClock {
    /// Takes the tag of a change. `happened_after` is a moment before which the change would have been seen.
    /// A tag without its hour shows the offset only within half an hour either way.
    pub fn observe(&mut self, now: Now, tag: Timestamp, lacks_hour: bool, happened_after: Option<Instant>) {
        let ahead_ms = tag.millis_since(now.wall);
        let is_impossible = |after: Instant| now.wall_at(after).millis_since(tag) > LATE_MS;
        self.verdict = match ahead_ms {
            _ if (-LATE_MS..=millis(TOLERANCE)).contains(&ahead_ms) => ClockState::Good,
            1.. => ClockState::Wrong,
            _ if happened_after.is_some_and(is_impossible) => ClockState::Wrong,
            // It may have waited in a queue.
            _ => return,
        };
        let nearest_ms = (ahead_ms + HOUR_MS / 2).rem_euclid(HOUR_MS) - HOUR_MS / 2;
        self.ahead_ms = Some(if lacks_hour { nearest_ms } else { ahead_ms });
    }
}
