//! The keys of an outstation that say what is asked of it, and how often.

use std::time::Duration;

use super::table::Table;
use super::tree::Value;
use super::value::{Parsed, choice, duration, integer};
use crate::site::points::structured_address;
use crate::site::{CounterMode, Counters};

/// A period, or `"never"` to turn off what the profile turns on.
pub fn period(table: &mut Table<'_>, key: &'static str, default: Option<Duration>) -> Option<Duration> {
    let parse = |value: &Value| match choice(&[("never", ())])(value) {
        Ok(()) => Ok(None),
        Err(_) => duration("1s", "24h")(value).map(Some).map_err(|need| format!("\"never\", or {need}")),
    };
    table.get(key, parse).unwrap_or(default)
}

pub fn counters(table: &mut Table<'_>) -> Option<Counters> {
    let mode =
        table.get("counter_mode", choice(&[("read", CounterMode::Read), ("freeze", CounterMode::Freeze)]));
    if mode.is_some() && !table.has("counters_every") {
        table
            .error("counter_mode", "has no effect alone; add `counters_every`, like counters_every = \"1m\"");
    }
    Some(Counters { every: period(table, "counters_every", None)?, mode: mode.unwrap_or(CounterMode::Read) })
}

pub fn overflow_point(table: &mut Table<'_>, most: u32) -> Option<u32> {
    let parse = |value: &Value| -> Parsed<u32> {
        let structured = if let Value::Text(text) = value { structured_address(text) } else { None };
        (structured
            .filter(|address| (1..=most).contains(address))
            .map_or_else(|| integer(0..=most)(value), Ok))
        .map_err(|need| format!("{need}, or \"node/item\""))
    };
    table.get("overflow_point", parse)
}
