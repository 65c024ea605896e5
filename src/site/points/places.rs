//! Where a row is in a workbook. Its rows are numbered through all its sheets, and then stand in for a CSV's lines.

use std::sync::Arc;

use super::{COLUMNS, Column};
use crate::site::Place;

/// More than a sheet can have.
pub const ROWS_A_SHEET: usize = 1 << 21;

pub type Positions = [Option<usize>; COLUMNS.len()];

/// Empty for a CSV.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Places {
    pub(super) sheets: Vec<Arc<str>>,
    /// The line of each row of headings, with the positions of its columns.
    pub(super) tables: Vec<(usize, Positions)>,
    /// The position of each row's first cell that is not empty, in the order of their lines.
    pub(super) first_cells: Vec<(usize, usize)>,
}

impl Places {
    /// The sheet, if it is in a workbook, and the number that the user sees.
    pub fn row(&self, line: usize) -> (Option<&Arc<str>>, usize) {
        self.sheets.get(line / ROWS_A_SHEET).map_or((None, line), |sheet| (Some(sheet), line % ROWS_A_SHEET))
    }

    /// As a sentence has it.
    pub fn name(&self, line: usize) -> String {
        match self.row(line) {
            (Some(sheet), row) => format!("row {row} of sheet \"{sheet}\""),
            (None, line) => format!("line {line}"),
        }
    }

    /// Without a column, or where the table lacks it, the place is the row's first cell.
    pub fn place(&self, file: &Place, line: usize, column: Option<Column>) -> Place {
        let (Place::File { path, .. }, (Some(sheet), row)) = (file, self.row(line)) else {
            return file.at(line);
        };
        let above = self.tables.partition_point(|&(start, _)| start <= line).checked_sub(1);
        let headed = || *self.tables.get(above?)?.1.get(column? as usize)?;
        let first = || {
            let index = self.first_cells.binary_search_by_key(&line, |&(line, _)| line).ok()?;
            self.first_cells.get(index).map(|&(_, position)| position)
        };
        let cell = format!("{}{row}", letters(headed().or_else(first).unwrap_or(0)));
        Place::Cell { path: Arc::clone(path), sheet: Arc::clone(sheet), cell, row, order: line }
    }

    pub(super) fn cell(&self, file: &Place, line: usize, position: usize) -> Place {
        let mut place = self.place(file, line, None);
        if let Place::Cell { cell, row, .. } = &mut place {
            *cell = format!("{}{row}", letters(position));
        }
        place
    }
}

/// A for 0, and AA for 26.
fn letters(position: usize) -> String {
    let earlier = (position / 26).checked_sub(1).map(letters).unwrap_or_default();
    format!("{earlier}{}", char::from(b'A' + (position % 26) as u8))
}
