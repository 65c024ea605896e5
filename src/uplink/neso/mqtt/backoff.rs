//! When to connect again (D13).

use std::time::{Duration, Instant};

use super::Fault;

const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(5);
const LONGEST_PAUSE_WHEN_REFUSED: Duration = Duration::from_secs(30);
/// For this long the server may still hold our last session, and refuse a second one with the same id.
const SESSION_LINGERS: Duration = Duration::from_secs(120);
/// A shorter session counts as a failed attempt, or two clients with one id would displace each other flat out.
const SETTLED: Duration = Duration::from_secs(5);

/// Pauses run from the start of one attempt to the start of the next, so a slow failure adds no waiting.
pub struct Backoff {
    attempt_began: Instant,
    pause: Duration,
    session_ended: Option<Instant>,
}

impl Backoff {
    pub fn new(now: Instant) -> Self {
        Self { attempt_began: now, pause: Duration::ZERO, session_ended: None }
    }

    pub fn begin_attempt(&mut self, now: Instant) {
        self.attempt_began = now;
    }

    /// The time of the next attempt, after one that failed.
    pub fn after_failure(&mut self, now: Instant, fault: &Fault) -> Instant {
        let refused = matches!(fault, Fault::Refused(refusal) if refusal.is_of_credentials());
        let may_be_held = self.session_ended.is_some_and(|ended| now - ended < SESSION_LINGERS);
        self.next(now, if refused && !may_be_held { LONGEST_PAUSE_WHEN_REFUSED } else { LONGEST_PAUSE })
    }

    /// The time of the next attempt, after the end of a session that began at `began`.
    pub fn after_session(&mut self, now: Instant, began: Instant) -> Instant {
        if now - began >= SETTLED || self.session_ended.is_none() {
            self.pause = Duration::ZERO;
        }
        self.session_ended = Some(now);
        self.next(now, LONGEST_PAUSE)
    }

    fn next(&mut self, now: Instant, longest: Duration) -> Instant {
        let pause = self.pause.min(longest);
        self.pause = (pause * 2).max(FIRST_PAUSE);
        now.max(self.attempt_began + pause)
    }
}
