//! The proof by silence (F3): a station that answers two tests, and sends nothing between them, had nothing waiting.
//!
//! The pauses of a queue look just like that, so silence counts only once it has outlasted them.

use std::time::{Duration, Instant};

/// The least silence between two answers.
const SPAN: Duration = Duration::from_millis(500);
/// A change that is older than this when it arrives may have come from a queue.
const PROMPT: Duration = Duration::from_millis(1_500);
/// No queue pauses for this long.
const LONGEST_PAUSE: Duration = Duration::from_secs(10);

#[derive(Debug)]
pub struct Silence {
    /// How long the station may be unable to send after an answer, while it waits for our acknowledgement.
    may_wait: Duration,
    /// When the last test was answered, if nothing else has come since.
    answered: Option<Instant>,
    /// When the station last sent anything else.
    interrupted: Option<Instant>,
    /// When the last part of an interrogation's answer came, until that answer is over.
    answer_part: Option<Instant>,
    /// The longest pause within its last answer.
    pace: Duration,
    /// When the last change arrived, if it may have waited in a queue.
    late_change: Option<Instant>,
    /// When the last interrogation to be answered was sent.
    interrogated: Option<Instant>,
}

impl Silence {
    pub fn new(may_wait: Duration) -> Self {
        Self {
            may_wait,
            answered: None,
            interrupted: None,
            answer_part: None,
            pace: Duration::ZERO,
            late_change: None,
            interrogated: None,
        }
    }

    /// The station has sent something else, or its link has lost a frame or started again.
    pub fn interrupt(&mut self, now: Instant) {
        (self.answered, self.interrupted) = (None, Some(now));
    }

    /// `happened` is its usable tag.
    pub fn handle_change(&mut self, now: Instant, happened: Option<Instant>) {
        self.late_change = happened.is_none_or(|at| now - at > PROMPT).then_some(now);
    }

    /// Some of the points of an interrogation's answer have come.
    pub fn handle_answer_part(&mut self, now: Instant) {
        let pause = self.answer_part.replace(now).map(|last| (now - last).min(LONGEST_PAUSE));
        self.pace = pause.map_or(Duration::ZERO, |pause| pause.max(self.pace));
    }

    pub fn handle_interrogated(&mut self, asked: Instant) {
        (self.interrogated, self.answer_part) = (Some(asked), None);
    }

    /// The soonest that another test can prove anything.
    pub fn next_test(&self) -> Option<Instant> {
        self.answered.map(|answered| answered + self.may_wait + SPAN)
    }

    /// Gives the instant to which the station is now complete, if that is proved.
    pub fn handle_test_answered(&mut self, now: Instant, asked: Instant) -> Option<Instant> {
        let free_since = self.answered.replace(now)? + self.may_wait;
        let has_drained = self
            .late_change
            .is_none_or(|late| now - late >= LONGEST_PAUSE && self.interrogated >= Some(late));
        let has_outlasted_pace = self.answer_part.is_none()
            && self.interrupted.is_none_or(|last| last + self.pace + SPAN <= asked);
        asked.checked_sub(SPAN).filter(|&at| has_drained && has_outlasted_pace && free_since <= at)
    }
}
