//! The verdicts, and all that a reader must know of the record behind them. This is also the JSON.

use serde::Serialize;

use super::judged::{Judged, Loss};
use crate::cli::stability::since::Since;
use crate::cli::stability::source::{Found, Source};
use crate::cli::stability::words::time;
use crate::host::clock::Timestamp;
use crate::record::stability::Verdict;

#[derive(Debug, Serialize)]
pub struct Outcome {
    pub time: Timestamp,
    pub source: Source,
    /// For whoever runs the command, so the page has none of them.
    pub notes: Vec<String>,
    pub uplinks: Vec<Judged>,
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
