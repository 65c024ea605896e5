//! Finding columns by their headings.

use std::borrow::Cow;
use std::fmt;

use super::places::Positions;
use super::{Report, Section, fillers};
use crate::site::suggest::fold;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Column {
    Address,
    Name,
    Bmu,
    NormallyOpen,
    DisplayMin,
    DisplayMax,
    DisplayScale,
    Units,
    Interval,
    Source,
    SourceScale,
    SourceOffset,
    Invert,
    Weight,
}

/// In the order of `Column`: the heading, and each spelling that it has once folded.
pub const COLUMNS: [(Column, &str, &[&str]); 14] = [
    (Column::Address, "Address", &["address", "ioa"]),
    (Column::Name, "Name", &["name"]),
    (Column::Bmu, "BMU ID", &["bmuid"]),
    (Column::NormallyOpen, "Normally Open", &["normallyopen"]),
    (Column::DisplayMin, "Display Min", &["displaymin"]),
    (Column::DisplayMax, "Display Max", &["displaymax"]),
    (Column::DisplayScale, "Display Scale", &["displayscale"]),
    (Column::Units, "Units", &["units"]),
    (
        Column::Interval,
        "Routine Datalogging Interval (s)",
        &["routinedataloggingintervals", "routinedatalogginginterval"],
    ),
    (Column::Source, "Source", &["source"]),
    (Column::SourceScale, "Source Scale", &["sourcescale"]),
    (Column::SourceOffset, "Source Offset", &["sourceoffset"]),
    (Column::Invert, "Invert", &["invert"]),
    (Column::Weight, "Weight", &["weight"]),
];

impl fmt::Display for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(COLUMNS.get(*self as usize).map_or("", |(_, heading, _)| heading))
    }
}

fn named(heading: &str) -> Option<Column> {
    // Every cell of every row comes here, and most can be told at a glance from a heading.
    if heading.bytes().any(|byte| byte.is_ascii_digit()) || heading.is_empty() {
        return None;
    }
    let folded = fold(heading);
    COLUMNS.iter().find(|(.., spellings)| spellings.contains(&folded.as_str())).map(|(column, ..)| *column)
}

/// Whether two different columns are named. One alone could be a cell's own text.
pub fn are_headings<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    let mut known = cells.filter_map(named);
    known.next().is_some_and(|first| known.any(|other| other != first))
}

/// A row of headings.
pub struct Headings {
    pub section: Section,
    /// For each of `COLUMNS`, the position of its cell.
    positions: Positions,
    headed: Vec<bool>,
}

