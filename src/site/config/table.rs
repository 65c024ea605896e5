//! Reading the keys of one table. A key becomes known by being asked for, so adding one takes one line.

use std::collections::HashMap;
use std::fmt::Display;

use super::environment::canonical;
use super::tree::{Entries, Node, Value};
use super::value::Parsed;
use crate::site::finding::{Findings, Place};
use crate::site::suggest::nearest;

/// No name is longer, and anything that is may be a password on the wrong line.
const MAX_NAME: usize = 48;

pub struct Table<'a> {
    pub place: Place,
    pub findings: &'a Findings,
    /// Such as `uplink.neso`; empty for the top of the file.
    path: String,
    entries: &'a Entries,
    known: Vec<&'static str>,
}

impl<'a> Table<'a> {
    pub fn root(entries: &'a Entries, place: Place, findings: &'a Findings) -> Self {
        Self { place, findings, path: String::new(), entries, known: Vec::new() }
    }

    /// None if the key is absent or, with an error, wrong.
    pub fn get<T>(&mut self, key: &'static str, parse: impl FnOnce(&Value) -> Parsed<T>) -> Option<T> {
        self.known.push(key);
        // The value is never quoted: any of them could be a secret in the wrong place.
        parse(&self.entries.get(key)?.value)
            .map_err(|need| self.error(key, format_args!("must be {need}")))
            .ok()
    }

    pub fn require<T>(
        &mut self,
        key: &'static str,
        example: &str,
        parse: impl FnOnce(&Value) -> Parsed<T>,
    ) -> Option<T> {
        if !self.has(key) {
            self.error(key, format_args!("is missing from [{}]; add it, like {key} = {example}", self.path));
        }
        self.get(key, parse)
    }

    pub fn has(&self, key: &str) -> bool {
        self.entries.contains_key(key)
    }

    pub fn path(&self) -> &str {
        &self.path
    }

    /// Where the key is given, or else where the table starts.
    pub fn place_of(&self, key: &str) -> Place {
        self.entries.get(key).map_or(&self.place, |node| &node.place).clone()
    }

    pub fn error(&self, key: &str, message: impl Display) {
        self.findings.error(self.place_of(key), format_args!("`{key}` {message}"));
    }

    pub fn warn(&self, key: &str, message: impl Display) {
        self.findings.warn(self.place_of(key), format_args!("`{key}` {message}"));
    }

    pub fn table(&mut self, key: &'static str) -> Option<Table<'a>> {
        self.known.push(key);
        self.child(key, self.entries.get(key)?)
    }

    /// The tables `[key.NAME]` in the order of the file, of which a site needs one at least.
    pub fn named_tables(&mut self, key: &'static str) -> Vec<(&'a str, Table<'a>)> {
        let parent = self.table(key);
        if !self.has(key) || parent.as_ref().is_some_and(|parent| parent.entries.is_empty()) {
            self.findings
                .error(self.place_of(key), format_args!("there is no {key}; add an [{key}.NAME] table"));
        }
        let Some(parent) = parent else { return Vec::new() };
        let mut nodes: Vec<_> = parent.entries.iter().collect();
        nodes.sort_by_key(|(_, node)| match node.place {
            Place::File { line, .. } => line.unwrap_or(0),
            Place::Cell { .. } | Place::Variable(_) => usize::MAX,
        });
        let mut seen = HashMap::new();
        let mut tables = Vec::new();
        for (name, node) in nodes {
            let error = |message: &dyn Display| self.findings.error(node.place.clone(), message);
            if !matches!(node.value, Value::Table(_)) {
                error(&format_args!(
                    "this key belongs to no {key}; put it in a table named like [{key}.main]"
                ));
            } else if !is_name(name) {
                error(&format_args!(
                    "the name of an {key} is 1 to {MAX_NAME} letters, digits, hyphens and single underscores; rename it"
                ));
            } else if let Some(other) = seen.insert(canonical(name), name) {
                error(&format_args!("`{name}` and `{other}` count as the same name; rename one"));
            } else {
                tables.extend(parent.child(name, node).map(|table| (name.as_str(), table)));
            }
        }
        tables
    }

    fn child(&self, key: &str, node: &'a Node) -> Option<Table<'a>> {
        let path = if self.path.is_empty() { key.to_owned() } else { format!("{}.{key}", self.path) };
        let Value::Table(entries) = &node.value else {
            self.error(key, format_args!("must be a table; start it with [{path}], in single brackets"));
            return None;
        };
        Some(Table { path, ..Table::root(entries, node.place.clone(), self.findings) })
    }

    /// Call after every key has been asked for.
    pub fn reject_unknown_keys(&self) {
        for (key, node) in self.entries.iter().filter(|(key, _)| !self.known.contains(&key.as_str())) {
            let key = if key.len() > MAX_NAME { "..." } else { key };
            let remedy = match nearest(key, self.known.iter().copied()) {
                Some(known) => format!("did you mean `{known}`?"),
                None => format!("remove it, or use one of {}", self.known.join(", ")),
            };
            let table = if self.path.is_empty() { String::new() } else { format!(" in [{}]", self.path) };
            self.findings.error(node.place.clone(), format_args!("unknown key `{key}`{table}; {remedy}"));
        }
    }
}

fn is_name(name: &str) -> bool {
    (1..=MAX_NAME).contains(&name.len())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '-' | '_'))
        && !name.contains("__")
}
