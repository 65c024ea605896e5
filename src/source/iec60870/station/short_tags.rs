//! A CP24 tag has no hour, so one from a backlog could be a whole hour old and look new (F3).

use std::collections::HashMap;
use std::time::{Duration, Instant};

use crate::host::clock::{Now, Timestamp};

/// A backlog has come by this long after the gap, or after its last tag that was `BACKLOG_LAG` late.
const WAIT: Duration = Duration::from_secs(60);
const BACKLOG_LAG: Duration = Duration::from_secs(10);
/// A station that has sent no value for this long may have been frozen, and have such a backlog without any gap.
const LONG_SLEEP: Duration = Duration::from_mins(30);
const MAX_ADDRESSES: usize = 65_536;

#[derive(Debug)]
pub(super) struct ShortTags {
    /// When the station last sent a value or the bridge started.
    last_value: Instant,
    /// When it last woke from a long sleep, or sent a tag from a backlog.
    backlog_seen: Option<Instant>,
    /// Each address's last late tag. A cycle that repeats the tag of its last change is no backlog.
    late: HashMap<u32, Timestamp>,
}

impl ShortTags {
    pub fn new(now: Instant) -> Self {
        Self { last_value: now, backlog_seen: None, late: HashMap::new() }
    }

    pub fn handle_value(&mut self, now: Instant) {
        if now - std::mem::replace(&mut self.last_value, now) >= LONG_SLEEP {
            self.backlog_seen = Some(now);
        }
    }

    /// `gap` is the last one, if the station has yet to catch up with it.
    pub fn may_be_hours_old(&self, now: Instant, gap: Option<Instant>) -> bool {
        gap.max(self.backlog_seen).is_some_and(|since| now < since + WAIT)
    }

    /// For a tag that may be hours old.
    pub fn handle_doubtful(&mut self, now: Now, address: u32, time: Timestamp) {
        if self.late.len() == MAX_ADDRESSES {
            self.late.clear();
        }
        if time < now.wall - BACKLOG_LAG && self.late.insert(address, time) != Some(time) {
            self.backlog_seen = Some(now.instant);
        }
    }
}
