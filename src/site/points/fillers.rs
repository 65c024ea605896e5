//! What people put in a list that is not a point, or not a value.

use std::collections::HashMap;

use super::columns::Cells;
use super::names::names_a_point;
use super::{Column, Section};

/// What a spreadsheet shows where a formula has failed. Such a row is broken, and not a comment.
const ERRORS: [&str; 9] =
    ["#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"];

pub fn is_comment(first_cell: &str) -> bool {
    // A number that is too wide for its column is shown as a row of hashes.
    let is_error =
        ERRORS.contains(&first_cell) || (first_cell.len() > 2 && first_cell.bytes().all(|byte| byte == b'#'));
    first_cell.starts_with('#') && !is_error
}

/// Whether the only cell of a row is words, and not an address or a whole row with the wrong separator.
pub fn is_sub_heading(cell: &str) -> bool {
    let first_word = cell.split([' ', ',', ';', '|']).next().unwrap_or_default();
    let starts_with_address = first_word.len() >= 4 && first_word.bytes().all(|byte| byte.is_ascii_digit());
    let is_a_row = cell.matches([',', ';', '|']).count() >= 2
        || cell.contains(':') && cell.ends_with(|c: char| c.is_ascii_digit());
    !(starts_with_address
        || super::columns::are_headings(cell.split([',', ';', '|']))
        || is_a_row
        || ERRORS.contains(&cell)
        || cell.parse::<f64>().is_ok())
}

/// Whether a row with no headings above it has a point's name, and cells enough for a point.
pub fn looks_like_a_point<'a>(cells: impl Iterator<Item = &'a str> + Clone) -> bool {
    cells.clone().filter(|cell| !cell.is_empty()).count() >= 4 && cells.into_iter().any(names_a_point)
}

/// A spare row stays only if it has a source, or is filled in like any point and has a name of its own.
pub fn drop_spares(rows: &mut Vec<Cells>) {
    let mut namesakes = HashMap::new();
    for name in rows.iter().map(|row| row.get(Column::Name)).filter(|name| is_spare(name)) {
        *namesakes.entry(name.to_uppercase()).or_insert(0) += 1;
    }
    let says_normally_open = rows.iter().any(|row| row.has(Column::NormallyOpen));
    rows.retain(|row| {
        let (name, source) = (row.get(Column::Name), row.get(Column::Source));
        let has_its_cells = match row.section {
            Section::Binary => row.has(Column::NormallyOpen) || !says_normally_open,
            Section::Analogue => row.has(Column::DisplayMax),
        };
        let is_filled_in =
            || row.has(Column::Address) && has_its_cells && namesakes.get(&name.to_uppercase()) == Some(&1);
        !is_spare(name) || if source.is_empty() { is_filled_in() } else { !stands_for_blank(source) }
    });
}

/// Such as `SPARE`, `(spare)` or `Reserved 3`.
fn is_spare(name: &str) -> bool {
    let word = name.trim_matches(|c: char| !c.is_alphabetic());
    ["spare", "reserved", "unused", "not used"].iter().any(|spare| word.eq_ignore_ascii_case(spare))
}

pub fn stands_for_blank(cell: &str) -> bool {
    cell.eq_ignore_ascii_case("n/a") || matches!(cell, "-" | "--" | "\u{2013}" | "\u{2014}")
}
