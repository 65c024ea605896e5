//! The cells of a point, each read on its own.

use super::columns::Cells;
use super::number::{self, Marks};
use super::{Column, Report, Row};
use crate::host::text::is_unprintable;

pub const MAX_IOA: u32 = 0xff_ffff;

const NUMBERS: [Column; 6] = [
    Column::DisplayMin,
    Column::DisplayMax,
    Column::DisplayScale,
    Column::SourceScale,
    Column::SourceOffset,
    Column::Weight,
];

/// A cell that cannot be read has been reported, and is None here; `cells` tells it from a blank one.
pub struct Draft {
    pub row: Row,
    pub cells: Cells,
    pub source_scale: Option<f64>,
    pub source_offset: Option<f64>,
    pub invert: bool,
    pub weight: Option<f64>,
}

pub fn read_all(rows: Vec<Cells>, report: &Report<'_>) -> Vec<Draft> {
    let mut marks = Marks::default();
    for cells in &rows {
        NUMBERS.iter().for_each(|column| marks.observe(cells.get(*column)));
    }
    rows.into_iter().map(|cells| read(cells, marks, report)).collect()
}

fn read(cells: Cells, marks: Marks, report: &Report<'_>) -> Draft {
    let reader = Reader { cells: &cells, marks, report };
    let row = Row {
        line: cells.line,
        section: cells.section,
        address: reader.address(),
        name: reader.text(Column::Name),
        bmu: reader.text(Column::Bmu),
        normally_open: reader.flag(Column::NormallyOpen),
        display_min: reader.number(Column::DisplayMin),
        display_max: reader.number(Column::DisplayMax),
        display_scale: reader.number(Column::DisplayScale),
        units: reader.text(Column::Units),
        interval: reader.number(Column::Interval),
    };
    Draft {
        row,
        source_scale: reader.number(Column::SourceScale),
        source_offset: reader.number(Column::SourceOffset),
        invert: reader.flag(Column::Invert).unwrap_or(false),
        weight: reader.number(Column::Weight),
        cells,
    }
}

struct Reader<'a> {
    cells: &'a Cells,
    marks: Marks,
    report: &'a Report<'a>,
}

impl Reader<'_> {
    fn read<T, E: std::fmt::Display>(
        &self,
        column: Column,
        parse: impl FnOnce(&str) -> Result<T, E>,
    ) -> Option<T> {
        let cell = Some(self.cells.get(column)).filter(|cell| !cell.is_empty())?;
        let failed = |problem| {
            self.report.at(column).error(self.cells.line, format_args!("{column} \"{cell}\" {problem}"))
        };
        parse(cell).map_err(failed).ok()
    }

    fn text(&self, column: Column) -> String {
        let problem = "holds a control character; type it afresh";
        self.read(column, |cell| if cell.contains(is_unprintable) { Err(problem) } else { Ok(()) });
        self.cells.get(column).to_owned()
    }

    fn number(&self, column: Column) -> Option<f64> {
        self.read(column, |cell| self.marks.parse(cell))
    }

    fn flag(&self, column: Column) -> Option<bool> {
        self.read(column, |cell| match cell.to_ascii_lowercase().as_str() {
            "yes" | "y" | "true" | "1" => Ok(true),
            "no" | "n" | "false" | "0" => Ok(false),
            _ => Err("is neither Yes nor No; write one of them"),
        })
    }

    fn address(&self) -> Option<u32> {
        self.read(Column::Address, |cell| match self.marks.parse(cell) {
            _ if number::could_be_thousands(cell) => {
                Err("is ambiguous, as its mark could part thousands or decimals; write digits alone"
                    .to_owned())
            }
            Ok(number) if number.fract() == 0.0 && (1.0..=f64::from(MAX_IOA)).contains(&number) => {
                Ok(number as u32)
            }
            _ => {
                Err(format!("is not a whole number from 1 to {MAX_IOA}; write the address agreed with NESO"))
            }
        })
    }
}
