//! `--since`, as people write it.

use std::time::Duration;

use jiff::civil::{Date, DateTime, Time};
use jiff::tz::{Offset, TimeZone};

use crate::cli::duration;
use crate::host::clock::Timestamp;
use crate::record::stability::Since;

const HELP: &str = "write a time such as \"2026-01-15 09:00\", \"15/01/2026 09:00 GMT\", \
    2026-07-15T09:00+01:00, 09:00 or \"36h ago\"";
const ZONES: [(&str, i8); 3] = [("UTC", 0), ("GMT", 0), ("BST", 1)];

pub fn parse(text: &str, now: Timestamp) -> Result<Since, &'static str> {
    let text = text.trim();
    let ago = Duration::ZERO..=Duration::from_hours(24 * 3650);
    let exact = (text.parse::<jiff::Timestamp>().ok().map(|time| Timestamp(time.as_millisecond())))
        .or_else(|| Some(now - duration::parse(text.trim_end_matches("ago").trim_end(), ago)?));
    if let Some(time) = exact {
        return Ok(Since { time, is_utc_assumed: false });
    }
    let text = text.to_ascii_uppercase();
    let zoned = ZONES.iter().find_map(|&(name, hours)| Some((text.strip_suffix(name)?.trim_end(), hours)));
    let (civil, hours) = zoned.unwrap_or((&text, 0));
    let time = on_clock(civil, Offset::constant(hours).to_time_zone(), now).ok_or(HELP)?;
    Ok(Since { time, is_utc_assumed: zoned.is_none() })
}

/// A date alone is its midnight, and a time alone is the last time that the clock showed it.
fn on_clock(text: &str, zone: TimeZone, now: Timestamp) -> Option<Timestamp> {
    let at = |civil: DateTime| Some(Timestamp(zone.to_timestamp(civil).ok()?.as_millisecond()));
    let time = |text| ["%H:%M", "%H:%M:%S%.f"].iter().find_map(|form| Time::strptime(form, text).ok());
    if let Some(time) = time(text) {
        let today = zone.to_datetime(jiff::Timestamp::from_millisecond(now.0).ok()?).date();
        return at(today.to_datetime(time))
            .map(|at| if at > now { at - Duration::from_hours(24) } else { at });
    }
    let (day, clock) = text.split_once([' ', 'T']).unwrap_or((text, "00:00"));
    // A year of two digits could be a day.
    let date = |form| Date::strptime(form, day).ok().filter(|date| date.year() >= 1970);
    at(["%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y"].into_iter().find_map(date)?.to_datetime(time(clock.trim())?))
}
