//! How quickly a station answers interrogations, and so how soon it may be asked again (F6).

use std::time::{Duration, Instant};

/// One slow interrogation may be bad luck: a lost frame, or a backlog.
const FAILURES_THAT_COUNT: u32 = 2;
pub const FIRST_BACK_OFF: Duration = Duration::from_secs(2);
const LONGEST_BACK_OFF: Duration = Duration::from_mins(5);
/// The first pauses are as long as the answer took, up to this.
const LONGEST_FIRST_PAUSE: Duration = Duration::from_secs(10);
const QUICK_IS_REMEMBERED: Duration = Duration::from_hours(2);
/// Allowed for one answer taking longer than the last.
pub const JITTER: Duration = Duration::from_millis(500);

#[derive(Debug)]
pub struct Pace {
    pub fail_after: Duration,
    /// How long the last one took.
    pub took: Duration,
    /// Slow or failed interrogations in a row, and how many of them had no lost frame to explain them.
    pub failures: u32,
    unexplained: u32,
    pub had_trouble: bool,
    /// When one last took well under half of `fail_after`, and when one last ended.
    last_quick: Option<Instant>,
    ended: Option<Instant>,
    back_off: Duration,
}

impl Pace {
    pub fn new(fail_after: Duration) -> Self {
        Self {
            fail_after,
            took: Duration::ZERO,
            failures: 0,
            unexplained: 0,
            had_trouble: false,
            last_quick: None,
            ended: None,
            back_off: FIRST_BACK_OFF,
        }
    }

    /// Whether interrogations are quick enough to keep the points Good.
    pub fn can_help(&self) -> bool {
        self.failures < FAILURES_THAT_COUNT
    }

    /// Whether it is slow by nature. One that was quick a moment ago is in some trouble, and may be silent for that.
    pub fn is_always_slow(&self) -> bool {
        self.unexplained >= FAILURES_THAT_COUNT
            && self.last_quick.is_none_or(|quick| Some(quick + QUICK_IS_REMEMBERED) < self.ended)
    }

    /// True if it had been backing off.
    pub fn start_afresh(&mut self) -> bool {
        std::mem::replace(&mut self.back_off, FIRST_BACK_OFF) > FIRST_BACK_OFF
    }

    /// Gives the pause before the next. `is_sure` if the answer was to the request that it is timed from.
    pub fn handle_end(
        &mut self,
        now: Instant,
        took: Duration,
        was_answered: bool,
        is_sure: bool,
    ) -> Duration {
        let has_failed = !was_answered || took > self.fail_after / 2;
        let is_explained = std::mem::take(&mut self.had_trouble);
        // A pause that was cut short, to ask again, is no reason for a longer one.
        let has_paused = self.ended.is_none_or(|ended| ended + self.back_off <= now);
        (self.took, self.ended) = (took, Some(now));
        (self.failures, self.unexplained) = match has_failed {
            true => {
                (self.failures.saturating_add(1), self.unexplained.saturating_add((!is_explained).into()))
            }
            false => (0, 0),
        };
        if was_answered && is_sure && took < self.fail_after * 2 / 5 {
            self.last_quick = Some(now);
        }
        if self.can_help() {
            self.back_off = FIRST_BACK_OFF;
            // As long as it took, but the next answer must come before this one is too old.
            took.min(self.fail_after.saturating_sub(took * 2 + JITTER))
        } else {
            if has_paused || self.back_off == FIRST_BACK_OFF {
                self.back_off = (self.back_off * 2).min(LONGEST_BACK_OFF);
            }
            self.back_off.max(took.min(LONGEST_FIRST_PAUSE))
        }
    }
}
