//! Judges a station's clock by how far its time tags lag behind their arrival (D2).

use std::time::{Duration, Instant};

use crate::points::LATE_AFTER_MS;
use crate::source::status::ClockState;

const AHEAD_LIMIT_MS: i64 = 1_000;
/// A clock that was good is wrong once even its freshest tags have been late for this long.
const PATIENCE: Duration = Duration::from_secs(2);
/// A backlog's tags sweep through the present. Tags that stay in time for this long come from none.
const STEADY: Duration = Duration::from_secs(3);
/// Nor does their lag grow by more than this, as that of a burst under a clock that is ahead does.
const STEADY_LAG_MS: i64 = 2_000;

#[derive(Debug, Default)]
pub(super) struct StationClock {
    pub verdict: ClockState,
    /// The lag of the last tag that the clock was judged by.
    pub lag_ms: i64,
    /// How much of a good clock's lag is its own, and no queue's.
    pub own_lag_ms: i64,
    late_since: Option<Instant>,
    /// With the least lag since then.
    in_time_since: Option<(Instant, i64)>,
}

pub(super) fn is_in_time(lag_ms: i64) -> bool {
    (-AHEAD_LIMIT_MS..=LATE_AFTER_MS).contains(&lag_ms)
}

impl StationClock {
    /// `fresh` says that the station had no backlog for the tag to wait in.
    pub fn observe(&mut self, now: Instant, lag_ms: i64, fresh: bool) {
        if is_in_time(lag_ms) {
            self.late_since = None;
            let run = self.in_time_since.filter(|&(_, least)| lag_ms - least <= STEADY_LAG_MS);
            self.in_time_since = Some(run.map_or((now, lag_ms), |(since, least)| (since, least.min(lag_ms))));
            if fresh || self.keeps_up(now) {
                let may_have_queued = !fresh && self.verdict == ClockState::Good;
                self.own_lag_ms = if may_have_queued { self.own_lag_ms.min(lag_ms) } else { lag_ms };
                (self.verdict, self.lag_ms) = (ClockState::Good, lag_ms);
            }
            return;
        }
        self.in_time_since = None;
        let stays_late = fresh && now - *self.late_since.get_or_insert(now) >= PATIENCE;
        let turns_ahead = lag_ms < 0 && self.verdict != ClockState::Wrong;
        if turns_ahead || stays_late || (fresh && self.verdict != ClockState::Good) {
            (self.verdict, self.lag_ms) = (ClockState::Wrong, lag_ms);
        }
    }

    /// Whether the tags show that a station which always has data is nevertheless up to date.
    pub fn keeps_up(&self, now: Instant) -> bool {
        self.in_time_since.is_some_and(|(since, _)| now - since >= STEADY)
    }

    /// The link has come back, and what the station sends next may be a backlog.
    pub fn interrupt(&mut self) {
        (self.late_since, self.in_time_since) = (None, None);
    }
}
