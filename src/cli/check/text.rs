//! The report for a reader: findings, links, points, verdict.

use std::io::{self, Write};

use super::points::{Point, Read};
use super::report::{Line, Report};
use crate::host::text::printable;
use crate::site::{MAX_LISTED, Severity};

/// Every sub-unit names its total, so the total need not name them all.
const MEMBERS_NAMED: usize = 4;

pub fn write(out: &mut impl Write, report: &Report<'_>) -> io::Result<()> {
    for finding in report.findings {
        writeln!(out, "{}: {finding}", finding.severity.word())?;
    }
    if !report.findings.is_empty() {
        writeln!(out)?;
    }
    for line in &report.lines {
        write_line(out, line)?;
    }
    for uplink in &report.uplinks {
        writeln!(
            out,
            "Uplink {} sends {}\n  {}\n",
            uplink.name,
            printable(&uplink.file),
            uplink.description
        )?;
    }
    for list in &report.lists {
        writeln!(out, "List {}: {}", printable(&list.file), counted(list.points.len(), "point"))?;
        for (key, value) in &list.header {
            writeln!(out, "  {}: {}", printable(key), printable(value))?;
        }
        writeln!(out)?;
        for point in &list.points {
            write_point(out, point)?;
        }
    }
    let [errors, warnings] = [Severity::Error, Severity::Warning].map(|severity| {
        match report.findings.iter().filter(|finding| finding.severity == severity).count() {
            count if count > MAX_LISTED => format!("over {MAX_LISTED} {}s", severity.word()),
            count => counted(count, severity.word()),
        }
    });
    writeln!(out, "The site {}: {errors}, {warnings}.", if report.ok { "passes" } else { "cannot run" })
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn write_line(out: &mut impl Write, line: &Line<'_>) -> io::Result<()> {
    let (port, stations) = (printable(&line.port), line.outstations.join(", "));
    writeln!(out, "Line {port} at {} baud: {} from {stations}", line.baud, counted(line.points, "point"))?;
    let (cycle, limit) = (line.worst_cycle_seconds, line.fail_after_seconds);
    writeln!(out, "  worst poll cycle {cycle:.2} s, against a fail_after of {limit} s")?;
    writeln!(out, "  {} carried in {:.2} s\n", counted(line.analogues, "analogue"), line.analogues_seconds)
}

/// A name or unit with a control character is an error, so none comes here.
fn write_point(out: &mut impl Write, point: &Point<'_>) -> io::Result<()> {
    writeln!(out, "{} ({})", point.name, printable(&point.place))?;
    match point.source {
        // Only three octets make a structured address.
        Some(Read { outstation, ioa }) if ioa > 0xffff && (1..=254).contains(&(ioa % 256)) => {
            writeln!(out, "  source   {outstation}:{ioa}, or {}/{} as node/item", ioa % 256, ioa / 256)?;
        }
        Some(Read { outstation, ioa }) => writeln!(out, "  source   {outstation}:{ioa}")?,
        None => {
            let named: Vec<_> = point.members.iter().copied().take(MEMBERS_NAMED).collect();
            let more = point.members.len() - named.len();
            let rest = if more > 0 { format!(" and {more} more") } else { String::new() };
            writeln!(out, "  from     {}{rest}", named.join(", "))?;
        }
    }
    writeln!(out, "  value    {}", point.formula)?;
    if !point.kind.is_binary() {
        let space = if point.units.is_empty() { "" } else { " " };
        writeln!(out, "  range    {} to {}{space}{}", point.min, point.max, point.units)?;
    }
    if let Some(total) = point.total {
        writeln!(out, "  total    {total}")?;
    }
    for sent in &point.sent {
        writeln!(out, "  sent     on {}, {}", sent.uplink, sent.description)?;
    }
    if point.sent.is_empty() {
        writeln!(out, "  sent     never, as it has no address")?;
    }
    writeln!(out)
}
