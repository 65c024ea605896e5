//! The course of a rehearsal: the wait for the gateway, the drop, the recovery and the end.

use std::time::{Duration, Instant};

use super::gaps::Gaps;
use super::neso::{Breach, Event, Judge, Outcome};
use super::points::{Good, named};
use super::recovery::Recovery;
use crate::host::clock::Now;

/// Long enough for a backlog to be recognised (N6).
pub const OUTAGE: Duration = Duration::from_secs(4);
pub const SHORTEST_WITH_DROP: Duration = Duration::from_secs(20);
/// The drop comes early, since half-hourly rules need an unbroken connection after it.
const LATEST_DROP: Duration = Duration::from_secs(20);
/// The shortest rehearsal. One that is interrupted sooner has not given the gateway time to send.
const DATA_WITHIN: Duration = Duration::from_secs(10);

pub struct Session {
    began: Now,
    duration: Duration,
    wait: Duration,
    connected_since: Option<Instant>,
    /// None until the drop.
    recovery: Option<Recovery>,
    last_refusal: Option<String>,
    pub first_connect: Option<Now>,
    pub longest_connection: Duration,
    pub gaps: Gaps,
    pub good: Good,
}

impl Session {
    pub fn new(began: Now, duration: Duration, wait: Duration) -> Self {
        Self {
            began,
            duration,
            wait,
            connected_since: None,
            recovery: None,
            last_refusal: None,
            first_connect: None,
            longest_connection: Duration::ZERO,
            gaps: Gaps::default(),
            good: Good::default(),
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
                self.good.handle(value);
                if let (Some(recovery), Some(since)) = (&mut self.recovery, self.connected_since) {
                    recovery.handle_value(since, value);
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
        if let Some(recovery) = &mut self.recovery {
            recovery.advance(now);
        } else if self.drop_after().is_some_and(|after| steady >= after) {
            self.recovery = Some(Recovery::new(now + OUTAGE, &self.good));
            self.connected_since = None;
            self.gaps.open_on_purpose(now + OUTAGE);
            return true;
        }
        false
    }

    /// How long a connection lasts before it is dropped. None if the rehearsal is too short for that.
    fn drop_after(&self) -> Option<Duration> {
        (self.duration >= SHORTEST_WITH_DROP).then(|| LATEST_DROP.min(self.duration / 2))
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
        let is_recovering = self.recovery.as_ref().is_some_and(|recovery| !recovery.is_settled(now));
        self.elapsed(now) >= self.duration && !is_recovering && !self.has_undecided_gap(now)
    }

    /// Later disconnects are not followed, or a gateway that hangs up at once would never let the run end.
    pub fn has_undecided_gap(&self, now: Now) -> bool {
        self.first_connect.is_some_and(|first| self.gaps.is_undecided(now, first.instant + self.duration))
    }

    /// Whether there was anything to judge.
    pub fn data(&self, now: Now, judge: &Judge) -> Outcome {
        let problem = match (self.first_connect, &self.last_refusal) {
            _ if self.good.has_metering(judge) => return Outcome::Passed,
            _ if !self.is_over(now) && self.elapsed(now) < DATA_WITHIN => return Outcome::NotExercised,
            (None, None) => {
                "the gateway never connected; check the address, the port and any firewall".into()
            }
            (None, Some(cause)) => {
                format!("the gateway never connected; the last attempt ended with: {cause}")
            }
            _ if judge.values_received() == 0 => {
                "the gateway connected, but sent no value of a declared point".into()
            }
            _ => format!("connect the gateway to its meters; never Good: {}", named(self.good.never(judge))),
        };
        Outcome::Failed(Breach { at: now.wall, problem, message: None })
    }

    /// The outcome, and how long the gateway took to reconnect.
    pub fn recovery(&self, now: Now, judge: &Judge) -> (Outcome, Option<Duration>) {
        match (&self.recovery, self.drop_after()) {
            (Some(recovery), _) => recovery.outcome(judge),
            (None, Some(after)) if self.first_connect.is_some() && self.is_over(now) => {
                let seconds = after.as_secs_f64();
                let problem =
                    format!("could not be tried: no connection lasted the {seconds} s before the drop");
                (Outcome::Failed(Breach { at: now.wall, problem, message: None }), None)
            }
            (None, _) => (Outcome::NotExercised, None),
        }
    }
}
