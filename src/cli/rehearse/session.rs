//! The course of a rehearsal: the wait for the gateway, the drop, the recovery and the end.

use std::time::{Duration, Instant};

use super::gaps::Gaps;
use crate::clock::Now;
use crate::stability::LONGEST_ALLOWED_MS;
use crate::testbed::neso::{Breach, Event, Outcome, Quality};

/// Long enough for a backlog to be recognised (N6).
pub const OUTAGE: Duration = Duration::from_secs(4);
pub const SHORTEST_WITH_DROP: Duration = Duration::from_secs(20);
/// The drop comes early, since half-hourly rules need an unbroken connection after it.
const LATEST_DROP: Duration = Duration::from_secs(20);
/// As for any other disconnect (S1).
const RECOVER_WITHIN: Duration = Duration::from_millis(LONGEST_ALLOWED_MS.unsigned_abs());
/// Time to judge what the gateway sends once it is back.
const SETTLE: Duration = Duration::from_secs(7);

#[derive(Clone, Copy)]
enum Recovery {
    Untried,
    /// The stand-in is available again from this moment.
    Awaited(Instant),
    Done {
        at: Instant,
        took: Duration,
    },
    Missed(Now),
}

pub struct Session {
    began: Now,
    duration: Duration,
    wait: Duration,
    connected_since: Option<Instant>,
    recovery: Recovery,
    has_good_value: bool,
    last_refusal: Option<String>,
    pub first_connect: Option<Now>,
    pub longest_connection: Duration,
    pub gaps: Gaps,
}

impl Session {
    pub fn new(began: Now, duration: Duration, wait: Duration) -> Self {
        Self {
            began,
            duration,
            wait,
            connected_since: None,
            recovery: Recovery::Untried,
            has_good_value: false,
            last_refusal: None,
            first_connect: None,
            longest_connection: Duration::ZERO,
            gaps: Gaps::default(),
        }
    }

    pub fn handle(&mut self, event: &Event) {
        match event {
            Event::Connected(at) => {
                self.first_connect.get_or_insert(*at);
                self.connected_since = Some(at.instant);
                self.gaps.close(*at);
            }
            Event::Disconnected { last_heard, cause, .. } => {
                self.connected_since = None;
                self.gaps.open(*last_heard, cause);
            }
            Event::NotConnected { cause } => self.last_refusal = Some(cause.clone()),
            Event::Value(value) => {
                self.has_good_value |= value.quality == Quality::Good;
                if let (Recovery::Awaited(from), Some(at)) = (self.recovery, self.connected_since) {
                    self.recovery = Recovery::Done { at, took: at.saturating_duration_since(from) };
                }
            }
            Event::Broken(..) => {}
        }
    }

    /// Says whether to drop the connection now, for `OUTAGE`. Handle every event first.
    pub fn advance(&mut self, now: Now) -> bool {
        self.gaps.advance(now);
        let steady = self.connected_since.map_or(Duration::ZERO, |since| now.instant - since);
        self.longest_connection = self.longest_connection.max(steady);
        match self.recovery {
            Recovery::Untried
                if self.duration >= SHORTEST_WITH_DROP && steady >= LATEST_DROP.min(self.duration / 2) =>
            {
                self.recovery = Recovery::Awaited(now.instant + OUTAGE);
                self.connected_since = None;
                self.gaps.open_on_purpose(now + OUTAGE);
                return true;
            }
            Recovery::Awaited(from) if now.instant > from + RECOVER_WITHIN => {
                self.recovery = Recovery::Missed(now);
            }
            _ => {}
        }
        false
    }

    /// Since the first connect.
    pub fn elapsed(&self, now: Now) -> Duration {
        self.first_connect.map_or(Duration::ZERO, |first| now.instant - first.instant)
    }

    /// A recovery or a disconnect is followed past the duration, until it can be judged.
    pub fn is_over(&self, now: Now) -> bool {
        if self.first_connect.is_none() {
            return now.instant - self.began.instant >= self.wait;
        }
        let is_recovering = match self.recovery {
            Recovery::Awaited(_) => true,
            Recovery::Done { at, .. } => now.instant < at + SETTLE,
            Recovery::Untried | Recovery::Missed(_) => false,
        };
        self.elapsed(now) >= self.duration && !is_recovering && !self.gaps.is_undecided(now)
    }

    /// Whether there was anything to judge.
    pub fn data(&self, now: Now, values: u64) -> Outcome {
        let problem = match (self.first_connect, &self.last_refusal) {
            _ if self.has_good_value => return Outcome::Passed,
            (None, None) => {
                "the gateway never connected; check the address, the port and any firewall".into()
            }
            (None, Some(cause)) => {
                format!("the gateway never connected; the last attempt ended with: {cause}")
            }
            _ if values == 0 => "the gateway connected, but sent no value of a declared point".into(),
            _ => "every value was flagged Invalid or Suspect; connect the gateway to its meters".into(),
        };
        Outcome::Failed(Breach { at: now.wall, problem, message: None })
    }

    /// The outcome, and how long the gateway took to reconnect.
    pub fn recovery(&self) -> (Outcome, Option<Duration>) {
        match self.recovery {
            Recovery::Untried | Recovery::Awaited(_) => (Outcome::NotExercised, None),
            Recovery::Done { took, .. } => (Outcome::Passed, Some(took)),
            Recovery::Missed(at) => {
                let problem = "no value came within 60 s of the stand-in's return".into();
                (Outcome::Failed(Breach { at: at.wall, problem, message: None }), None)
            }
        }
    }
}
