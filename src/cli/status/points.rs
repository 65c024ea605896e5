//! The tables that grow with the site: points, totals and unmapped addresses.

use super::text::{header, number};
use crate::cli::duration::brief;
use crate::cli::output::{Cell, DIM, GREEN, RED, YELLOW, columns};
use crate::host::clock::Timestamp;
use crate::host::text::printable;
use crate::monitor::status::{HeldSubUnit, ListStatus, OutstationStatus, PointStatus, TotalStatus};
use crate::points::{Quality, RawStatus, StandIn};

pub fn count(list: &ListStatus) -> String {
    let count = |quality| list.points.iter().filter(|point| point.quality == quality).count();
    let [good, suspect, invalid] = [Quality::Good, Quality::Suspect, Quality::Invalid].map(count);
    format!("{good} Good, {suspect} Suspect, {invalid} Invalid")
}

/// In the CSV's order. If some must be left out, the Good go first.
pub fn table(points: &[PointStatus], limit: usize) -> String {
    let mut shown: Vec<_> = points.iter().enumerate().collect();
    shown.sort_by_key(|(_, point)| point.quality == Quality::Good);
    shown.truncate(limit);
    shown.sort_by_key(|(index, _)| *index);
    let mut rows =
        vec![header(&[">ADDRESS", "NAME", "SOURCE", ">RAW", "", ">VALUE", "", "QUALITY", ">AGE", "REASON"])];
    rows.extend(shown.into_iter().map(|(_, point)| row(point)));
    columns(2, &rows) + &left_out(points.len(), limit)
}

fn row(point: &PointStatus) -> Vec<Cell> {
    let dash = || "-".to_owned();
    let value = match point.kind.is_binary() {
        true if point.value == 0.0 => "open".into(),
        true => "closed".into(),
        false => number(point.value),
    };
    let quality = match point.quality {
        Quality::Good => Cell::new("Good").style(GREEN),
        Quality::Suspect => Cell::new("Suspect").style(YELLOW),
        Quality::Invalid => Cell::new("Invalid").style(RED),
    };
    vec![
        Cell::new(point.address.map_or_else(dash, |address| address.to_string())).right(),
        Cell::new(&point.name),
        Cell::new(&point.source),
        Cell::new(point.raw.as_ref().map_or_else(dash, raw)).right(),
        Cell::new(point.raw.as_ref().map_or("", |raw| &raw.type_name)).style(DIM),
        Cell::new(value).right(),
        Cell::new(&point.units),
        quality,
        Cell::new(point.age_ms.map_or_else(dash, brief)).right(),
        Cell::new(point.explanation.as_deref().unwrap_or_default()),
    ]
}

fn raw(raw: &RawStatus) -> String {
    raw.value.map_or_else(|| "not finite".into(), number)
}

pub fn unmapped(outstations: &[OutstationStatus], limit: usize) -> String {
    let all =
        || outstations.iter().flat_map(|station| station.unmapped.iter().map(move |one| (station, one)));
    let mut rows = vec![header(&["SOURCE", ">RAW", ""])];
    rows.extend(all().take(limit).map(|(station, one)| {
        vec![
            Cell::new(station.source(one.address)),
            Cell::new(raw(&one.raw)).right(),
            Cell::new(&one.raw.type_name).style(DIM),
        ]
    }));
    match all().count() {
        0 => String::new(),
        count => columns(2, &rows) + &left_out(count, limit),
    }
}

/// Those with a failed sub-unit come first.
pub fn totals(now: Timestamp, totals: &[TotalStatus], limit: usize) -> String {
    let mut sorted: Vec<_> = totals.iter().collect();
    sorted.sort_by_key(|total| total.holding.is_empty());
    let (mut text, mut room) = (String::new(), limit);
    for TotalStatus { name, units, members, holding } in sorted {
        if room == 0 {
            break;
        }
        let (live, style) =
            (members.saturating_sub(holding.len()), if holding.is_empty() { GREEN } else { YELLOW });
        text += &format!("  {}: {style}{live} of {members} sub-units live{style:#}\n", printable(name));
        let rows: Vec<_> = holding.iter().take(room - 1).map(|member| held(now, member, units)).collect();
        text += &columns(4, &rows);
        room -= 1 + rows.len();
    }
    text + &left_out(totals.iter().map(|total| 1 + total.holding.len()).sum(), limit)
}

fn held(now: Timestamp, sub_unit: &HeldSubUnit, units: &str) -> Vec<Cell> {
    let age = sub_unit.time.map(|time| format!(", {} old", brief(now.millis_since(time))));
    let using = match sub_unit.using {
        StandIn::Override => Cell::new("override"),
        StandIn::LastGood => Cell::new(format!("last good value{}", age.unwrap_or_default())),
        StandIn::Nothing => Cell::new("no value: `opmeter override set` gives it one").style(RED),
    };
    vec![
        Cell::new(&sub_unit.name),
        Cell::new(sub_unit.value.map_or_else(|| "-".into(), number)).right(),
        Cell::new(sub_unit.value.map_or("", |_| units)),
        using,
    ]
}

fn left_out(count: usize, limit: usize) -> String {
    match count.saturating_sub(limit) {
        0 => String::new(),
        more => {
            format!("  {DIM}and {more} more: give a name or --problems, or pipe to `less` for all{DIM:#}\n")
        }
    }
}
