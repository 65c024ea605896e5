//! Text into rows of tidy cells, whatever the separator.

use std::borrow::Cow;

use csv::{ReaderBuilder, StringRecord};

use super::{Report, columns};

/// Rows that are not empty.
const MAX_ROWS: usize = 250_000;
/// Characters.
const MAX_CELL: usize = 1000;
/// Bytes: enough for a row padded to the last column of a spreadsheet.
const MAX_LINE: usize = 64 * 1024;

/// Calls `visit` with the line and the cells of each row that is not empty. None if the rest cannot be read.
pub fn read(text: &str, report: &Report<'_>, visit: impl FnMut(usize, &[Cow<'_, str>])) -> Option<()> {
    let refuse = |line, message: &str| {
        report.error(line, message);
        None
    };
    if let Some(index) = text.lines().position(|line| line.len() > MAX_LINE) {
        return refuse(
            index + 1,
            "the line is longer than the limit of 64 KiB; check that this is a point list",
        );
    }
    let declared = declared_separator(text);
    let mut reader = ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator(text))
        .from_reader(text.as_bytes());
    let mut record = StringRecord::new();
    let mut rows = Rows::new(visit);
    loop {
        let start = reader.position().clone();
        let more = reader.read_record(&mut record);
        let raw = text.get(start.byte() as usize..reader.position().byte() as usize).unwrap_or_default();
        // The reader counts the empty lines that it skips as part of the next record.
        let line = start.line() as usize + raw.bytes().take_while(|byte| *byte == b'\n').count();
        match more {
            Ok(true) if line == 1 && declared.is_some() => continue,
            Ok(true) => {}
            Ok(false) => return Some(()),
            Err(error) => {
                return refuse(line, &format!("not valid CSV ({error}); save the file again as CSV"));
            }
        }
        if record.iter().any(|cell| swallows_rows(cell, raw)) {
            return refuse(
                line,
                "a quote (\") opens here and is not closed in its cell; close it or remove it",
            );
        }
        rows.pass_on(line, record.iter(), report)?;
    }
}

/// Tidies rows from any kind of file, holds them to the limits, and passes on those that are not empty.
pub struct Rows<V> {
    visit: V,
    count: usize,
}

impl<V: FnMut(usize, &[Cow<'_, str>])> Rows<V> {
    pub fn new(visit: V) -> Self {
        Self { visit, count: 0 }
    }

    pub fn pass_on<'a>(
        &mut self,
        line: usize,
        cells: impl Iterator<Item = &'a str>,
        report: &Report<'_>,
    ) -> Option<()> {
        let cells: Vec<_> = cells.map(tidy).collect();
        if let Some(position) =
            cells.iter().position(|cell| cell.len() > MAX_CELL && cell.chars().count() > MAX_CELL)
        {
            let message =
                format_args!("a cell is longer than the limit of {MAX_CELL} characters; shorten it");
            report.findings.error(report.cell(line, position), message);
            return None;
        }
        if let Some(last) = cells.iter().rposition(|cell| !cell.is_empty()) {
            self.count += 1;
            if self.count > MAX_ROWS {
                report.error(
                    line,
                    format_args!("the file has more than the limit of {MAX_ROWS} rows; split it"),
                );
                return None;
            }
            (self.visit)(line, cells.get(..=last).unwrap_or_default());
        }
        Some(())
    }
}

pub fn separator(text: &str) -> u8 {
    declared_separator(text).unwrap_or_else(|| detect_separator(text))
}

/// Excel's `sep=;` line, which it may quote or pad when it saves the file again.
fn declared_separator(text: &str) -> Option<u8> {
    let first = text.lines().next()?.trim_start_matches(['"', ' ']).to_ascii_lowercase();
    first.strip_prefix("sep=")?.bytes().next().filter(|byte| b",;\t|".contains(byte))
}

/// The one that parts the first row of headings. Counting would be misled by decimal commas and titles.
fn detect_separator(text: &str) -> u8 {
    let parts = |line: &str, separator: u8| columns::are_headings(line.split(char::from(separator)));
    text.lines()
        .find_map(|line| b",;\t".iter().copied().find(|separator| parts(line, *separator)))
        .unwrap_or(b',')
}

/// A cell may hold a line break, but only between proper quotes. The reader itself forgives a stray one.
fn swallows_rows(cell: &str, raw: &str) -> bool {
    cell.trim_end().contains('\n') && {
        let quoted = format!("\"{}\"", cell.replace('"', "\"\""));
        !raw.contains(&quoted)
    }
}

/// Single spaces between words and none around them, with nothing invisible.
fn tidy(cell: &str) -> Cow<'_, str> {
    let mut cell = cell.trim();
    // After padding, the reader takes quotes for text.
    if let Some(inner) = cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'))
        && !inner.contains('"')
    {
        cell = inner.trim();
    }
    if cell.bytes().all(|byte| matches!(byte, b' '..=b'~')) && !cell.contains("  ") {
        return Cow::Borrowed(cell);
    }
    let visible = cell.replace(['\u{ad}', '\u{200b}', '\u{200e}', '\u{200f}', '\u{2060}', '\u{feff}'], "");
    Cow::Owned(visible.split_whitespace().collect::<Vec<_>>().join(" "))
}
