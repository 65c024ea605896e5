//! What people put in a list that is not a point, or not a value.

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

/// Such as `SPARE`, `(spare)` or `Reserved 3`.
pub fn is_spare(name: &str) -> bool {
    let word = name.trim_matches(|c: char| !c.is_alphabetic());
    ["spare", "reserved", "unused", "not used"].iter().any(|spare| word.eq_ignore_ascii_case(spare))
}

pub fn stands_for_blank(cell: &str) -> bool {
    cell.eq_ignore_ascii_case("n/a") || matches!(cell, "-" | "--" | "\u{2013}" | "\u{2014}")
}
