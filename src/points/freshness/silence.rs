//! The proof by silence (F3): a station that answers two tests, and sends nothing between them, had nothing waiting.

use std::time::{Duration, Instant};

/// The least silence between two answers.
const SPAN: Duration = Duration::from_millis(500);
/// A change that is older than this when it arrives may have come from a queue, whose pauses look like silence.
const PROMPT: Duration = Duration::from_millis(1_500);
/// No queue pauses for this long.
const LONGEST_PAUSE: Duration = Duration::from_secs(10);

#[derive(Debug, Default)]
pub struct Silence {
    /// When the last test was answered, if nothing else has come since.
    answered: Option<Instant>,
    /// When the last change arrived, if it may have waited in a queue.
    late_change: Option<Instant>,
    /// When the last interrogation to be answered was sent.
    interrogated: Option<Instant>,
}

impl Silence {
    /// The station has sent something else, or the link has started again.
    pub fn interrupt(&mut self) {
        self.answered = None;
    }

    /// `happened` is its usable tag.
    pub fn handle_change(&mut self, now: Instant, happened: Option<Instant>) {
        self.late_change = happened.is_none_or(|at| now - at > PROMPT).then_some(now);
    }

    pub fn handle_interrogated(&mut self, asked: Instant) {
        self.interrogated = Some(asked);
    }

    /// The soonest that another test can prove anything.
    pub fn next_test(&self) -> Option<Instant> {
        self.answered.map(|answered| answered + SPAN)
    }

    /// Gives the instant to which the station is now complete, if that is proved.
    pub fn handle_test_answered(&mut self, now: Instant, asked: Instant) -> Option<Instant> {
        let silent_since = self.answered.replace(now)?;
        let has_drained = self
            .late_change
            .is_none_or(|late| now - late >= LONGEST_PAUSE && self.interrogated >= Some(late));
        asked.checked_sub(SPAN).filter(|&at| has_drained && silent_since <= at)
    }
}
