//! An `.xlsx` or `.ods` workbook into rows of cells. A number gives its full value, however it is displayed.

mod ods;
mod size;

use std::borrow::Cow;
use std::collections::{BTreeSet, HashMap};
use std::io::Cursor;

use calamine::{Data, Ods, Reader, SheetType, SheetVisible, Xlsx};

use super::places::ROWS_A_SHEET;
use super::records::Rows;
use super::{Report, columns, fillers, header, layout, number};
use ods::Oddity;
use size::{Budget, Format};

/// A cell that is not empty.
struct Cell {
    row: usize,
    position: usize,
    /// The error is why it has no value.
    text: Result<String, String>,
}

type Sheets = Vec<(String, Vec<Cell>)>;

const UNCALCULATED: &str =
    "the formula has no saved value; open the workbook in a spreadsheet, and save it again";

#[derive(Debug, thiserror::Error)]
enum Error {
    #[error(
        "the workbook is larger than the limit of {0}; remove other sheets and stray cells, or save the list as CSV"
    )]
    TooLarge(&'static str),
    #[error(
        "this is not an .xlsx or .ods workbook, or it is damaged or only partly copied ({0}); save it again"
    )]
    Damaged(String),
}

fn damaged(cause: impl ToString) -> Error {
    Error::Damaged(cause.to_string().chars().take(200).collect())
}

/// Calls `visit` as `records::read` does, for each visible sheet that is part of a point list.
pub fn read(bytes: &[u8], report: &Report<'_>, visit: impl FnMut(usize, &[Cow<'_, str>])) -> Option<()> {
    let sheets = size::check(bytes).and_then(|format| match format {
        Format::Xlsx => read_xlsx(bytes),
        Format::Ods => read_ods(bytes),
    });
    let mut sheets = sheets.map_err(|error| report.findings.error(report.file.clone(), error)).ok()?;
    sheets.retain(|(name, cells)| is_part_of_a_list(name, cells));
    report.places.borrow_mut().sheets = sheets.iter().map(|(name, _)| name.as_str().into()).collect();
    let mut rows = Rows::new(visit);
    for (index, (_, cells)) in sheets.iter().enumerate() {
        for row in rows_of(cells) {
            let (first, last) = (row.first()?, row.last()?);
            let line = index * ROWS_A_SHEET + first.row + 1;
            report.places.borrow_mut().first_cells.push((line, first.position));
            let mut texts = vec![""; last.position + 1];
            for Cell { position, text, .. } in row {
                match text {
                    Ok(text) => *texts.get_mut(*position)? = text,
                    Err(problem) => report.findings.error(report.cell(line, *position), problem),
                }
            }
            rows.pass_on(line, texts.into_iter(), report)?;
        }
    }
    Some(())
}

fn rows_of(cells: &[Cell]) -> impl Iterator<Item = &[Cell]> {
    cells.chunk_by(|one, next| one.row == next.row)
}

fn texts(row: &[Cell]) -> impl Iterator<Item = &str> + Clone {
    row.iter().filter_map(|cell| cell.text.as_deref().ok())
}

/// Sorts the cells. One that is merged down over points seems to be in each of their rows, but is only in the first.
fn sheet(
    name: String,
    mut cells: Vec<Cell>,
    merged_down_to: &HashMap<(usize, usize), usize>,
) -> (String, Vec<Cell>) {
    cells.sort_by_key(|cell| (cell.row, cell.position));
    let could_be_a_point = |row: &&[Cell]| {
        texts(row).filter(|text| !text.is_empty()).count() >= 3 && !columns::are_headings(texts(row))
    };
    if !merged_down_to.is_empty() {
        let rows: BTreeSet<_> =
            rows_of(&cells).filter(could_be_a_point).filter_map(|row| Some(row.first()?.row)).collect();
        for Cell { row, position, text } in &mut cells {
            let last = merged_down_to.get(&(*row, *position)).filter(|&last| last > row);
            let spans_points =
                last.is_some_and(|last| rows.range(*row + 1..=*last).next().is_some()) && rows.contains(row);
            if spans_points && text.as_ref().is_ok_and(|text| !text.is_empty()) {
                *text =
                    Err("the cell is merged over several rows; unmerge it, and give each row its own value"
                        .into());
            }
        }
    }
    (name, cells)
}

