//! The stand-in's judgement of each rule, joined by the checks that need to know the plant.

use std::time::Duration;

use serde_json::{Value, json};

use super::signals::SIGNALS;
use super::story::{Step, Story, View};
use crate::host::clock::{Now, millis};
use crate::tools::rehearse::neso::{self, Protocol, Rule};

const STEPS: [(Step, &str, &str); 4] = [
    (Step::Start, "start", "every point is Good soon after the start"),
    (Step::Breaker, "D7", "a breaker operation is sent at once"),
    (Step::Cut, "N4", "a silent outstation is flagged Invalid in time"),
    (Step::Restore, "N5", "its values resume once it answers again"),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Conclusion {
    Passed,
    Failed,
    /// Stopped early, with nothing wrong so far.
    Interrupted,
}

pub struct Check {
    pub protocol: Protocol,
    pub id: String,
    pub summary: &'static str,
    /// None if this run did not exercise it.
    pub result: Option<Result<(), String>>,
}

impl Check {
    pub fn problem(&self) -> Option<&str> {
        self.result.as_ref()?.as_ref().err().map(String::as_str)
    }
}

pub struct Verdict {
    pub story: Story,
    elapsed: Duration,
    is_complete: bool,
    /// Sorted, so that those with one id are together.
    pub checks: Vec<Check>,
}

fn checks(view: &View, rules: Vec<(Rule, neso::Outcome)>) -> Vec<Check> {
    let check = |id: &str, summary, result| Check { protocol: view.protocol, id: id.into(), summary, result };
    let truth = view.untrue.clone().map(Err).or(view.delay(Step::Start).map(|_| Ok(())));
    let mut checks = vec![check("values", "values and flags agree with the plant", truth)];
    checks.extend(STEPS.map(|(step, id, summary)| {
        let late = || format!("it did not happen within {} s", step.limit().as_secs());
        check(id, summary, view.delays.get(&step).map(|delay| delay.map(drop).ok_or_else(late)))
    }));
    checks.extend(rules.into_iter().map(|(rule, outcome)| {
        let result = match outcome {
            neso::Outcome::NotExercised => None,
            neso::Outcome::Passed => Some(Ok(())),
            neso::Outcome::Failed(breach) => Some(Err(breach.to_string())),
        };
        check(&rule.to_string(), rule.summary(), result)
    }));
    checks
}

impl Verdict {
    /// `rules` are the stand-in's outcomes, in the order of the story's views.
    pub fn new(now: Now, story: Story, rules: [Vec<(Rule, neso::Outcome)>; 2]) -> Self {
        let mut checks: Vec<_> =
            story.views.iter().zip(rules).flat_map(|(view, rules)| checks(view, rules)).collect();
        checks.sort_by_cached_key(|check| {
            let family = "svDNMI".find(|letter| check.id.starts_with(letter));
            (family, check.id.len(), check.id.clone())
        });
        Self { elapsed: story.elapsed(now), is_complete: story.is_over(now), story, checks }
    }

    pub fn conclusion(&self) -> Conclusion {
        match (self.checks.iter().any(|check| check.problem().is_some()), self.is_complete) {
            (true, _) => Conclusion::Failed,
            (false, true) => Conclusion::Passed,
            (false, false) => Conclusion::Interrupted,
        }
    }

    pub fn json(&self) -> Value {
        let notes =
            self.story.notes.iter().map(|note| json!({ "at_ms": millis(note.at), "text": note.text.trim() }));
        json!({
            "verdict": match self.conclusion() {
                Conclusion::Passed => "passed",
                Conclusion::Failed => "failed",
                Conclusion::Interrupted => "interrupted",
            },
            "elapsed_ms": millis(self.elapsed),
            "includes_cut": self.story.has_cut(),
            "notes": notes.collect::<Value>(),
            "receivers": self.story.views.iter().map(|view| self.receiver(view)).collect::<Value>(),
        })
    }

    fn receiver(&self, view: &View) -> Value {
        let checks = self.checks.iter().filter(|check| check.protocol == view.protocol).map(|check| {
            let outcome = match check.result {
                None => "not_exercised",
                Some(Ok(())) => "passed",
                Some(Err(_)) => "failed",
            };
            json!({ "id": check.id, "summary": check.summary, "outcome": outcome, "problem": check.problem() })
        });
        let points = SIGNALS.iter().map(|signal| {
            let latest = view.latest.get(&signal.address);
            json!({
                "address": signal.address,
                "name": signal.declared().name,
                "units": signal.units,
                "value": latest.map(|latest| latest.value),
                "quality": latest.map(|latest| latest.quality.to_string().to_lowercase()),
            })
        });
        json!({
            "protocol": if view.protocol == Protocol::Mqtt { "mqtt" } else { "iec104" },
            "start_ms": view.delay(Step::Start).map(millis),
            "breaker_ms": view.delay(Step::Breaker).map(millis),
            "flagging_ms": view.delay(Step::Cut).map(millis),
            "recovery_ms": view.delay(Step::Restore).map(millis),
            "checks": checks.collect::<Value>(),
            "points": points.collect::<Value>(),
        })
    }
}