impl Headings {
    /// None if no point could be read under them.
    pub fn read(
        line: usize,
        cells: &[Cow<'_, str>],
        title: Option<Section>,
        report: &Report<'_>,
    ) -> Option<Self> {
        let headed = cells.iter().map(|cell| !cell.is_empty()).collect();
        let mut headings = Self { section: Section::Binary, positions: [None; COLUMNS.len()], headed };
        let mut unknown = Vec::new();
        for (position, cell) in cells.iter().enumerate().filter(|(_, cell)| !cell.is_empty()) {
            match named(cell) {
                Some(column) if headings.has(column) => {
                    report.findings.error(
                        report.cell(line, position),
                        format_args!("\"{cell}\" is a second {column} column; remove one"),
                    );
                }
                Some(column) => headings.set(column, position),
                None => unknown.push((position, cell)),
            }
        }
        for (position, cell) in unknown {
            if let Some(column) = headings.near_miss(cell) {
                let remedy = "correct it, or give it a clearly different heading";
                report.findings.error(
                    report.cell(line, position),
                    format_args!("column \"{cell}\" is close to \"{column}\"; {remedy}"),
                );
                headings.set(column, position);
            } else {
                report.findings.warn(
                    report.cell(line, position),
                    format_args!("column \"{cell}\" is unknown and ignored; check its heading"),
                );
            }
        }
        report.places.borrow_mut().tables.push((line, headings.positions));
        let has_range =
            [Column::DisplayMin, Column::DisplayMax, Column::DisplayScale].map(|c| headings.has(c));
        headings.section = title.unwrap_or(if has_range.contains(&true) || headings.has(Column::Units) {
            Section::Analogue
        } else {
            Section::Binary
        });
        if title.is_none() && headings.section == Section::Binary && !headings.has(Column::NormallyOpen) {
            report.error(
                line,
                "this table has no title; put \"Binary Inputs\" or \"Analogue Inputs\" above it",
            );
            return None;
        }
        headings.is_complete(line, report).then_some(headings)
    }

    fn is_complete(&self, line: usize, report: &Report<'_>) -> bool {
        use Column::{Address, DisplayMax, DisplayMin, DisplayScale, Name};
        let required: &[Column] = match self.section {
            Section::Binary => &[Address, Name],
            Section::Analogue => &[Address, Name, DisplayMin, DisplayMax, DisplayScale],
        };
        for column in required.iter().filter(|column| !self.has(**column)) {
            report.error(line, format_args!("the table has no {column} column; add it"));
        }
        required.iter().all(|column| self.has(*column))
    }

    pub fn position(&self, column: Column) -> Option<usize> {
        self.positions.get(column as usize).copied().flatten()
    }

    fn has(&self, column: Column) -> bool {
        self.positions.get(column as usize).is_some_and(Option::is_some)
    }

    fn set(&mut self, column: Column, position: usize) {
        if let Some(slot) = self.positions.get_mut(column as usize) {
            slot.get_or_insert(position);
        }
    }

    /// A slip in typing any heading, or a shorter or longer form of one that the table lacks.
    fn near_miss(&self, heading: &str) -> Option<Column> {
        let heading = fold(heading);
        let score = |column: Column, known: &str| {
            let stem = known.get(..(known.len() - 1).max(5)).unwrap_or(known);
            let is_form = heading.starts_with(stem)
                || heading.ends_with(known)
                || known.len() >= 10 && heading.contains(known)
                || heading.len() >= 3 && known.contains(&heading);
            let distance =
                if heading.len() > 64 { usize::MAX } else { strsim::osa_distance(&heading, known) };
            let is_slip = distance <= if known.len() > 5 { 2 } else { 1 };
            (is_slip || is_form && !self.has(column)).then_some(((distance, self.has(column)), column))
        };
        COLUMNS
            .iter()
            .flat_map(|(column, _, spellings)| {
                spellings.iter().filter_map(move |known| score(*column, known))
            })
            .min_by_key(|(score, _)| *score)
            .map(|(_, column)| column)
    }

    pub fn pick(&self, line: usize, cells: &[Cow<'_, str>], report: &Report<'_>) -> Cells {
        let is_stray = |(position, cell): &(usize, &Cow<'_, str>)| {
            !cell.is_empty() && !fillers::stands_for_blank(cell) && self.headed.get(*position) != Some(&true)
        };
        if let Some((position, cell)) = cells.iter().enumerate().find(is_stray) {
            let remedy = "give its column one, or quote the cell whose comma has shifted the row";
            report
                .findings
                .error(report.cell(line, position), format_args!("\"{cell}\" is under no heading; {remedy}"));
        }
        let mut text = String::new();
        // NESO is told these as they are written, and a blank Source is not "none".
        let literal =
            [Column::Name, Column::Bmu, Column::Units, Column::Source].map(|column| self.position(column));
        let ends = self.positions.map(|position| {
            let cell = position.and_then(|position| cells.get(position));
            let cell = cell.filter(|cell| literal.contains(&position) || !fillers::stands_for_blank(cell));
            text.push_str(cell.map_or("", |cell| cell));
            // No cell is longer than 4,000 bytes.
            u16::try_from(text.len()).unwrap_or(u16::MAX)
        });
        Cells { line, section: self.section, text, ends }
    }
}

/// The cells of one point, by column, in one allocation.
pub struct Cells {
    pub line: usize,
    pub section: Section,
    text: String,
    ends: [u16; COLUMNS.len()],
}

impl Cells {
    /// Empty if the cell is blank or the column absent.
    pub fn get(&self, column: Column) -> &str {
        let end = |index: Option<usize>| {
            index.and_then(|index| self.ends.get(index)).map_or(0, |end| usize::from(*end))
        };
        let index = column as usize;
        self.text.get(end(index.checked_sub(1))..end(Some(index))).unwrap_or_default()
    }

    pub fn has(&self, column: Column) -> bool {
        !self.get(column).is_empty()
    }
}
