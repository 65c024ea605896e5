//! TOML as a tree in which every value knows where it was given.

use std::collections::BTreeMap;

use toml::de::{DeTable, DeValue};

use crate::site::finding::{Findings, Place};

pub type Entries = BTreeMap<String, Node>;

pub struct Node {
    pub place: Place,
    pub value: Value,
}

pub enum Value {
    Text(String),
    /// From the environment, where everything is text: it takes the type that its key needs.
    Untyped(String),
    Integer(i64),
    Boolean(bool),
    List(Vec<Value>),
    Table(Entries),
    /// Of a type that no key takes.
    Other,
}

/// None after a syntax error, since what was recovered would give misleading findings.
pub fn parse(text: &str, file: &Place, findings: &Findings) -> Option<Entries> {
    let breaks: Vec<usize> = text.match_indices('\n').map(|(at, _)| at).collect();
    let line_of = |offset: usize| breaks.partition_point(|&at| at < offset) + 1;
    let (table, errors) = DeTable::parse_recoverable(text);
    if errors.is_empty() {
        return Some(entries(table.get_ref(), &|offset| file.at(line_of(offset))));
    }
    let lines: Vec<&str> = text.lines().collect();
    let mut first_on_line = BTreeMap::new();
    for error in &errors {
        first_on_line.entry(line_of(error.span().map_or(0, |span| span.start))).or_insert(error);
    }
    for (line, error) in first_on_line {
        // The error's own Display quotes the line, which may hold a secret.
        let remedy = remedy(lines.get(line - 1).unwrap_or(&""), error.message());
        findings.error(file.at(line), format_args!("not valid TOML ({}); {remedy}", error.message()));
    }
    None
}

fn remedy(line: &str, error: &str) -> &'static str {
    if line.contains(['“', '”', '‘', '’']) {
        "replace the curly quotes with straight ones (\")"
    } else if line.contains(['\u{a0}', '\u{200b}', '\u{feff}']) {
        "the line holds a non-breaking or invisible space, so type it afresh"
    } else if error.contains("duplicate") {
        "give each key and each table once"
    } else if line.contains('\\') {
        "write a path with forward slashes, or in single quotes"
    } else {
        "write `[table]` or `key = value`, with text and durations in double quotes"
    }
}

/// A list or an inline table, as given in an environment variable.
pub fn parse_value(text: &str, place: &Place) -> Option<Value> {
    DeValue::parse(text.trim()).ok().map(|parsed| value(parsed.get_ref(), &|_| place.clone()))
}

fn entries(table: &DeTable<'_>, place_of: &dyn Fn(usize) -> Place) -> Entries {
    let mut entries = Entries::new();
    for (key, item) in table {
        let node = Node { place: place_of(key.span().start), value: value(item.get_ref(), place_of) };
        entries.insert(key.get_ref().to_string(), node);
    }
    entries
}

fn value(parsed: &DeValue<'_>, place_of: &dyn Fn(usize) -> Place) -> Value {
    match parsed {
        DeValue::String(text) => Value::Text(text.to_string()),
        DeValue::Integer(number) => {
            i64::from_str_radix(number.as_str(), number.radix()).map_or(Value::Other, Value::Integer)
        }
        DeValue::Boolean(flag) => Value::Boolean(*flag),
        DeValue::Array(items) => {
            Value::List(items.iter().map(|item| value(item.get_ref(), place_of)).collect())
        }
        DeValue::Table(table) => Value::Table(entries(table, place_of)),
        DeValue::Float(_) | DeValue::Datetime(_) => Value::Other,
    }
}
