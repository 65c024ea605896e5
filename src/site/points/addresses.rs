//! The addresses that NESO sees (M10, I7).

use std::collections::HashMap;

use super::row::Draft;
use super::{Column, Protocol, Report, Row, Section};
use crate::points::Kind;

const RANGES: [(Section, u32, u32); 4] = [
    (Section::Analogue, 1000, 1699),
    (Section::Binary, 1700, 1799),
    (Section::Binary, 1800, 1899),
    (Section::Analogue, 1900, 1999),
];

pub fn check(drafts: &[Draft], protocols: &[Protocol], report: &Report<'_>) {
    let mut rows: HashMap<u32, &Row> = HashMap::new();
    for Draft { row, .. } in drafts {
        let Some(address) = row.address else { continue };
        let first = rows.entry(address).or_insert(row).line;
        if first != row.line {
            let message =
                format!("address {address} is also on {}; give each point its own", report.line(first));
            report.error(row.line, message);
        } else {
            check_range(row, address, protocols, report);
        }
    }
    if let Some(first) =
        drafts.first().filter(|_| !drafts.iter().any(|draft| draft.cells.has(Column::Address)))
    {
        report
            .error(first.row.line, "no row has an address, so nothing would be sent; give NESO's addresses");
    }
    for (section, start, end) in RANGES {
        let mut next = start;
        for (address, row) in (start..=end).filter_map(|address| Some((address, rows.get(&address)?))) {
            if address != next && row.section == section {
                let remedy = "NESO wants none (I7), so renumber unless it has agreed";
                report.warn(row.line, format_args!("address {address} leaves a gap from {next}; {remedy}"));
            }
            next = address + 1;
        }
    }
}

fn check_range(row: &Row, address: u32, protocols: &[Protocol], report: &Report<'_>) {
    let remedy = "renumber it unless NESO has agreed";
    if !RANGES
        .iter()
        .any(|(section, start, end)| *section == row.section && (*start..=*end).contains(&address))
    {
        let (ranges, kind) = match row.section {
            Section::Binary => ("1700-1899", "single point"),
            Section::Analogue => ("1000-1699 and 1900-1999", "measured value"),
        };
        report.warn(
            row.line,
            format_args!("address {address} is outside {ranges}, and is sent as a {kind}; {remedy}"),
        );
    } else if row.kind() == Kind::Double && protocols.contains(&Protocol::Mqtt) {
        report.warn(
            row.line,
            format_args!("address {address} is outside MQTT's 1700-1799 for binaries (M10); {remedy}"),
        );
    }
}
