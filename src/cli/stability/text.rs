//! The verdicts for a terminal.

use super::words::Words;
use crate::cli::output::{BOLD, Cell, PLAIN, RED, YELLOW, columns};
use crate::cli::status::{header, verdict_style};
use crate::host::text::printable;
use crate::record::stability::utc::time;
use crate::record::stability::{Judged, Outcome};

pub fn render(outcome: &Outcome) -> String {
    let mut text = format!("{BOLD}NESO's 48-hour stability test{BOLD:#}, at {} UTC\n", time(outcome.time));
    text += &notes("", &outcome.notes);
    for uplink in &outcome.uplinks {
        let (name, style) = (printable(&uplink.name), verdict_style(uplink.report.verdict));
        text += &format!("\n{BOLD}{name}{BOLD:#}: {style}{}{style:#}\n", uplink.verdict());
        if let Some(far_end) = &uplink.far_end {
            text += &format!("  With {}.\n", printable(&far_end.to_string()));
        }
        text += &format!("  {}\n{}", uplink.prospect(outcome.time), notes("  ", &uplink.notes));
        if let Some(period) = uplink.period() {
            text += &format!("  {period}.\n\n{}{}", allowances(uplink), gaps(uplink));
        }
    }
    text
}

fn notes(indent: &str, notes: &[String]) -> String {
    notes.iter().map(|note| format!("{indent}{YELLOW}{}{YELLOW:#}\n", printable(note))).collect()
}

fn allowances(uplink: &Judged) -> String {
    let mut rows = vec![header(&["RULE", "", "LIMIT", ">USED", ">LEFT"])];
    rows.extend(uplink.allowances().map(|rule| {
        let mut cells = Vec::from([rule.id, rule.what, rule.limit].map(Cell::new));
        cells.extend([rule.used, rule.left].map(|figure| Cell::new(figure).right()));
        cells.extend(rule.is_broken.then(|| Cell::new("broken").style(RED)));
        cells
    }));
    columns(2, &rows)
}

fn gaps(uplink: &Judged) -> String {
    let mut rows = vec![header(&["DISCONNECTED", "RECONNECTED", ">LENGTH", "CAUSE"])];
    rows.extend(uplink.gaps().into_iter().map(|gap| {
        let length = Cell::new(gap.length).right().style(if gap.is_too_long { RED } else { PLAIN });
        vec![Cell::new(gap.start), Cell::new(gap.end), length, Cell::new(gap.cause)]
    }));
    if uplink.report.gaps.is_empty() { String::new() } else { format!("\n{}", columns(2, &rows)) }
}
