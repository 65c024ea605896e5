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
    /// The same, whatever has come since.
    tested: Option<Instant>,
    /// When the last part of an interrogation's answer came, until that answer is over.
    answer_part: Option<Instant>,
    /// The longest pause within that answer, and within the last that had any.
    longest_pause: Option<Duration>,
    pace: Duration,
    /// When the last change arrived, if it may have waited in a queue, or when the link last started.
    late_change: Option<Instant>,
    linked: Option<Instant>,
    /// When the last interrogation to be answered was sent.
    interrogated: Option<Instant>,
}

impl Silence {
    pub fn new(may_wait: Duration) -> Self {
        Self {
            may_wait,
            answered: None,
            tested: None,
            answer_part: None,
            longest_pause: None,
            pace: Duration::ZERO,
            late_change: None,
            linked: None,
            interrogated: None,
        }
    }

    pub fn retune(&mut self, may_wait: Duration) {
        self.may_wait = may_wait;
    }

    /// Changes may have queued while the link was down, and only an answer shows how long the station now pauses.
    pub fn handle_link_reset(&mut self, now: Instant) {
        (self.answered, self.late_change, self.linked) = (None, Some(now), Some(now));
    }

    /// The station has sent something else, or its link has lost a frame.
    pub fn interrupt(&mut self) {
        self.answered = None;
    }

    /// `happened` is its usable tag.
    pub fn handle_change(&mut self, now: Instant, happened: Option<Instant>) {
        self.late_change = happened.is_none_or(|at| now - at > PROMPT).then_some(now);
    }

    /// Some of the points of an interrogation's answer have come, or its termination.
    pub fn handle_answer_part(&mut self, now: Instant) {
        let pause = self.answer_part.replace(now).map(|last| (now - last).min(LONGEST_PAUSE));
        self.longest_pause = self.longest_pause.max(pause);
    }

    /// An interrogation is over. `asked` is when it was sent, if it was answered.
    pub fn handle_interrogated(&mut self, asked: Option<Instant>) {
        (self.interrogated, self.answer_part) = (asked.or(self.interrogated), None);
        self.pace = self.longest_pause.take().unwrap_or(self.pace);
    }

    /// Whether only an interrogation can show that the station's queue has drained. Tests would take its turns to send.
    pub fn awaits_interrogation(&self) -> bool {
        self.interrogated < self.late_change.max(self.linked)
    }

    /// The soonest that a test can prove anything. One that came sooner could take a queue's turn to send.
    pub fn next_test(&self) -> Option<Instant> {
        let after_the_last = self.free_since().or(self.tested).map(|free| free + SPAN);
        after_the_last.max(self.late_change.map(|late| late + LONGEST_PAUSE))
    }

    /// Since when the station has been free to send, and has not.
    fn free_since(&self) -> Option<Instant> {
        self.answered.map(|answered| answered + self.may_wait.max(self.pace))
    }

    /// Gives the instant to which the station is now complete, if that is proved.
    pub fn handle_test_answered(&mut self, now: Instant, asked: Instant) -> Option<Instant> {
        let free_since = self.free_since();
        (self.answered, self.tested) = (Some(now), Some(now));
        let has_drained =
            !self.awaits_interrogation() && self.late_change.is_none_or(|late| now - late >= LONGEST_PAUSE);
        let at = asked.checked_sub(SPAN)?;
        (has_drained && self.answer_part.is_none() && free_since? <= at).then_some(at)
    }
}
