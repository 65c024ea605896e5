//! Text that a spreadsheet would run when NESO opens the file. Escaping it would change a name, so it is refused.

use std::fmt;

use super::file::is_secret;
use crate::site::{Column, Section, Sheet};

/// With their full-width forms, which some spreadsheets take alike.
const STARTS: [char; 8] = ['=', '+', '-', '@', '\u{ff1d}', '\u{ff0b}', '\u{ff0d}', '\u{ff20}'];

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FormulaCell {
    pub line: usize,
    /// The column's heading or, in the header, the line's key.
    pub column: String,
    pub text: String,
}

impl FormulaCell {
    /// None in the header.
    pub fn under(&self) -> Option<Column> {
        [Column::Name, Column::Bmu, Column::Units]
            .into_iter()
            .find(|column| column.to_string() == self.column)
    }
}

/// The message of a finding: the problem and its remedy, without the line.
impl fmt::Display for FormulaCell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { column, text, .. } = self;
        write!(f, "{column} \"{text}\" would run as a formula in a spreadsheet; ")?;
        f.write_str("remove the =, +, - or @ that starts it or follows a semicolon")
    }
}

/// Each exported cell that a spreadsheet would run, in the order of their lines.
pub fn formula_cells(sheet: &Sheet) -> Vec<FormulaCell> {
    let mut found = Vec::new();
    let mut check = |line, column: &dyn fmt::Display, text: &str| {
        if is_formula(text) {
            found.push(FormulaCell { line, column: column.to_string(), text: text.to_owned() });
        }
    };
    for header in sheet.header.iter().filter(|line| !is_secret(line)) {
        check(header.line, &"Header key", &header.key);
        check(header.line, &header.key, &header.value);
    }
    for row in sheet.rows.iter().filter(|row| row.address.is_some()) {
        check(row.line, &Column::Name, &row.name);
        check(row.line, &Column::Bmu, &row.bmu);
        if row.section == Section::Analogue {
            check(row.line, &Column::Units, &row.units);
        }
    }
    found.sort_by_key(|cell| cell.line);
    found
}

/// Where the list separator is a semicolon, a spreadsheet starts a new cell after each.
fn is_formula(text: &str) -> bool {
    text.split(';').any(|part| {
        let rest = part.trim_start_matches([' ', '"']);
        // A dash alone stands for "none".
        let is_signed_number = (rest.strip_prefix(['-', '+']))
            .is_some_and(|digits| digits.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.'));
        rest.starts_with(STARTS) && !is_signed_number
    })
}
