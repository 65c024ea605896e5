//! The result, for people.

use crate::cli::output::{BOLD, Cell, DIM, YELLOW, columns};
use crate::host::text::printable;
use crate::tools::scan::listing::{Outstation, Point};
use crate::tools::scan::report::Report;

const CSV_ADVICE: &str = "Keep the rows that NESO needs, and give each its name, range and units, and a Source Scale in place of CHANGE.";

pub fn render(report: &Report) -> String {
    let mut parts: Vec<String> = report.outstations.iter().map(outstation).collect();
    if report.outstations.is_empty() {
        parts.push(format!("No outstation was read on {}.\n", printable(&report.port)));
    } else {
        parts.push(format!("{BOLD}For opmeter.toml{BOLD:#}\n\n{}", report.toml));
    }
    if !report.csv.is_empty() {
        parts.push(format!("{BOLD}For points.csv{BOLD:#}\n{CSV_ADVICE}\n\n{}", report.csv));
    }
    if !report.notes.is_empty() {
        parts.push(
            report
                .notes
                .iter()
                .map(|note| format!("{YELLOW}note:{YELLOW:#} {}\n", printable(note)))
                .collect(),
        );
    }
    parts.join("\n")
}

fn outstation(station: &Outstation) -> String {
    let mut facts = vec![match station.balanced {
        None => "IEC 104".to_owned(),
        Some(true) => "IEC 101 balanced".to_owned(),
        Some(false) => "IEC 101 unbalanced".to_owned(),
    }];
    facts.extend(
        station.baud.zip(station.parity).map(|(baud, parity)| format!("{baud} baud, parity {parity}")),
    );
    facts.extend(station.link_address.map(|address| format!("link address {address}")));
    facts.push(format!("common address {}", station.common_address));
    let mut text = format!("{BOLD}{}{BOLD:#}: {}\n", station.name, facts.join(", "));
    if let Some(link) = station.link_address_size {
        let Outstation { cause_size, common_address_size, ioa_size, .. } = station;
        text += &format!(
            "  octets: link address {link}, cause {cause_size}, common address {common_address_size}, IOA {ioa_size}\n"
        );
    }
    if station.points.is_empty() {
        return text + "  no points\n";
    }
    let is_structured = station.ioa_size == 3 && station.points.iter().any(|point| point.ioa > 0xffff);
    let node_item = if is_structured { "node/item" } else { "" };
    let headings =
        [Cell::new("IOA").right(), Cell::new(node_item), Cell::new("type"), Cell::new("raw").right()];
    let mut rows = vec![Vec::from(headings.map(|cell| cell.style(DIM)))];
    rows.extend(station.points.iter().map(|point| row(point, is_structured)));
    text + "\n" + &columns(2, &rows)
}

fn row(point: &Point, is_structured: bool) -> Vec<Cell> {
    let node_item = is_structured.then(|| format!("{}/{}", point.ioa % 256, point.ioa / 256));
    let mut remarks = point.flags.clone();
    remarks.extend((!point.interrogated).then_some("not in the interrogation"));
    vec![
        Cell::new(point.ioa.to_string()).right(),
        Cell::new(node_item.unwrap_or_default()),
        Cell::new(format!("{} ({})", point.kind, point.type_id)),
        Cell::new(if point.raw.is_null() { "not a number".to_owned() } else { point.raw.to_string() })
            .right(),
        Cell::new(remarks.join(", ").replace('_', " ")).style(YELLOW),
    ]
}
