//! The key-and-value lines of a point list.

use super::{HeaderField, HeaderLine, Protocol, Report};
use crate::site::suggest::{fold, nearest};

/// Each as it is spelt once folded.
pub const HEADER_KEYS: [(&str, HeaderField); 4] = [
    ("mpconfigversion", HeaderField::Version),
    ("mpcompanyname", HeaderField::Company),
    ("casdu", HeaderField::Identity),
    ("clientid", HeaderField::Identity),
];

pub fn field(key: &str) -> Option<HeaderField> {
    let folded = fold(key);
    HEADER_KEYS.iter().find(|(known, _)| *known == folded).map(|(_, field)| *field)
}

/// One that starts `MP` as NESO's do, or is a slip away from one that we know.
pub fn could_be_nesos(key: &str) -> bool {
    let folded = fold(key);
    key.split([' ', '_']).next().is_some_and(|word| word.eq_ignore_ascii_case("mp"))
        || HEADER_KEYS
            .iter()
            .any(|(known, _)| folded.len() < 20 && strsim::osa_distance(&folded, known) <= known.len() / 4)
}

/// Checks the whole header on the way.
pub fn casdu(header: &[HeaderLine], protocols: &[Protocol], report: &Report<'_>) -> Option<u16> {
    let lines = |field| header.iter().filter(move |line| line.field == Some(field));
    for (field, key) in
        [(HeaderField::Version, "MP Config Version"), (HeaderField::Company, "MP Company Name")]
    {
        let Some(first) = lines(field).next() else {
            let (line, remedy) = remedy(header, &[key], key);
            report.warn(line, format_args!("the header has no {key}, which NESO needs; {remedy}"));
            continue;
        };
        if field == HeaderField::Version && !is_version(&first.value) {
            let (value, remedy) =
                (&first.value, "write a whole number such as 3, and raise it with each change");
            report
                .warn(first.line, format_args!("{key} \"{value}\" is not a version that can rise; {remedy}"));
        }
        for other in lines(field).filter(|other| other.value != first.value) {
            report
                .error(other.line, format_args!("{key} differs from {}; keep one", report.line(first.line)));
        }
    }
    if lines(HeaderField::Identity).next().is_none() {
        let (line, remedy) = remedy(header, &["Client ID", "CASDU"], "Client ID");
        report.error(line, format_args!("the header has no Client ID or CASDU; {remedy}"));
    }
    let mut found: Option<(u16, usize)> = None;
    for HeaderLine { line, key, value, .. } in lines(HeaderField::Identity) {
        match (identity(value), found) {
            // Not quoted, since the password comes in the same letter.
            (None, _) => report.error(
                *line,
                format_args!(
                    "{key} must be a number from 1 to 65535, alone or after rtu (M3); write it like rtu5"
                ),
            ),
            (Some(u16::MAX), _) if protocols.contains(&Protocol::Iec104) => {
                report.error(*line, "65535 is the broadcast address on IEC 104; ask NESO for another CASDU");
            }
            (Some(number), Some((first, at))) if number != first => {
                report.error(
                    *line,
                    format_args!("{key} gives {number}, but {} gives {first}; keep one", report.line(at)),
                );
            }
            (Some(number), _) => found = found.or(Some((number, *line))),
        }
    }
    found.map(|(number, _)| number)
}

/// Such as `4`, `2.1` or `v3`.
fn is_version(value: &str) -> bool {
    value.trim_start_matches(['v', 'V', ' ']).split('.').all(|part| part.parse::<u64>().is_ok())
}

fn remedy(header: &[HeaderLine], spellings: &[&str], key: &str) -> (usize, String) {
    let misspelt = |line: &HeaderLine| {
        let meant = nearest(&line.key, spellings.iter().copied())?;
        Some((line.line, format!("if \"{}\" means it, write \"{meant}\"", line.key)))
    };
    (header.iter().filter(|line| line.field.is_none()).find_map(misspelt))
        .unwrap_or_else(|| (1, format!("add a row with \"{key}\" in one cell and its value in the next")))
}

/// `rtu05` is refused, since logging in as `rtu5` would be a guess.
fn identity(value: &str) -> Option<u16> {
    let value = value.to_ascii_lowercase();
    let digits = match value.split_once(['.', ',']) {
        // A spreadsheet's number format. Three zeros could be thousands.
        Some((whole, "0" | "00")) => whole,
        _ => value.strip_prefix("rtu").unwrap_or(&value),
    };
    digits.parse().ok().filter(|_| digits.starts_with(|c| matches!(c, '1'..='9')))
}
