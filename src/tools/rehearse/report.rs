//! The result of a rehearsal, as its JSON has it. The text and the page show the same.

use std::net::SocketAddr;

use serde::Serialize;

use super::checks::{Check, Mark, checks};
use super::coverage::{Unseen, unseen};
use super::inputs::Declared;
use super::neso::{Judge, Kind, Point, Protocol, Quality, Received};
use super::points::Good;
use super::session::Session;
use crate::host::clock::{Now, Timestamp, millis};
use crate::host::text::brief;
use crate::record::stability::Disconnect;

const MAX_FLAGGED_NAMED: usize = 20;
const NOTICE: &str = "This is opmeter's reading of NESO's rules. It is not NESO's own test, and no approval.";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    Passed,
    Failed,
    /// Stopped early, with nothing wrong so far.
    Interrupted,
}

impl Verdict {
    pub fn word(self) -> &'static str {
        match self {
            Self::Passed => "PASSED",
            Self::Failed => "FAILED",
            Self::Interrupted => "INTERRUPTED",
        }
    }
}

#[derive(Serialize)]
pub struct Report {
    pub verdict: Verdict,
    pub notice: &'static str,
    pub protocol: &'static str,
    /// Where the stand-in listened, or what it connected to.
    pub address: SocketAddr,
    pub casdu: u16,
    pub company: Option<String>,
    pub config_version: Option<String>,
    /// The first connect.
    pub start: Option<Timestamp>,
    pub end: Timestamp,
    pub elapsed_ms: i64,
    pub values: u64,
    /// The addresses of the points whose last value was not Good.
    pub ended_flagged: Vec<u32>,
    pub checks: Vec<Check>,
    pub not_judged: Vec<Unseen>,
    pub disconnects: usize,
    pub longest_s: f64,
    pub total_s: f64,
    pub gaps: Vec<Disconnect>,
    pub points: Vec<LastValue>,
}

#[derive(Serialize)]
pub struct LastValue {
    pub address: u32,
    pub name: String,
    pub units: String,
    pub value: Option<f64>,
    pub quality: Option<String>,
    pub ever_good: bool,
    #[serde(skip)]
    pub shown: String,
}

impl LastValue {
    fn new((point, latest): (&Point, Option<&Received>), good: &Good) -> Self {
        let value = latest.map(|latest| latest.value);
        let shown = match (point.kind(), value) {
            (_, None) => "never sent".into(),
            (Some(Kind::Single | Kind::Double), Some(0.0)) => "open".into(),
            (Some(Kind::Single | Kind::Double), Some(1.0)) => "closed".into(),
            // Counts times a scale leave a tail of binary rounding.
            (_, Some(value)) if value.abs() < 1e9 => {
                format!("{} {}", (value * 1e6).round() / 1e6, point.units)
            }
            (_, Some(value)) => format!("{value:e} {}", point.units),
        };
        let quality = latest.map(|latest| latest.quality.to_string().to_lowercase());
        Self {
            address: point.address,
            name: point.name.clone(),
            units: point.units.clone(),
            value,
            quality,
            ever_good: good.ever.contains(&point.address),
            shown,
        }
    }
}

impl Report {
    pub fn new(
        now: Now,
        declared: &Declared,
        address: SocketAddr,
        session: &Session,
        judge: &mut Judge,
        password: Option<&str>,
    ) -> Self {
        judge.conclude(now);
        let (checks, used) = (checks(now, session, judge, password), session.gaps.used(now));
        let verdict = match (checks.iter().any(|check| check.outcome == Mark::Failed), session.is_over(now)) {
            (true, _) => Verdict::Failed,
            (false, true) => Verdict::Passed,
            (false, false) => Verdict::Interrupted,
        };
        Self {
            verdict,
            notice: NOTICE,
            protocol: if judge.protocol() == Protocol::Mqtt { "mqtt" } else { "iec104" },
            address,
            casdu: declared.casdu,
            company: declared.company.clone(),
            config_version: declared.version.clone(),
            start: session.first_connect.map(|first| first.wall),
            end: now.wall,
            elapsed_ms: millis(session.elapsed(now)),
            values: judge.values_received(),
            ended_flagged: (judge.points())
                .filter(|(_, latest)| latest.is_some_and(|latest| latest.quality != Quality::Good))
                .map(|(point, _)| point.address)
                .collect(),
            checks,
            not_judged: unseen(judge.protocol()),
            disconnects: used.disconnects,
            longest_s: used.longest_ms as f64 / 1000.0,
            total_s: used.total_ms as f64 / 1000.0,
            gaps: session.gaps.list(now),
            points: judge.points().map(|point| LastValue::new(point, &session.good)).collect(),
        }
    }

    pub fn subject(&self) -> String {
        match self.protocol {
            "mqtt" => format!("rtu{} over MQTT", self.casdu),
            _ => format!("CASDU {} over IEC 104", self.casdu),
        }
    }

    /// The points that ended flagged, as a sentence that names the first few. None if there are none.
    pub fn flagged(&self) -> Option<String> {
        let flagged = self.points.iter().filter(|point| self.ended_flagged.contains(&point.address));
        let name = |point: &LastValue| {
            format!("{} {} ({})", point.address, point.name, point.quality.as_deref().unwrap_or_default())
        };
        let names = flagged.take(MAX_FLAGGED_NAMED).map(name).collect::<Vec<_>>().join(", ");
        let (count, all) = (self.ended_flagged.len(), self.points.len());
        let rest = if count > MAX_FLAGGED_NAMED {
            format!(" and {} more", count - MAX_FLAGGED_NAMED)
        } else {
            String::new()
        };
        (count > 0).then(|| format!("Not Good at the end, {count} of {all}: {names}{rest}."))
    }

    pub fn tally(&self) -> String {
        let [passed, failed, untried] = [Mark::Passed, Mark::Failed, Mark::NotExercised]
            .map(|mark| self.checks.iter().filter(|check| check.outcome == mark).count());
        let elapsed = brief(self.elapsed_ms);
        let mut tally = format!("{passed} passed, {failed} failed, {untried} not exercised, in {elapsed}");
        let never_good = self.points.iter().filter(|point| self.values > 0 && !point.ever_good).count();
        for (count, one, many) in [
            (self.disconnects, "unplanned disconnect", "unplanned disconnects"),
            (self.ended_flagged.len(), "point ended flagged", "points ended flagged"),
            (never_good, "point never Good", "points never Good"),
        ] {
            if count > 0 {
                tally += &format!("; {count} {}", if count == 1 { one } else { many });
            }
        }
        tally
    }
}
