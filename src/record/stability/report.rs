//! The verdict on 48 hours of a timeline.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::Contact;
use crate::host::clock::Timestamp;

pub const WINDOW: Duration = Duration::from_hours(48);
/// The most that still passes: exactly 60 s does (S1), exactly 300 s does not (S2), nor do 24 disconnects (S3).
pub const LONGEST_ALLOWED_MS: i64 = 60_000;
pub const TOTAL_ALLOWED_MS: i64 = 299_999;
pub const DISCONNECTS_ALLOWED: usize = 23;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Disconnect {
    pub start: Timestamp,
    /// None while it lasts.
    pub end: Option<Timestamp>,
    pub length_ms: i64,
    pub cause: String,
}

impl Disconnect {
    fn until(&self) -> Timestamp {
        Timestamp(self.start.0.saturating_add(self.length_ms))
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Timeline {
    pub first_connect: Option<Timestamp>,
    /// Oldest first.
    pub disconnects: Vec<Disconnect>,
    /// Latest first.
    pub contacts: Vec<Contact>,
    pub now: Timestamp,
    /// While connected, the last sign of life: a disconnect could yet turn out to have begun there.
    pub known_until: Timestamp,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    /// Nothing is broken, but the 48 hours are not over, or end in a disconnect that is not.
    #[default]
    Running,
    Pass,
    Fail,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Report {
    pub verdict: Verdict,
    /// Of the 48 hours, whose end may lie ahead. None until the first connect, where the test starts.
    pub start: Option<Timestamp>,
    pub end: Option<Timestamp>,
    pub disconnects: usize,
    /// A disconnect that straddles an end of the 48 hours counts here at its whole length.
    pub longest_s: f64,
    /// Only the time within the 48 hours.
    pub total_s: f64,
    /// Those of S1, S2 and S3 that are broken.
    pub broken: Vec<String>,
    /// When the last 48 hours will first pass, if the link is up from now on. None with a pass.
    pub earliest_pass: Option<Timestamp>,
    /// The disconnects, oldest first.
    pub gaps: Vec<Disconnect>,
}

impl Timeline {
    /// For the 48 hours from `since`, or else the last 48.
    pub fn report(&self, since: Option<Timestamp>) -> Report {
        let Some(first_connect) = self.first_connect else {
            return Report {
                earliest_pass: Some(self.now.max(since.unwrap_or(self.now)) + WINDOW),
                ..Report::default()
            };
        };
        let start = since.unwrap_or(self.known_until - WINDOW).max(first_connect);
        let end = start + WINDOW;
        let is_within = |gap: &&Disconnect| gap.until() > start && gap.start < end;
        let gaps: Vec<_> = self.disconnects.iter().filter(is_within).cloned().collect();
        let longest_ms = gaps.iter().map(|gap| gap.length_ms).max().unwrap_or(0);
        let total_ms: i64 =
            gaps.iter().map(|gap| gap.until().min(end).millis_since(gap.start.max(start))).sum();
        let rules = [
            ("S1", longest_ms > LONGEST_ALLOWED_MS),
            ("S2", total_ms > TOTAL_ALLOWED_MS),
            ("S3", gaps.len() > DISCONNECTS_ALLOWED),
        ];
        let broken: Vec<String> =
            rules.into_iter().filter(|&(_, broken)| broken).map(|(id, _)| id.into()).collect();
        let is_open = gaps.last().is_some_and(|gap| gap.end.is_none());
        let (verdict, earliest_pass) = match (broken.is_empty(), end <= self.known_until && !is_open) {
            (false, _) => (Verdict::Fail, Some((self.earliest_start(first_connect) + WINDOW).max(self.now))),
            (true, false) => (Verdict::Running, Some(end.max(self.now))),
            (true, true) => (Verdict::Pass, None),
        };
        Report {
            verdict,
            start: Some(start),
            end: Some(end),
            disconnects: gaps.len(),
            longest_s: longest_ms as f64 / 1000.0,
            total_s: total_ms as f64 / 1000.0,
            broken,
            earliest_pass,
            gaps,
        }
    }

    /// The earliest moment from which nothing is broken.
    fn earliest_start(&self, first_connect: Timestamp) -> Timestamp {
        let mut left_ms = TOTAL_ALLOWED_MS;
        for (later, gap) in self.disconnects.iter().rev().enumerate() {
            if gap.length_ms > LONGEST_ALLOWED_MS || later == DISCONNECTS_ALLOWED {
                return gap.until();
            } else if gap.length_ms > left_ms {
                return Timestamp(gap.until().0 - left_ms);
            }
            left_ms -= gap.length_ms;
        }
        first_connect
    }
}
