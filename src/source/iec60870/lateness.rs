//! How far behind a station is with its events, since it was last idle (D2).

use std::collections::HashMap;
use std::time::{Duration, Instant};

use super::MAX_ADDRESSES;
use crate::points::LATE_AFTER_MS;

/// A station that sends its events grouped by type has caught up only when none has been late for this long.
const CAUGHT_UP_AFTER: Duration = Duration::from_secs(1);
/// The tags of a burst that a leap of the clock has brought into time are late again within this.
const LEAP_SHOWS_WITHIN: Duration = Duration::from_secs(4);

#[derive(Debug, Default)]
pub(super) struct Lateness {
    /// The worst delay of its latest tagged events, and when that was seen.
    worst: Option<(Duration, Instant)>,
    /// While it is behind, when the last late event came.
    last_late: Option<Instant>,
    /// When each analogue last came late, and by how many milliseconds.
    late_analogues: HashMap<u32, (Instant, i64)>,
}

impl Lateness {
    pub fn delay(&self) -> Duration {
        self.worst.map_or(Duration::ZERO, |(delay, _)| delay)
    }

    pub fn is_behind(&self) -> bool {
        self.last_late.is_some()
    }

    pub fn observe(&mut self, now: Instant, delay_ms: i64) {
        let delay = Duration::from_millis(u64::try_from(delay_ms).unwrap_or(0));
        // An urgent event may overtake a queue, which is no shorter for that.
        if self.worst.is_none_or(|(worst, seen)| delay >= worst || now - seen >= CAUGHT_UP_AFTER) {
            self.worst = Some((delay, now));
        }
        self.last_late = if delay_ms > LATE_AFTER_MS {
            Some(now)
        } else {
            self.last_late.filter(|&late| now - late < CAUGHT_UP_AFTER)
        };
    }

    /// The delay to take for an analogue's event. One that was late a moment ago may only seem to have caught up.
    pub fn of_analogue(&mut self, now: Instant, address: u32, delay_ms: i64) -> i64 {
        if delay_ms > LATE_AFTER_MS {
            if self.late_analogues.len() < MAX_ADDRESSES || self.late_analogues.contains_key(&address) {
                self.late_analogues.insert(address, (now, delay_ms));
            }
            return delay_ms;
        }
        match self.late_analogues.get(&address) {
            Some(&(late, late_ms)) if now - late < LEAP_SHOWS_WITHIN => {
                self.observe(now, late_ms);
                late_ms
            }
            _ => delay_ms,
        }
    }
}
