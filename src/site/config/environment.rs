//! `OPMETER__TABLE__KEY` variables, laid over the file.

use super::tree::{self, Entries, Node, Value};
use crate::site::finding::{Findings, Place};

const PREFIX: &str = "opmeter__";
const MAX_DEPTH: usize = 4;

pub fn apply(root: &mut Entries, environment: &[(String, String)], findings: &Findings) {
    let mut overrides: Vec<_> = environment
        .iter()
        .filter_map(|(name, text)| Some((canonical(name).strip_prefix(PREFIX)?.to_owned(), name, text)))
        .collect();
    // A table sorts before its keys, so the more exact variable wins.
    overrides.sort();
    let mut previous: Option<(&str, &str)> = None;
    for (path, name, text) in &overrides {
        let place = Place::Variable((*name).clone());
        let keys: Vec<&str> = path.split("__").collect();
        if let Some((_, other)) = previous.replace((path, name)).filter(|(earlier, _)| earlier == path) {
            findings.error(place, format_args!("sets the same key as {other}; unset one of them"));
        } else if keys.len() > MAX_DEPTH || keys.contains(&"") {
            findings.error(place, "names no key; write it like OPMETER__UPLINK__NESO__HOST");
        } else if let Some(value) = value(&keys, text, &place) {
            let nest = |inner, key: &&str| {
                Value::Table(Entries::from([(
                    (*key).to_owned(),
                    Node { place: place.clone(), value: inner },
                )]))
            };
            if let Value::Table(entries) = keys.iter().rev().fold(value, nest) {
                merge(root, entries);
            }
        } else {
            findings
                .error(place, "is not a TOML table; write it like { host = \"example.com\", port = 8883 }");
        }
    }
}

fn value(keys: &[&str], text: &str, place: &Place) -> Option<Value> {
    // Only where a table belongs, since a password may well start with a brace.
    if matches!(keys, ["http"] | ["outstation" | "uplink"] | ["outstation" | "uplink", _]) {
        tree::parse_value(text, place).filter(|value| matches!(value, Value::Table(_)))
    } else {
        Some(Value::Untyped(text.to_owned()))
    }
}

fn merge(into: &mut Entries, from: Entries) {
    for (key, node) in from {
        let wanted = canonical(&key);
        match (into.iter_mut().find(|(name, _)| canonical(name) == wanted), node) {
            (Some((_, Node { value: Value::Table(old), .. })), Node { value: Value::Table(new), .. }) => {
                merge(old, new);
            }
            (Some((_, old)), node) => *old = node,
            (None, node) => {
                into.insert(key, node);
            }
        }
    }
}

/// A name as a variable can spell it: a shell allows no hyphen.
pub fn canonical(name: &str) -> String {
    name.to_ascii_lowercase().replace('-', "_")
}
