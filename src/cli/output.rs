//! Results on their way to standard output. Styles are dropped unless it is a terminal.

use std::io::{self, BufWriter, Write};
use std::process::ExitCode;

use anstyle::{AnsiColor, Style};
use serde::Serialize;

use crate::host::text::printable;

pub const PLAIN: Style = Style::new();
pub const BOLD: Style = Style::new().bold();
pub const DIM: Style = Style::new().dimmed();
pub const GREEN: Style = AnsiColor::Green.on_default();
pub const YELLOW: Style = AnsiColor::Yellow.on_default();
pub const RED: Style = AnsiColor::Red.on_default().bold();

/// A longer cell sticks out of its column, so that it does not widen every row.
const MAX_COLUMN: usize = 60;

/// Prints `text` and gives `status`, or a failure if it cannot be written. A closed pipe is no failure.
pub fn print(text: &str, status: ExitCode) -> ExitCode {
    let mut out = anstream::stdout().lock();
    finish(out.write_all(text.as_bytes()).and_then(|()| out.flush()), status)
}

/// As `print`, for indented JSON.
pub fn print_json(value: &impl Serialize, status: ExitCode) -> ExitCode {
    let mut out = BufWriter::new(io::stdout().lock());
    let written = serde_json::to_writer_pretty(&mut out, value).map_err(io::Error::from);
    finish(written.and_then(|()| writeln!(out)).and_then(|()| out.flush()), status)
}

/// The exit status of a command that has written its result by itself.
pub fn finish(written: io::Result<()>, status: ExitCode) -> ExitCode {
    match written {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            super::fail(format_args!("cannot print: {error}"))
        }
        _ => status,
    }
}

/// One cell of `columns`. Its text is made printable.
#[derive(Clone, Debug)]
pub struct Cell {
    text: String,
    style: Style,
    is_right: bool,
}

impl Cell {
    pub fn new(text: impl AsRef<str>) -> Self {
        Self { text: printable(text.as_ref()).into_owned(), style: PLAIN, is_right: false }
    }

    pub fn style(self, style: Style) -> Self {
        Self { style, ..self }
    }

    /// Aligns it as a number.
    pub fn right(self) -> Self {
        Self { is_right: true, ..self }
    }
}

/// A line for each row, with its cells aligned two spaces apart. A column with no text takes no room.
pub fn columns(indent: usize, rows: &[Vec<Cell>]) -> String {
    let mut widths = vec![0; rows.iter().map(Vec::len).max().unwrap_or(0)];
    for row in rows {
        for (width, cell) in widths.iter_mut().zip(row) {
            *width = cell.text.chars().count().min(MAX_COLUMN).max(*width);
        }
    }
    let mut lines = String::new();
    for row in rows {
        // Spaces are written only once text follows them.
        let mut owed = indent;
        for (&width, Cell { text, style, is_right }) in
            widths.iter().zip(row).filter(|(width, _)| **width > 0)
        {
            let padding = width.saturating_sub(text.chars().count());
            let (before, after) = if *is_right { (padding, 0) } else { (0, padding) };
            owed += before;
            if !text.is_empty() {
                lines += &format!("{:owed$}{style}{text}{style:#}", "");
                owed = 0;
            }
            owed += after + 2;
        }
        lines.push('\n');
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_align_by_characters_and_leave_no_trailing_space() {
        let row = |name, value, note| {
            vec![Cell::new(name), Cell::new(""), Cell::new(value).right(), Cell::new(note)]
        };
        let rows = [row("Café", "1.5", ""), row("a\nb c", "-20.25", "held")];
        assert_eq!(columns(1, &rows), " Café       1.5\n a\\nb c  -20.25  held\n");
    }
}
