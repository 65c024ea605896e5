//! The record: each rule's outcome, and the events that nobody has collected yet.

use std::collections::{BTreeMap, VecDeque};

use crate::host::clock::{Now, Timestamp};
use crate::tools::rehearse::neso::{Breach, Outcome, Received, Rule};

/// Several seconds of the largest connection that NESO's ranges allow.
const MAX_EVENTS: usize = 8192;
/// Room for a message of 100 values.
const MAX_QUOTED: usize = 8192;
const MAX_PROBLEM: usize = 400;

#[derive(Clone, Debug, PartialEq)]
pub enum Event {
    /// A login was accepted, or STARTDT confirmed.
    Connected(Now),
    Disconnected {
        at: Now,
        last_heard: Now,
        cause: String,
    },
    /// An attempt to connect came to nothing.
    NotConnected {
        cause: String,
    },
    Value(Received),
    /// Once for each rule.
    Broken(Rule, Breach),
}

/// What arrived and when, to be quoted if it breaks a rule.
#[derive(Clone, Copy)]
pub struct Seen<'a> {
    pub now: Now,
    message: &'a [u8],
    is_text: bool,
}

impl<'a> Seen<'a> {
    pub fn nothing(now: Now) -> Self {
        Self::binary(now, &[])
    }

    pub fn text(now: Now, message: &'a [u8]) -> Self {
        Self { now, message, is_text: true }
    }

    pub fn binary(now: Now, message: &'a [u8]) -> Self {
        Self { now, message, is_text: false }
    }

    fn quote(self) -> Option<String> {
        let text = if self.is_text {
            String::from_utf8_lossy(self.message).into_owned()
        } else {
            let octets = self.message.iter().take(MAX_QUOTED).map(|octet| format!("{octet:02x}"));
            octets.collect::<Vec<_>>().join(" ")
        };
        (!text.is_empty()).then(|| printable(&text, MAX_QUOTED))
    }
}

/// Text from the wire, made safe for a terminal and cut to `limit` characters.
fn printable(text: &str, limit: usize) -> String {
    let mut safe = String::new();
    for character in text.chars() {
        if safe.len() >= limit {
            return safe + "...";
        }
        match character {
            ' '..='~' => safe.push(character),
            _ => safe.extend(character.escape_default()),
        }
    }
    safe
}

fn breach(at: Timestamp, problem: &str, message: Option<String>) -> Breach {
    Breach { at, problem: printable(problem, MAX_PROBLEM), message }
}

#[derive(Default)]
pub struct Ledger {
    outcomes: BTreeMap<Rule, Outcome>,
    /// Failures by silence. A dead connection looks the same, and is a disconnect rather than a broken rule,
    /// so these are withdrawn if the gateway is never heard on it again.
    provisional: BTreeMap<Rule, Outcome>,
    events: VecDeque<Event>,
    pub events_lost: u64,
}

impl Ledger {
    pub fn outcome(&self, rule: Rule) -> &Outcome {
        self.provisional.get(&rule).or(self.outcomes.get(&rule)).unwrap_or(&Outcome::NotExercised)
    }

    fn has_failed(&self, rule: Rule) -> bool {
        matches!(self.outcomes.get(&rule), Some(Outcome::Failed(_)))
    }

    pub fn pass(&mut self, rule: Rule) {
        self.outcomes.entry(rule).or_insert(Outcome::Passed);
    }

    pub fn fail(&mut self, rule: Rule, seen: Seen<'_>, problem: &str) {
        if !self.has_failed(rule) {
            self.record(rule, breach(seen.now.wall, problem, seen.quote()));
        }
    }

    /// Passes or fails `rule`, and returns `holds`.
    pub fn check(
        &mut self,
        rule: Rule,
        seen: Seen<'_>,
        holds: bool,
        problem: impl FnOnce() -> String,
    ) -> bool {
        if holds {
            self.pass(rule);
        } else {
            self.fail(rule, seen, &problem());
        }
        holds
    }

    pub fn fail_by_silence(&mut self, rule: Rule, now: Now, problem: &str) {
        if !self.has_failed(rule) {
            self.provisional.entry(rule).or_insert_with(|| Outcome::Failed(breach(now.wall, problem, None)));
        }
    }

    pub fn confirm_silences(&mut self) {
        while let Some((rule, Outcome::Failed(breach))) = self.provisional.pop_first() {
            self.record(rule, breach);
        }
    }

    pub fn withdraw_silences(&mut self) {
        self.provisional.clear();
    }

    fn record(&mut self, rule: Rule, breach: Breach) {
        self.provisional.remove(&rule);
        self.outcomes.insert(rule, Outcome::Failed(breach.clone()));
        self.emit(Event::Broken(rule, breach));
    }

    pub fn emit(&mut self, event: Event) {
        if self.events.len() == MAX_EVENTS {
            // A flood of values must not hide a connect or a disconnect.
            let oldest_value = self.events.iter().position(|event| matches!(event, Event::Value(_)));
            self.events.remove(oldest_value.unwrap_or(0));
            self.events_lost += 1;
        }
        self.events.push_back(event);
    }

    pub fn poll_event(&mut self) -> Option<Event> {
        self.events.pop_front()
    }
}
