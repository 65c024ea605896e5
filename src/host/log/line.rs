//! One log line. Whatever its fields hold, it stays one line.

use std::fmt::Debug;
use std::hash::{DefaultHasher, Hash, Hasher};

use serde_json::Value;
use tracing::Level;
use tracing::field::{Field, Visit};

use crate::host::clock::Timestamp;
use crate::host::text::printable;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Text,
    Json,
}

/// The fields that say what a line is about. Repeats are limited for each such thing separately.
const SUBJECTS: [&str; 4] = ["outstation", "uplink", "port", "subject"];

#[derive(Default)]
pub(super) struct Line {
    /// Marked by the field `audit`: what an operator did, of which no repeat is left out.
    pub is_audit: bool,
    message: String,
    fields: Vec<(&'static str, Value)>,
}

impl Line {
    pub fn topic(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        self.message.hash(&mut hasher);
        self.fields
            .iter()
            .filter(|(name, _)| SUBJECTS.contains(name))
            .for_each(|field| field.hash(&mut hasher));
        hasher.finish()
    }

    /// Adds a count, unless it is 0.
    pub fn count(&mut self, name: &'static str, count: u64) {
        self.fields.extend((count > 0).then(|| (name, count.into())));
    }

    pub fn render(self, format: Format, time: Timestamp, level: Level) -> String {
        let fields = self.fields.into_iter();
        match format {
            Format::Text => {
                let fields: String =
                    fields.map(|(name, value)| format!(" {name}={}", bare(&value))).collect();
                format!("{time} {level:>5} {}\n", printable(&(self.message + &fields)))
            }
            Format::Json => {
                let fields: String = fields.map(|(name, value)| format!(",\"{name}\":{value}")).collect();
                let message = Value::from(self.message);
                format!("{{\"time\":\"{time}\",\"level\":\"{level}\",\"message\":{message}{fields}}}\n")
            }
        }
    }

    fn add(&mut self, field: &Field, value: impl Into<Value>) {
        match (field.name(), value.into()) {
            ("message", Value::String(message)) => self.message = message,
            ("audit", _) => self.is_audit = true,
            field => self.fields.push(field),
        }
    }
}

/// A single word needs no quotes.
fn bare(value: &Value) -> String {
    match value.as_str() {
        Some(word) if !word.is_empty() && !word.contains([' ', '"', '=']) => word.to_owned(),
        _ => value.to_string(),
    }
}

impl Visit for Line {
    fn record_debug(&mut self, field: &Field, value: &dyn Debug) {
        self.add(field, format!("{value:?}"));
    }

    fn record_str(&mut self, field: &Field, value: &str) {
        self.add(field, value);
    }

    fn record_i64(&mut self, field: &Field, value: i64) {
        self.add(field, value);
    }

    fn record_u64(&mut self, field: &Field, value: u64) {
        self.add(field, value);
    }

    fn record_f64(&mut self, field: &Field, value: f64) {
        self.add(field, value);
    }

    fn record_bool(&mut self, field: &Field, value: bool) {
        self.add(field, value);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn hostile() -> Line {
        let fields =
            vec![("outstation", "a\nb\u{1b}[2J".into()), ("remedy", "say \"x\"".into()), ("count", 3.into())];
        Line { message: "failed".into(), fields, is_audit: false }
    }

    #[test]
    fn text_from_a_user_cannot_forge_a_line_or_steer_a_terminal() {
        assert_eq!(
            hostile().render(Format::Text, Timestamp(1_500), Level::WARN),
            "1970-01-01T00:00:01.500Z  WARN failed outstation=a\\nb\\u{1b}[2J remedy=\"say \\\"x\\\"\" count=3\n"
        );
    }

    #[test]
    fn a_json_line_gives_back_each_field_as_it_was() {
        let line: Value =
            serde_json::from_str(&hostile().render(Format::Json, Timestamp(0), Level::INFO)).unwrap();
        let expected = serde_json::json!({"time": "1970-01-01T00:00:00.000Z", "level": "INFO", "message": "failed",
            "outstation": "a\nb\u{1b}[2J", "remedy": "say \"x\"", "count": 3});
        assert_eq!(line, expected);
    }
}
