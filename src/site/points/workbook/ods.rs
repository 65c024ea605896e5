//! What calamine does not tell of an `.ods` cell, though it would otherwise pass for a blank or a single value.

use std::io::{BufReader, Cursor};

use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

use super::{Error, damaged};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Oddity {
    Uncalculated,
    MergedOver { rows: usize },
}

/// Each such cell's row and position.
type Oddities = Vec<(usize, usize, Oddity)>;

/// For each sheet, in order.
pub(super) fn oddities(bytes: &[u8]) -> Result<Vec<Oddities>, Error> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let mut reader =
        quick_xml::Reader::from_reader(BufReader::new(archive.by_name("content.xml").map_err(damaged)?));
    let (mut sheets, mut buffer) = (Vec::<Vec<_>>::new(), Vec::new());
    let (mut row, mut next_row, mut position) = (0, 0_usize, 0_usize);
    loop {
        buffer.clear();
        let (tag, is_empty) = match reader.read_event_into(&mut buffer).map_err(damaged)? {
            Event::Start(tag) => (tag, false),
            Event::Empty(tag) => (tag, true),
            Event::Eof => return Ok(sheets),
            _ => continue,
        };
        match tag.name().as_ref() {
            "table:table" => {
                sheets.push(Vec::new());
                next_row = 0;
            }
            "table:table-row" => {
                (row, position) = (next_row, 0);
                next_row = row.saturating_add(count(&tag, "table:number-rows-repeated"));
            }
            "table:table-cell" | "table:covered-table-cell" => {
                if let (Some(sheet), Some(oddity)) = (sheets.last_mut(), oddity(&tag, is_empty)) {
                    sheet.push((row, position, oddity));
                }
                position = position.saturating_add(count(&tag, "table:number-columns-repeated"));
            }
            _ => {}
        }
    }
}

fn oddity(cell: &BytesStart<'_>, is_empty: bool) -> Option<Oddity> {
    if is_empty
        && attribute(cell, "table:formula").is_some()
        && attribute(cell, "office:value-type").is_none()
    {
        Some(Oddity::Uncalculated)
    } else {
        let rows = count(cell, "table:number-rows-spanned");
        (rows > 1).then_some(Oddity::MergedOver { rows })
    }
}

fn attribute(tag: &BytesStart<'_>, name: &str) -> Option<String> {
    Some(tag.try_get_attribute(name).ok()??.value.into_owned())
}

fn count(tag: &BytesStart<'_>, name: &str) -> usize {
    attribute(tag, name).and_then(|count| count.parse().ok()).unwrap_or(1)
}
