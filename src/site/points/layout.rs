//! Telling titles, header lines, headings and points apart. NESO's layout is not public, so none has a fixed place.

use std::borrow::Cow;
use std::sync::Arc;

use super::columns::{self, Cells, Headings};
use super::{Column, Content, HeaderLine, Report, Section, fillers, header, names, records, workbook};
use crate::site::suggest::fold;

#[derive(Default)]
pub struct Layout {
    pub header: Vec<HeaderLine>,
    pub rows: Vec<Cells>,
}

#[derive(Default)]
enum State {
    #[default]
    Header,
    /// At the top of a sheet that is named as a section.
    Named(Section),
    Titled(Section),
    Table(Box<Headings>),
    /// In a table whose headings have been reported.
    Lost,
}

#[derive(Default)]
struct Reader {
    layout: Layout,
    state: State,
    any_lost: bool,
    /// Whether the titles at the top are over.
    in_header: bool,
    /// Header keys written across a row, with their indexes: the values are in the next.
    keys_above: Vec<(usize, String)>,
    /// A row of one cell inside a section, which may be a point that has lost its separators.
    lone: Option<(usize, String)>,
    sheet: Option<Arc<str>>,
}

pub fn read(content: &Content, report: &Report<'_>) -> Option<Layout> {
    let mut reader = Reader::default();
    match content {
        Content::Csv(text) => records::read(text, report, |line, cells| reader.row(line, cells, report))?,
        Content::Workbook(bytes) => workbook::read(bytes, report, |line, cells| {
            reader.follow_sheet(line, report);
            reader.row(line, cells, report);
        })?,
    }
    reader.reject_lone(report);
    fillers::drop_spares(&mut reader.layout.rows);
    if reader.layout.rows.is_empty() && !reader.any_lost {
        let remedy =
            "list them under headings such as Address and Name, separated by commas, semicolons or tabs";
        report.error(1, format_args!("the file has no points; {remedy}"));
        return None;
    }
    Some(reader.layout)
}

impl Reader {
    /// A table ends with its sheet, and a sheet's name may be its title.
    fn follow_sheet(&mut self, line: usize, report: &Report<'_>) {
        let sheet = report.places.borrow().row(line).0.cloned();
        if sheet != self.sheet {
            self.reject_lone(report);
            self.state = sheet.as_deref().and_then(section_titled).map_or(State::Header, State::Named);
            (self.sheet, self.keys_above, self.in_header) = (sheet, Vec::new(), false);
        }
    }

    fn row(&mut self, line: usize, cells: &[Cow<'_, str>], report: &Report<'_>) {
        let filled: Vec<&str> = cells.iter().map(|cell| &**cell).filter(|cell| !cell.is_empty()).collect();
        let Some(&first) = filled.first() else { return };
        if columns::are_headings(filled.iter().copied()) {
            self.lone = None;
            let title = if let State::Titled(section) | State::Named(section) = self.state {
                Some(section)
            } else {
                None
            };
            match Headings::read(line, cells, title, report) {
                Some(headings) => self.state = State::Table(Box::new(headings)),
                None => self.lose(),
            }
            return;
        }
        if self.is_comment(cells, filled.len()) {
            return;
        }
        self.reject_lone(report);
        let keys_above = std::mem::take(&mut self.keys_above);
        if let Some(section) = section_titled(first).filter(|_| filled.len() <= 2) {
            self.state = State::Titled(section);
        } else if !keys_above.is_empty() {
            for (index, key) in keys_above {
                self.header_line(line, &key, cells.get(index).map_or("", |cell| cell));
            }
        } else if header::field(first).is_some() {
            self.header_row(line, cells, &filled);
        } else {
            self.other_row(line, cells, &filled, report);
        }
    }

    /// Under a heading other than Address, `#` may start a name or a row's number.
    fn is_comment(&self, cells: &[Cow<'_, str>], filled: usize) -> bool {
        let is_free = !matches!(&self.state, State::Table(headings) if filled > 1 && headings.position(Column::Address) != Some(0));
        is_free && cells.first().is_some_and(|first| fillers::is_comment(first))
    }

    fn header_row(&mut self, line: usize, cells: &[Cow<'_, str>], filled: &[&str]) {
        if filled.get(1).is_some_and(|second| header::field(second).is_some()) {
            let keys = cells.iter().map(|cell| cell.to_string()).enumerate();
            self.keys_above = keys.filter(|(_, key)| !key.is_empty()).collect();
            return;
        }
        // Further pairs may follow on the row; anything else there is a note.
        for pair in filled.chunks(2) {
            if let [key, value] = pair
                && header::field(key).is_some()
            {
                self.header_line(line, key, value);
            }
        }
    }

    fn other_row(&mut self, line: usize, cells: &[Cow<'_, str>], filled: &[&str], report: &Report<'_>) {
        match (&self.state, filled) {
            (State::Lost, _) => {}
            (State::Table(headings), [only])
                if names::names_a_point(only)
                    && headings.position(Column::Name) == cells.iter().position(|cell| !cell.is_empty()) =>
            {
                self.lone = Some((line, (*only).to_owned()));
            }
            (State::Titled(_) | State::Table(_), [only]) => {
                self.lone = (!fillers::is_sub_heading(only)).then(|| (line, (*only).to_owned()));
            }
            (State::Table(headings), _) => self.layout.rows.push(headings.pick(line, cells, report)),
            (State::Header | State::Named(_), [only]) => {
                if let Some((key, value)) =
                    only.split_once(':').filter(|(key, _)| header::field(key).is_some())
                {
                    self.header_line(line, key.trim(), value.trim());
                }
            }
            (State::Header | State::Named(_), [key, value]) => {
                // A title is above the header, so only a key of NESO's kind can start that.
                self.in_header |= header::could_be_nesos(key);
                // `export` leaves a password out wherever it is, and asks for it to be removed.
                if self.in_header || fold(key).ends_with("password") {
                    self.header_line(line, key, value);
                }
            }
            // A title of several cells, unless one of them is an address, or a table runs on into a new sheet.
            (State::Header | State::Named(_), _)
                if !(filled.iter().any(|cell| matches!(cell.parse(), Ok(1000..=1999)))
                    || self.sheet.is_some() && fillers::looks_like_a_point(filled.iter().copied())) => {}
            (State::Header | State::Named(_) | State::Titled(_), _) => {
                report.error(
                    line,
                    "this row has no headings above it; add a row with Address, Name and the rest",
                );
                self.lose();
            }
        }
    }

    fn header_line(&mut self, line: usize, key: &str, value: &str) {
        let (field, key, value) = (header::field(key), key.to_owned(), value.to_owned());
        self.in_header |= field.is_some();
        if !value.is_empty() {
            self.layout.header.push(HeaderLine { line, field, key, value });
        }
    }

    fn lose(&mut self) {
        self.state = State::Lost;
        self.any_lost = true;
    }

    fn reject_lone(&mut self, report: &Report<'_>) {
        if let Some((line, cell)) = self.lone.take() {
            let remedy = "complete it with the file's own separator, or remove it";
            report.error(line, format_args!("the row holds only \"{cell}\", which is not a point; {remedy}"));
        }
    }
}

pub fn section_titled(cell: &str) -> Option<Section> {
    let title = fold(cell);
    if title.starts_with("binaryinput") {
        Some(Section::Binary)
    } else {
        (title.starts_with("analogueinput") || title.starts_with("analoginput")).then_some(Section::Analogue)
    }
}