/// Notes and workings are left alone.
fn is_part_of_a_list(name: &str, cells: &[Cell]) -> bool {
    let is_header = |text: &str| text.split(':').next().and_then(header::field).is_some();
    let is_ours = |row| {
        columns::are_headings(texts(row))
            || texts(row).next().is_some_and(is_header)
            || fillers::looks_like_a_point(texts(row))
    };
    layout::section_titled(name).is_some() || rows_of(cells).any(is_ours)
}

fn visible_sheets<'a>(workbook: &impl Reader<Cursor<&'a [u8]>>) -> Vec<String> {
    let sheets = workbook.sheets_metadata().iter();
    let visible =
        sheets.filter(|sheet| (sheet.typ, sheet.visible) == (SheetType::WorkSheet, SheetVisible::Visible));
    visible.map(|sheet| sheet.name.clone()).collect()
}

/// Cell by cell, since one stray cell far away would make a dense table enormous.
fn read_xlsx(bytes: &[u8]) -> Result<Sheets, Error> {
    let (mut workbook, mut budget) = (Xlsx::new(Cursor::new(bytes)).map_err(damaged)?, Budget::default());
    let names = visible_sheets(&workbook);
    let read_sheet = |name: String| {
        let (mut reader, mut cells) = (workbook.worksheet_cells_reader(&name).map_err(damaged)?, Vec::new());
        while let Some(found) = reader.next_cell_with_formula_metadata().map_err(damaged)? {
            let (row, position) = (found.pos.0 as usize, found.pos.1 as usize);
            let cell = cell(row, position, &found.value.into(), found.formula.is_some());
            budget.spend_on(cell.as_ref(), cells.last())?;
            cells.extend(cell);
        }
        drop(reader);
        let merged = workbook.merge_cells_by_sheet_name(&name).map_err(damaged)?;
        let downwards = merged.iter().filter(|area| area.end.0 > area.start.0);
        Ok(sheet(
            name,
            cells,
            &downwards
                .map(|area| ((area.start.0 as usize, area.start.1 as usize), area.end.0 as usize))
                .collect(),
        ))
    };
    names.into_iter().map(read_sheet).collect()
}

fn read_ods(bytes: &[u8]) -> Result<Sheets, Error> {
    let mut workbook = Ods::new(Cursor::new(bytes)).map_err(damaged)?;
    let names = visible_sheets(&workbook);
    let mut oddities: HashMap<_, _> = workbook.sheet_names().into_iter().zip(ods::oddities(bytes)?).collect();
    let read_sheet = |name: String| {
        let values = workbook.worksheet_range(&name).map_err(damaged)?;
        let (top, left) = values.start().map_or((0, 0), |(top, left)| (top as usize, left as usize));
        let cells = values
            .used_cells()
            .filter_map(|(row, column, value)| cell(top + row, left + column, value, false));
        let (mut cells, mut merged) = (Vec::from_iter(cells), HashMap::new());
        for (row, position, oddity) in oddities.remove(&name).unwrap_or_default() {
            match oddity {
                Oddity::Uncalculated => cells.push(Cell { row, position, text: Err(UNCALCULATED.into()) }),
                Oddity::MergedOver { rows } => {
                    merged.extend([((row, position), row.saturating_add(rows - 1))])
                }
            }
        }
        Ok(sheet(name, cells, &merged))
    };
    names.into_iter().map(read_sheet).collect()
}

fn cell(row: usize, position: usize, value: &Data, has_formula: bool) -> Option<Cell> {
    let text = match value {
        Data::Empty if has_formula => Err(UNCALCULATED.into()),
        Data::Empty => return None,
        Data::Error(error) => Err(format!("the cell shows {error}; mend its formula")),
        // A date is held as a count of days, which would pass for a number.
        Data::DateTime(date) => {
            let (year, month, day, ..) = date.to_ymd_hms_milli();
            Ok(format!("{year}-{month:02}-{day:02}"))
        }
        // With a fourth decimal, it cannot be taken for a thousand.
        Data::Float(value) if number::could_be_thousands(&value.to_string()) => Ok(format!("{value}0")),
        other => Ok(other.to_string()),
    };
    Some(Cell { row, position, text })
}
