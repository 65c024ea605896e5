//! Refuses a workbook that would grow past the limits, before it is unpacked into memory.
//!
//! It can grow three ways: its parts are compressed, many cells can share one text, and an `.ods` repeats cells and rows.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

use super::{Cell, Error, ROWS_A_SHEET, damaged};
use crate::site::points::MAX_FILE;

const UNPACKED: Error = Error::TooLarge("64 MiB once unpacked");
/// With the empty ones between them. That is 16 columns of the most rows that a CSV may have.
const MAX_CELLS: u64 = 4_000_000;
const CELLS: Error = Error::TooLarge("4,000,000 cells");

pub(super) enum Format {
    Xlsx,
    Ods,
}

#[derive(Default)]
pub(super) struct Budget {
    cells: u64,
    text: u64,
}

impl Budget {
    fn spend(&mut self, cells: u64, text: u64) -> Result<(), Error> {
        (self.cells, self.text) = (self.cells.saturating_add(cells), self.text.saturating_add(text));
        match self {
            Self { cells, .. } if *cells > MAX_CELLS => Err(CELLS),
            Self { text, .. } if *text > MAX_FILE => Err(UNPACKED),
            _ => Ok(()),
        }
    }

    /// The empty cells since the one `before` count too.
    pub fn spend_on(&mut self, cell: Option<&Cell>, before: Option<&Cell>) -> Result<(), Error> {
        let Some(Cell { row, position, text }) = cell else { return Ok(()) };
        if row + 1 >= ROWS_A_SHEET {
            return Err(CELLS);
        }
        let from = before.filter(|before| before.row == *row && before.position < *position);
        let cells = position + 1 - from.map_or(0, |before| before.position + 1);
        self.spend(cells as u64, text.as_ref().map_or_else(String::len, String::len) as u64)
    }
}

pub(super) fn check(bytes: &[u8]) -> Result<Format, Error> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    if archive.decompressed_size().is_some_and(|size| size > MAX_FILE.into()) {
        return Err(UNPACKED);
    }
    // The sizes that it declares may be false.
    let mut budget = Budget::default();
    for index in 0..archive.len() {
        let mut part = archive.by_index(index).map_err(damaged)?.take(MAX_FILE + 1);
        budget.spend(0, io::copy(&mut part, &mut io::sink()).map_err(damaged)?)?;
    }
    let Ok(content) = archive.by_name("content.xml") else { return Ok(Format::Xlsx) };
    check_repeats(BufReader::new(content)).map(|()| Format::Ods)
}

/// The part of an `.ods` sheet that has been read. It is held as a rectangle from its first cell to its last value.
#[derive(Default)]
struct Extent {
    rows: u64,
    row_repeats: u64,
    columns: u64,
    cell_repeats: u64,
    /// To the last value.
    height: u64,
    width: u64,
}

fn check_repeats(content: impl BufRead) -> Result<(), Error> {
    let mut reader = quick_xml::Reader::from_reader(content);
    let (mut budget, mut sheet, mut buffer) = (Budget::default(), Extent::default(), Vec::new());
    loop {
        buffer.clear();
        let area = sheet.height.saturating_mul(sheet.width);
        let text = match reader.read_event_into(&mut buffer).map_err(damaged)? {
            Event::Start(tag) | Event::Empty(tag) => sheet.follow(&tag)?,
            Event::Text(text) => text.len() as u64,
            Event::CData(text) => text.len() as u64,
            Event::GeneralRef(text) => text.len() as u64,
            Event::End(tag) if tag.name().as_ref() == "table:table" => {
                sheet = Extent::default();
                0
            }
            Event::Eof => return Ok(()),
            _ => 0,
        };
        let copies = sheet.row_repeats.saturating_mul(sheet.cell_repeats).max(1);
        budget.spend(
            sheet.height.saturating_mul(sheet.width).saturating_sub(area),
            text.saturating_mul(copies),
        )?;
    }
}

impl Extent {
    /// Gives how much text the tag stands for.
    fn follow(&mut self, tag: &BytesStart<'_>) -> Result<u64, Error> {
        let value = |name: &str| {
            tag.try_get_attribute(name).map_err(damaged).map(|found| found.map(|found| found.value))
        };
        let count = |name| value(name)?.map_or(Ok(1), |count| count.parse::<u64>().map_err(damaged));
        match tag.name().as_ref() {
            "table:table-row" => {
                (self.row_repeats, self.columns, self.cell_repeats) =
                    (count("table:number-rows-repeated")?.max(1), 0, 0);
                self.rows = self.rows.saturating_add(self.row_repeats);
            }
            "table:table-cell" | "table:covered-table-cell" => {
                let repeats = count("table:number-columns-repeated")?;
                (self.columns, self.cell_repeats) = (self.columns.saturating_add(repeats), 0);
                let mut text = 0;
                for attribute in tag.attributes().with_checks(false) {
                    let attribute = attribute.map_err(damaged)?;
                    let name: &str = attribute.key.as_ref();
                    if name.contains("value") || name == "table:formula" {
                        (self.height, self.width, self.cell_repeats) =
                            (self.rows, self.width.max(self.columns), repeats);
                        text += attribute.value.len() as u64;
                    }
                }
                return Ok(text);
            }
            "text:s" => return count("text:c"),
            "text:p" | "text:tab" | "text:line-break" => return Ok(1),
            _ => {}
        }
        Ok(0)
    }
}
