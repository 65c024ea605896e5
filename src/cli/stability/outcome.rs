//! The verdicts, and all that a reader must know of the record behind them. This is also the JSON.

use serde::Serialize;

use super::since::Since;
use super::source::{Found, Source};
use super::words::time;
use crate::clock::Timestamp;
use crate::stability::{
    DISCONNECTS_ALLOWED, MAX_CONNECTIONS, Report, TOTAL_ALLOWED_MS, UplinkRecord, Verdict, WINDOW,
};

#[derive(Debug, Serialize)]
pub struct Outcome {
    pub time: Timestamp,
    pub source: Source,
    pub notes: Vec<String>,
    pub uplinks: Vec<Judged>,
}

#[derive(Debug, Serialize)]
pub struct Judged {
    pub name: String,
    #[serde(flatten)]
    pub report: Report,
    pub disconnects_left: usize,
    pub total_left_s: f64,
    /// Some of the time that was asked about is missing from the record, so there can be no pass.
    pub history_lost: bool,
    pub notes: Vec<String>,
}

impl Outcome {
    pub fn new(found: Found, only: Option<&str>, since: Option<Since>) -> Result<Self, String> {
        let Found { time: now, source, record, set_aside, mut notes } = found;
        match since {
            Some(since) if since.is_utc_assumed => {
                notes.push(format!("--since has no zone, so it is taken as {} UTC.", time(since.time)));
            }
            _ => {}
        }
        notes.extend(record.store_problem.map(|problem| format!("The bridge is not saving: {problem}.")));
        let loss = match set_aside {
            _ if record.is_unread => Some(Loss::Unread),
            file => file.map(|file| Loss::SetAside(file.display().to_string())),
        };
        let mut uplinks = record.uplinks;
        uplinks.sort_by(|a, b| a.name.cmp(&b.name));
        let (chosen, others): (Vec<_>, Vec<_>) = (uplinks.iter())
            .partition(|uplink| only.map_or(uplink.in_site, |name| uplink.name.eq_ignore_ascii_case(name)));
        let others = others.iter().map(|uplink| uplink.name.as_str()).collect::<Vec<_>>().join(", ");
        match only {
            Some(name) if chosen.is_empty() && others.is_empty() => {
                return Err(format!("there is no uplink \"{name}\", in the site or in its history"));
            }
            Some(name) if chosen.is_empty() => {
                return Err(format!("there is no uplink \"{name}\", only {others}"));
            }
            None if !others.is_empty() => {
                notes.push(format!("No longer in the site, so judged only with --uplink: {others}."));
            }
            _ => {}
        }
        let judge = |uplink| Judged::new(uplink, since.map(|since| since.time), loss.as_ref());
        Ok(Self { time: now, source, notes, uplinks: chosen.into_iter().map(judge).collect() })
    }

    pub fn is_finding(&self) -> bool {
        self.uplinks.iter().any(|uplink| uplink.report.verdict == Verdict::Fail || uplink.history_lost)
    }
}

/// Why the record may begin later than it should.
enum Loss {
    Unread,
    SetAside(String),
}

impl Judged {
    fn new(uplink: &UplinkRecord, since: Option<Timestamp>, loss: Option<&Loss>) -> Self {
        let UplinkRecord { name, timeline, .. } = uplink;
        let (mut report, mut notes) = (timeline.report(since), Vec::new());
        let asked = since.unwrap_or(timeline.known_until - WINDOW);
        let begins = timeline.first_connect.unwrap_or(timeline.now);
        let why_lost = match loss {
            _ if begins <= asked => None,
            Some(Loss::Unread) => Some("the bridge has not been able to read its store".into()),
            Some(Loss::SetAside(file)) => Some(format!("a corrupt store was set aside as {file}")),
            None if uplink.is_full => Some(format!("only the latest {MAX_CONNECTIONS} connections are kept")),
            None if since.is_some() && begins >= asked + WINDOW => {
                Some("nothing was recorded in the 48 hours from --since".into())
            }
            None => None,
        };
        if let Some(why) = &why_lost {
            let begins = time(begins);
            notes.push(format!(
                "No pass is possible for time before {begins} UTC, whose history is missing: {why}."
            ));
            if report.verdict == Verdict::Pass {
                report.verdict = Verdict::Running;
            }
        } else if since.is_some() && timeline.first_connect > since {
            notes.push("The 48 hours start at the first connect on record, which is after --since.".into());
        }
        if asked > timeline.now {
            notes.push("The 48 hours have not begun: --since is in the future.".into());
        }
        if !uplink.in_site {
            notes.push("This uplink is no longer in the site.".into());
        }
        let total_left_ms = (TOTAL_ALLOWED_MS as f64 - (report.total_s * 1000.0).round()).max(0.0);
        Self {
            name: name.clone(),
            disconnects_left: DISCONNECTS_ALLOWED.saturating_sub(report.disconnects),
            total_left_s: total_left_ms / 1000.0,
            history_lost: why_lost.is_some(),
            report,
            notes,
        }
    }
}
