//! The verdicts, and all that a reader must know of the record behind them. This is also the JSON.

use std::path::PathBuf;

use serde::Serialize;

use super::judged::{Judged, Loss};
use super::record::Record;
use super::report::Verdict;
use super::utc::time;
use crate::host::clock::Timestamp;

/// The start of the 48 hours, where it is not to be the last 48.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Since {
    pub time: Timestamp,
    pub is_utc_assumed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Source {
    Bridge,
    Store,
}

/// A record, and where it came from.
pub struct Found {
    pub time: Timestamp,
    pub source: Source,
    pub record: Record,
    pub set_aside: Option<PathBuf>,
    pub notes: Vec<String>,
}

#[derive(Debug, thiserror::Error)]
pub enum UnknownUplink {
    #[error("there is no uplink \"{0}\", in the site or in its history")]
    NoneAtAll(String),
    #[error("there is no uplink \"{name}\", only {others}")]
    OnlyOthers { name: String, others: String },
}

#[derive(Debug, Serialize)]
pub struct Outcome {
    pub time: Timestamp,
    pub source: Source,
    /// For whoever runs the command, so the page has none of them.
    pub notes: Vec<String>,
    pub uplinks: Vec<Judged>,
}

impl Outcome {
    pub fn new(found: Found, only: Option<&str>, since: Option<Since>) -> Result<Self, UnknownUplink> {
        let Found { time: now, source, record, set_aside, mut notes } = found;
        match since {
            Some(since) if since.is_utc_assumed => {
                notes.push(format!("--since has no zone, so it is taken as {} UTC.", time(since.time)));
            }
            _ => {}
        }
        notes.extend(record.store_problem.map(|problem| format!("The bridge is not saving: {problem}.")));
        let loss = Loss::of(record.is_unread, set_aside.map(|file| file.display().to_string()));
        let mut uplinks = record.uplinks;
        uplinks.sort_by(|a, b| a.name.cmp(&b.name));
        let (chosen, others): (Vec<_>, Vec<_>) = (uplinks.iter())
            .partition(|uplink| only.map_or(uplink.in_site, |name| uplink.name.eq_ignore_ascii_case(name)));
        let others = others.iter().map(|uplink| uplink.name.as_str()).collect::<Vec<_>>().join(", ");
        match only {
            Some(name) if chosen.is_empty() && others.is_empty() => {
                return Err(UnknownUplink::NoneAtAll(name.into()));
            }
            Some(name) if chosen.is_empty() => {
                return Err(UnknownUplink::OnlyOthers { name: name.into(), others });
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
