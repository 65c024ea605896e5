//! Display Min, Display Max and Display Scale.

use super::row::Draft;
use super::{Column, Protocol, Report, Row};
use crate::points::{Kind, Range};

/// At Display Max (I5).
const COUNTS: f64 = 20_000.0;

pub fn of(draft: &Draft, protocols: &[Protocol], report: &Report<'_>) -> Option<Range> {
    let row = &draft.row;
    let kind = row.kind();
    if kind.is_binary() {
        if draft.cells.has(Column::DisplayMax) && draft.cells.has(Column::Units) {
            report.error(row.line, "a binary has no Display Max or Units; move the row to Analogue Inputs");
        }
        return Some(Range::BINARY);
    }
    for column in [Column::DisplayMin, Column::DisplayMax].into_iter().filter(|c| !draft.cells.has(*c)) {
        report
            .at(column)
            .error(row.line, format_args!("{column} is blank; give the range that the value can take"));
    }
    let (min, max) = (row.display_min?, row.display_max?);
    if min >= max {
        let remedy = "make Display Min the lower";
        report.error(
            row.line,
            format_args!("Display Min {min} to Display Max {max} is an empty range; {remedy}"),
        );
        return None;
    }
    if kind == Kind::Step && (min.fract() != 0.0 || max.fract() != 0.0) {
        report.error(row.line, "a step position is whole; make Display Min and Display Max whole numbers");
    }
    let scale = if row.address.is_some() {
        check_interval(row, report);
        sent_scale(draft, max, report)?
    } else {
        row.display_scale.unwrap_or(min.abs().max(max.abs()) / COUNTS)
    };
    let range = Range::new(min, max, scale);
    match range {
        None => report.error(row.line, "the range is too wide or Display Scale is not above 0; correct them"),
        Some(range) if row.address.is_some() && protocols.contains(&Protocol::Iec104) => {
            check_fits_iec104(row, range, report);
        }
        Some(_) => {}
    }
    range
}

fn sent_scale(draft: &Draft, max: f64, report: &Report<'_>) -> Option<f64> {
    let row = &draft.row;
    let is_step = row.kind() == Kind::Step;
    if !is_step && max <= 0.0 {
        report.error(
            row.line,
            format_args!("Display Max is {max}, but it sets the scale (I5); make it above 0"),
        );
        return None;
    }
    let needed = if is_step { 1.0 } else { max / COUNTS };
    // A part in a million is a fiftieth of a count at Display Max.
    if let Some(scale) = row.display_scale.filter(|scale| (scale - needed).abs() <= needed * 1e-6) {
        return Some(scale);
    }
    let given = match row.display_scale {
        Some(scale) => scale.to_string(),
        None if draft.cells.has(Column::DisplayScale) => return None,
        None => "blank".to_owned(),
    };
    let rule = if is_step {
        "a step position needs 1".to_owned()
    } else {
        format!("Display Max {max} needs {} ({max} / 20,000)", rounded(needed))
    };
    report.at(Column::DisplayScale).error(row.line, format_args!("Display Scale is {given}, but {rule}"));
    None
}

/// Without the noise of binary arithmetic.
pub fn rounded(number: f64) -> f64 {
    format!("{number:.11e}").parse().unwrap_or(number)
}

fn check_fits_iec104(row: &Row, range: Range, report: &Report<'_>) {
    if row.kind() == Kind::Step {
        if range.min() < -64.0 || range.max() > 63.0 {
            report.warn(row.line, "IEC 104 carries a step position from -64 to 63 only; narrow the range");
        }
        return;
    }
    let lowest = rounded(f64::from(i16::MIN) * range.scale());
    if range.min() < lowest {
        let (min, remedy) = (range.min(), "raise it, or raise Display Max and Display Scale");
        let message = format!(
            "Display Min {min} is below {lowest}, the least that IEC 104 carries at this scale; {remedy}"
        );
        report.at(Column::DisplayMin).error(row.line, message);
    }
}

fn check_interval(row: &Row, report: &Report<'_>) {
    let (actual, when) =
        if row.kind() == Kind::Step { (0.0, "on change (N2)") } else { (1.0, "every second (N1)") };
    if let Some(interval) = row.interval.filter(|interval| *interval != actual) {
        let column = Column::Interval;
        report.at(column).warn(
            row.line,
            format_args!("{column} is {interval}, but the point is sent {when}; write {actual}"),
        );
    }
}
