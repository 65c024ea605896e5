//! Tells by the tags whether the pauses of a station that is not polled are only the pace of a queue.

use std::time::{Duration, Instant};

use super::freshness::{BACKLOG_MAY_FOLLOW, TOO_LATE_MS};
use super::station_clock::is_in_time;
use crate::host::clock::{Now, Timestamp, millis};

/// The longest gap between two events of a queue, and the same with cyclic data among them.
const USUAL_PACE: Duration = Duration::from_millis(1_250);
pub(super) const SLOWEST_PACE: Duration = Duration::from_secs(5);
/// The tags of a wrong clock all lag alike, to within this. Those of a backlog do not.
const SAME_LAG_MS: u64 = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Trend {
    Steady,
    /// From before the link came back.
    Backlog,
    /// The tags fall behind faster than a clock drifts, but not by a step.
    Queue,
}

#[derive(Debug, Default)]
pub(super) struct Pace {
    /// While a backlog may be going on, when the last tag came or else the link.
    backlog_seen: Option<Instant>,
    /// When the last tag came, and its lag.
    last_tag: Option<(Instant, i64)>,
    /// The last tag, and since when it has been coming.
    same_tag: Option<(Timestamp, Instant)>,
}

impl Pace {
    pub fn start_afresh(&mut self, now: Instant) {
        self.backlog_seen = Some(now);
    }

    pub fn observe(&mut self, now: Now, lag_ms: i64, drained: bool) -> Trend {
        let last = self.last_tag.replace((now.instant, lag_ms));
        let has_moved = last.is_none_or(|(_, last)| last.abs_diff(lag_ms) > SAME_LAG_MS);
        let goes_on = self.backlog_seen.is_some_and(|seen| now.instant - seen < BACKLOG_MAY_FOLLOW);
        let is_backlog = goes_on && has_moved && !is_in_time(lag_ms);
        self.backlog_seen = (is_backlog || (goes_on && !drained)).then_some(now.instant);
        let falls_behind = |(then, last_lag_ms): (Instant, i64)| {
            let (elapsed, growth_ms) = (now.instant - then, lag_ms - last_lag_ms);
            // Across a longer gap, a small growth is more likely to be a step of the clock.
            let least = if elapsed < USUAL_PACE { elapsed / 10 } else { elapsed / 2 };
            elapsed < SLOWEST_PACE && growth_ms > millis(least) && growth_ms < millis(elapsed * 2)
        };
        if is_backlog {
            Trend::Backlog
        } else if !self.has_clock_stopped(now, lag_ms) && last.is_some_and(falls_behind) {
            Trend::Queue
        } else {
            Trend::Steady
        }
    }

    fn has_clock_stopped(&mut self, now: Now, lag_ms: i64) -> bool {
        let tag = Timestamp(now.wall.0 - lag_ms);
        let same = self.same_tag.filter(|&(same, _)| same == tag);
        let (_, since) = *self.same_tag.insert(same.unwrap_or((tag, now.instant)));
        millis(now.instant - since) > TOO_LATE_MS
    }
}
