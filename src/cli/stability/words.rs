//! What the text and the page both say.

use crate::cli::duration::brief;
use crate::host::clock::Timestamp;
use crate::record::stability::utc::time;
use crate::record::stability::{Disconnect, Judged, LONGEST_ALLOWED_MS, Report, Verdict};

/// To the millisecond, so that rounding never hides which side of a limit it is on.
pub fn seconds(seconds: f64) -> String {
    format!("{seconds:.3} s")
}

pub fn verdict(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Running => "running",
        Verdict::Pass => "pass",
        Verdict::Fail => "fail",
    }
}

/// One line, for `status`.
pub fn summary(report: &Report) -> String {
    let Report { disconnects, longest_s, total_s, .. } = report;
    match (report.start, disconnects) {
        (None, _) => "not started: it has never connected to this server or client".into(),
        (_, 0) => format!("{}, with no disconnect", verdict(report.verdict)),
        _ => format!(
            "{}, with {disconnects} disconnect{}: longest {}, total {}",
            verdict(report.verdict),
            if *disconnects == 1 { "" } else { "s" },
            seconds(*longest_s),
            seconds(*total_s)
        ),
    }
}

pub struct Allowance {
    pub id: &'static str,
    pub what: &'static str,
    pub limit: &'static str,
    pub used: String,
    pub left: String,
    pub is_broken: bool,
}

pub struct Gap<'a> {
    pub start: String,
    pub end: String,
    pub length: String,
    pub is_too_long: bool,
    pub cause: &'a str,
}

/// A verdict in words.
pub trait Words {
    fn verdict(&self) -> &'static str;
    fn period(&self) -> Option<String>;
    fn prospect(&self, now: Timestamp) -> String;
    fn allowances(&self) -> [Allowance; 3];
    fn gaps(&self) -> Vec<Gap<'_>>;
}

impl Words for Judged {
    fn verdict(&self) -> &'static str {
        verdict(self.report.verdict)
    }

    fn period(&self) -> Option<String> {
        Some(format!("From {} to {} UTC", time(self.report.start?), time(self.report.end?)))
    }

    fn prospect(&self, now: Timestamp) -> String {
        let Report { verdict, start, broken, earliest_pass, .. } = &self.report;
        let state = match verdict {
            _ if start.is_none() => {
                return "It has never connected to this server or client. The 48 hours start when it does."
                    .into();
            }
            Verdict::Pass => return "All three rules were met for the whole 48 hours.".into(),
            Verdict::Running => "No rule is broken in the record so far.".into(),
            Verdict::Fail => format!("Broken: {}.", broken.join(", ")),
        };
        match *earliest_pass {
            Some(at) if at > now => format!(
                "{state} The earliest pass is at {} UTC, in {}, if the link is up from now on.",
                time(at),
                brief(at.millis_since(now))
            ),
            _ => state,
        }
    }

    fn allowances(&self) -> [Allowance; 3] {
        let Report { longest_s, total_s, disconnects, broken, .. } = &self.report;
        let spare_s = (LONGEST_ALLOWED_MS as f64 / 1000.0 - longest_s).max(0.0);
        [
            ("S1", "Longest disconnect", "at most 60 s", seconds(*longest_s), seconds(spare_s)),
            ("S2", "Total time disconnected", "under 300 s", seconds(*total_s), seconds(self.total_left_s)),
            (
                "S3",
                "Number of disconnects",
                "under 24",
                disconnects.to_string(),
                self.disconnects_left.to_string(),
            ),
        ]
        .map(|(id, what, limit, used, left)| Allowance {
            id,
            what,
            limit,
            used,
            left,
            is_broken: broken.iter().any(|rule| rule == id),
        })
    }

    fn gaps(&self) -> Vec<Gap<'_>> {
        self.report.gaps.iter().map(Gap::new).collect()
    }
}

impl<'a> Gap<'a> {
    fn new(gap: &'a Disconnect) -> Self {
        Self {
            start: time(gap.start),
            end: gap.end.map_or("still down".into(), time),
            length: seconds(gap.length_ms as f64 / 1000.0),
            is_too_long: gap.length_ms > LONGEST_ALLOWED_MS,
            cause: &gap.cause,
        }
    }
}
