//! The disconnects for a spreadsheet.

use std::io;

use crate::host::text::printable;
use crate::record::stability::Outcome;

pub fn render(outcome: &Outcome) -> io::Result<Vec<u8>> {
    let mut table = ::csv::Writer::from_writer(Vec::new());
    table.write_record(["uplink", "start", "end", "length_s", "cause"])?;
    for uplink in &outcome.uplinks {
        for gap in &uplink.report.gaps {
            table.write_record([
                inert(&uplink.name),
                gap.start.to_string(),
                gap.end.map(|end| end.to_string()).unwrap_or_default(),
                format!("{:.3}", gap.length_ms as f64 / 1000.0),
                inert(&gap.cause),
            ])?;
        }
    }
    table.into_inner().map_err(|error| error.into_error())
}

/// A cause can quote a peer. Some spreadsheets start a new cell at a semicolon, so none is left.
fn inert(text: &str) -> String {
    let text = printable(text).replace(';', ",");
    if text.starts_with(char::is_alphanumeric) { text } else { format!("'{text}") }
}
