//! Each rule with its outcome: the stand-in's own, and those that need the whole session.

use std::time::Duration;

use serde::Serialize;

use super::coverage::how_to_exercise;
use super::neso::{Breach, Judge, Outcome, Rule};
use super::points::{has_analogues, named};
use super::redact::safe;
use super::session::Session;
use crate::host::clock::{Now, Timestamp};
use crate::record::stability::WINDOW;

const ANY_PASSWORD: &str =
    "the right id and user name, and a password of 56 characters or more, on one connection";
/// By when a missing half-hourly Integrity set has been noticed.
const HALF_HOUR: Duration = Duration::from_secs(30 * 60 + 10);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Mark {
    Passed,
    Failed,
    NotExercised,
}

impl Mark {
    pub fn word(self) -> &'static str {
        match self {
            Self::Passed => "passed",
            Self::Failed => "FAILED",
            Self::NotExercised => "not exercised",
        }
    }
}

#[derive(Serialize)]
pub struct Check {
    pub id: String,
    pub summary: &'static str,
    pub outcome: Mark,
    /// These three describe the first breach.
    pub problem: Option<String>,
    pub at: Option<Timestamp>,
    pub message: Option<String>,
    /// What was measured, or what would exercise the rule.
    pub note: Option<String>,
    /// The same for a reader who did not run the rehearsal: only what was seen.
    #[serde(skip)]
    pub remark: Option<String>,
}

pub fn checks(now: Now, session: &Session, judge: &Judge, password: Option<&str>) -> Vec<Check> {
    let check = |id: &str, summary, outcome: &Outcome, note: Option<String>| {
        let (outcome, breach) = match outcome {
            Outcome::Passed => (Mark::Passed, None),
            Outcome::Failed(breach) => (Mark::Failed, Some(breach)),
            Outcome::NotExercised => (Mark::NotExercised, None),
        };
        let note = note.filter(|_| breach.is_none()).map(|note| safe(&note, password));
        Check {
            remark: note.clone().filter(|_| outcome == Mark::Passed),
            id: id.into(),
            summary,
            outcome,
            problem: breach.map(|breach| safe(&breach.problem, password)),
            at: breach.map(|breach| breach.at),
            message: breach.and_then(|breach| breach.message.as_deref()).map(|text| safe(text, password)),
            note,
        }
    };
    let (recovery, took) = session.recovery(now, judge);
    let recovery_note = match took {
        Some(took) => format!("reconnected {:.1} s after the stand-in's return", took.as_secs_f64()),
        None => "needs a gateway, and --duration 20s or more run to its end".into(),
    };
    let (data, never_good) = (session.data(now, judge), session.good.never(judge));
    let data_note = match data {
        Outcome::NotExercised => Some("interrupted before the gateway had time to send".into()),
        _ => (!never_good.is_empty()).then(|| format!("never Good: {}", named(never_good))),
    };
    // A gateway that had the whole run to show its rate, and did not, has not passed.
    let is_rate_due = session.is_over(now) && data == Outcome::Passed && has_analogues(judge);
    let problem = "no analogue came once a second for long enough to measure its rate".into();
    let no_rate = Outcome::Failed(Breach { at: now.wall, problem, message: None });
    let mut checks = vec![
        check("data", "the gateway connects and sends Good values", &data, data_note),
        check("recovery", "values resume after a dropped connection", &recovery, Some(recovery_note)),
    ];
    checks.extend(judge.outcomes().map(|(rule, outcome)| {
        let is_missed = is_rate_due && (rule, outcome) == (Rule::N1, &Outcome::NotExercised);
        let outcome = if is_missed { &no_rate } else { outcome };
        let is_partial = matches!(rule, Rule::M8 | Rule::I3) && session.longest_connection < HALF_HOUR;
        let (remark, advice) = match rule {
            _ if *outcome == Outcome::NotExercised => (None, Some(how_to_exercise(rule))),
            _ if is_partial => {
                (Some("on connecting only"), Some("the half-hourly repeat needs --duration 35m"))
            }
            Rule::M3 if password.is_none() => {
                (Some("the password's content was not checked"), Some("that needs --password-file"))
            }
            _ => (None, None),
        };
        let summary = if rule == Rule::M3 && password.is_none() { ANY_PASSWORD } else { rule.summary() };
        let note = Some([remark, advice].into_iter().flatten().collect::<Vec<_>>().join("; "))
            .filter(|note| !note.is_empty());
        let checked = check(&rule.to_string(), summary, outcome, note);
        Check { remark: checked.remark.and(remark.map(String::from)), ..checked }
    }));

    let used = session.gaps.used(now);
    let is_whole = session.elapsed(now) >= WINDOW && !session.has_undecided_gap(now);
    let stability = [
        ("S1", "no disconnect is longer than 60 s", seconds(used.longest_ms)),
        ("S2", "disconnects total under 300 s in 48 hours", seconds(used.total_ms)),
        ("S3", "fewer than 24 disconnects in 48 hours", used.disconnects.to_string()),
    ];
    checks.extend(stability.into_iter().zip(&session.gaps.breaches).map(|((id, summary, used), breach)| {
        let (unbroken, note) = match is_whole {
            true => (Outcome::Passed, format!("used: {used}")),
            false => (Outcome::NotExercised, format!("{used} so far; a pass needs --duration 48h")),
        };
        let checked = check(id, summary, &breach.clone().map_or(unbroken, Outcome::Failed), Some(note));
        let so_far = (checked.outcome == Mark::NotExercised)
            .then(|| format!("{used} in this run, which was shorter than 48 hours"));
        Check { remark: so_far.or(checked.remark), ..checked }
    }));
    checks
}

/// To the millisecond, so that a length just over a limit cannot read as the limit.
pub fn seconds(ms: i64) -> String {
    format!("{:.3} s", ms as f64 / 1000.0)
}
