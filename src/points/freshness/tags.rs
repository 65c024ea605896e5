//! Which of a station's time tags are usable as a proof (F3).
//!
//! A tag that is late proves less, so a slow clock and a queue need not be told apart. Only a clock that is ahead can
//! make an old change look new.

use std::time::{Duration, Instant};

use crate::host::clock::{Now, Timestamp, millis};
use crate::points::Tag;

/// How far two clocks may differ and still both be right.
pub const TOLERANCE: Duration = Duration::from_secs(1);
/// A queue can bring the tags of a clock that is ahead into time, so one that was seen ahead is doubted this long.
const DISTRUST: Duration = Duration::from_mins(10);
/// Less than this between the host's two clocks is rounding, or the slewing of NTP.
const LEAST_STEP_MS: i64 = 250;

#[derive(Debug)]
pub struct Tags {
    /// The last tag was ahead.
    is_ahead: bool,
    /// Tags of changes before this are not usable.
    usable_from: Option<Instant>,
    /// The host's two clocks when they were last compared.
    host: Now,
}

impl Tags {
    pub fn new(now: Now) -> Self {
        Self { is_ahead: false, usable_from: None, host: now }
    }

    /// Call this often. A step back of the host's clock puts every tag from before it ahead. A step forward only makes
    /// them older.
    pub fn watch_host(&mut self, now: Now) {
        let expected = self.host + now.instant.saturating_duration_since(self.host.instant);
        let back_ms = expected.wall.millis_since(now.wall);
        if back_ms > LEAST_STEP_MS {
            let step = Duration::from_millis(back_ms.unsigned_abs()).min(DISTRUST);
            self.usable_from = self.usable_from.max(Some(now.instant + step));
        }
        self.host = now;
    }

    pub fn judge(&mut self, now: Now, time: Timestamp) -> Tag {
        let lag_ms = now.wall.millis_since(time);
        let was_ahead = std::mem::replace(&mut self.is_ahead, lag_ms < -millis(TOLERANCE));
        if was_ahead && !self.is_ahead {
            self.usable_from = Some(now.instant + DISTRUST);
        }
        let happened = now.instant.checked_sub(Duration::from_millis(lag_ms.max(0).unsigned_abs()));
        Tag { time, usable: happened.filter(|&at| !self.is_ahead && Some(at) >= self.usable_from) }
    }
}
