//! What NESO is told, in one order and one spelling however the point list was saved.

use serde::Serialize;

use crate::points::Kind;
use crate::site::suggest::fold;
use crate::site::{Column, HeaderField, HeaderLine, Row, Section, Sheet};

pub(super) const COMPANY: &str = "MP Company Name";

/// Whose words the file uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Terms {
    Mqtt,
    Iec104,
}

impl Terms {
    /// The key and the value of the header line for a CASDU.
    pub(super) fn identity(self, casdu: &str) -> (&'static str, String) {
        match self {
            Self::Mqtt => ("Client ID", format!("rtu{casdu}")),
            Self::Iec104 => ("CASDU", casdu.to_owned()),
        }
    }

    pub(super) fn heading(self, column: Column) -> String {
        if (self, column) == (Self::Iec104, Column::Address) { "IOA".to_owned() } else { column.to_string() }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct NesoFile {
    pub version: Option<String>,
    pub(super) company: Option<String>,
    pub(super) casdu: Option<String>,
    /// The header's other keys and values.
    pub(super) notes: Vec<(String, String)>,
    /// By section, then by address.
    pub(super) points: Vec<Point>,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Point {
    pub section: Section,
    pub address: u32,
    /// In the order of the section's `columns`.
    cells: Vec<String>,
}

impl NesoFile {
    pub fn new(sheet: &Sheet) -> Self {
        let value = |field| sheet.header_line(field).map(|line| text(&line.value));
        let notes = sheet.header.iter().filter(|line| line.field.is_none() && !is_secret(line));
        let mut points: Vec<_> = sheet.rows.iter().filter_map(Point::new).collect();
        points.sort_by_key(|point| (point.section, point.address));
        Self {
            version: value(HeaderField::Version).map(|version| unformatted(&version)),
            company: value(HeaderField::Company),
            casdu: value(HeaderField::Identity)
                .map(|id| unformatted(id.to_ascii_lowercase().trim_start_matches("rtu"))),
            notes: notes.map(|line| (text(&line.key), text(&line.value))).collect(),
            points,
        }
    }

    pub fn point_count(&self) -> usize {
        self.points.len()
    }

    pub fn to_csv(&self, terms: Terms) -> String {
        let identity = self.casdu.as_ref().map(|casdu| terms.identity(casdu));
        let known = [
            self.version.clone().map(|version| ("MP Config Version", version)),
            self.company.clone().map(|company| (COMPANY, company)),
            identity,
        ];
        let mut csv = String::new();
        csv.extend(known.into_iter().flatten().map(|(key, value)| line(&[key, &value])));
        csv.extend(self.notes.iter().map(|(key, value)| line(&[key, value])));
        for section in [Section::Binary, Section::Analogue] {
            let headings: Vec<_> = columns(section).iter().map(|column| terms.heading(*column)).collect();
            csv += &format!("\n{}\n{}", title(section), line(&headings));
            let points = self.points.iter().filter(|point| point.section == section);
            csv.extend(points.map(|point| line(&point.cells)));
        }
        csv
    }
}

impl Point {
    /// A blank Normally Open or interval becomes what the bridge does.
    fn new(row: &Row) -> Option<Self> {
        let address = row.address?;
        let number = |number: Option<f64>| number.map(|number| number.to_string()).unwrap_or_default();
        let mut cells = vec![address.to_string(), text(&row.name), text(&row.bmu)];
        match row.section {
            Section::Binary => cells.push(if row.normally_open == Some(true) { "Yes" } else { "No" }.into()),
            Section::Analogue => cells.extend([
                number(row.display_min),
                number(row.display_max),
                number(row.display_scale),
                text(&row.units),
                number(row.interval.or(Some(if row.kind() == Kind::Step { 0.0 } else { 1.0 }))),
            ]),
        }
        Some(Self { section: row.section, address, cells })
    }

    /// Empty for a column that its section lacks.
    pub fn cell(&self, column: Column) -> &str {
        let mut cells = columns(self.section).iter().zip(&self.cells);
        cells.find(|(other, _)| **other == column).map_or("", |(_, cell)| cell)
    }
}

pub(super) fn columns(section: Section) -> &'static [Column] {
    use Column::*;
    match section {
        Section::Binary => &[Address, Name, Bmu, NormallyOpen],
        Section::Analogue => &[Address, Name, Bmu, DisplayMin, DisplayMax, DisplayScale, Units, Interval],
    }
}

pub(super) fn title(section: Section) -> &'static str {
    match section {
        Section::Binary => "Binary Inputs",
        Section::Analogue => "Analogue Inputs",
    }
}

/// People keep the login beside the client id, and the file travels by email.
pub fn is_secret(line: &HeaderLine) -> bool {
    let key = fold(&line.key);
    // A company secretary is no secret.
    let key = key.replace("secretar", "");
    ["passw", "passphrase", "pwd", "secret", "psk", "token", "credential"]
        .iter()
        .any(|word| key.contains(word))
        || line.key.split(|c: char| !c.is_alphabetic()).any(|word| word.eq_ignore_ascii_case("key"))
        || key.ends_with("sharedkey")
}

/// Without quotes around the whole of it, which reading would take off.
fn text(cell: &str) -> String {
    let inner = cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    inner.filter(|inner| !inner.contains('"')).map_or(cell, str::trim).to_owned()
}

/// Undoes a spreadsheet's number format: `3.00` is 3 and `1,5` is 1.5. `1.10` and `1,000` are left alone.
fn unformatted(value: &str) -> String {
    let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    match value.split_once(['.', ',']).filter(|(whole, fraction)| is_digits(whole) && is_digits(fraction)) {
        Some((whole, "0" | "00")) => whole.to_owned(),
        Some((whole, fraction)) if fraction.len() != 3 => format!("{whole}.{fraction}"),
        _ => value.to_owned(),
    }
}

/// The `csv` crate's writer can fail and cannot write an empty line; quoting is all that is needed of it.
fn line(cells: &[impl AsRef<str>]) -> String {
    let quoted = |cell: &str| {
        if cell.contains([',', ';', '"']) {
            format!("\"{}\"", cell.replace('"', "\"\""))
        } else {
            cell.into()
        }
    };
    cells.iter().map(|cell| quoted(cell.as_ref())).collect::<Vec<String>>().join(",") + "\n"
}
