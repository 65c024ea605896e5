//! The point list: NESO's CSV, with our columns.
//!
//! `records` splits a CSV and `workbook` a workbook, and `layout` finds the header and the tables. `header` and `row` read what
//! NESO is told, which makes the `Sheet`. `source` and `totals` read our columns, and with `range` and
//! `addresses` they make the `PointSpec`s.

mod addresses;
mod columns;
mod fillers;
mod header;
mod layout;
mod names;
mod number;
mod open_row;
mod places;
mod range;
mod reach;
mod records;
mod report;
mod row;
mod sheet;
mod source;
mod totals;
mod workbook;

use std::cell::RefCell;
use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

pub use columns::{COLUMNS, Column};
pub use header::HEADER_KEYS;
pub use open_row::OpenRow;
pub use places::Places;
pub use sheet::{HeaderField, HeaderLine, Row, Section, Sheet};

pub(super) use source::Stations;
pub use source::structured_address;

use super::PointList;
use super::finding::{Findings, Place};
use super::text::{self, MIB, Unreadable};
use crate::site::{Origin, PointSpec};
use report::Report;
use row::Draft;
use source::Feed;

const MAX_FILE: u64 = 64 * MIB;

/// A list's file, told by its content and not by its name.
pub(super) enum Content {
    Csv(String),
    Workbook(Vec<u8>),
}

impl Content {
    pub fn read(path: &Path) -> Result<Self, Unreadable> {
        let bytes = text::read_bytes(path, MAX_FILE)?;
        if bytes.starts_with(text::ZIP) {
            Ok(Self::Workbook(bytes))
        } else {
            text::decode(&bytes).map(Self::Csv)
        }
    }
}

/// How an uplink sends a list. Some rules hold for one protocol only.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Protocol {
    Mqtt,
    Iec104,
}

/// With any error among the findings, what is returned is incomplete.
pub(super) fn read(
    path: &Path,
    content: &Content,
    stations: &Stations<'_>,
    protocols: &[Protocol],
    findings: &Findings,
) -> Option<PointList> {
    let (file, places) = (Place::file(path), RefCell::default());
    let report = Report { file: &file, findings, places: &places, column: None };
    let (header, drafts) = parse(content, &report)?;
    let casdu = header::casdu(&header, protocols, &report);
    addresses::check(&drafts, protocols, &report.at(Column::Address));
    let names = names::check(&drafts, &report.at(Column::Name));
    let feeds = source::resolve(&drafts, stations, &report.at(Column::Source));
    let mut totals = totals::resolve(&drafts, &names, &feeds, &report.at(Column::Name));
    let open_row = match content {
        Content::Csv(text) => OpenRow::find(text, records::separator(text)),
        Content::Workbook(_) => None,
    };

    let (mut points, mut structured_sources) = (Vec::with_capacity(drafts.len()), Vec::new());
    for (index, (draft, feed)) in drafts.iter().zip(feeds).enumerate() {
        let origin = feed.and_then(|feed| match feed {
            Feed::Source(source) => Some(Origin::Source(source)),
            Feed::Total => totals.remove(&index),
        });
        if let (Some(Origin::Source(source)), Some((_, address))) =
            (&origin, draft.cells.get(Column::Source).split_once(':'))
            && source::split_type(address).0.contains('/')
        {
            structured_sources.push((index, format!("{}:{}", source.station, address.replace(' ', ""))));
        }
        let kind = draft.row.kind();
        if let (Some(range), Some(origin)) =
            (range::of(draft, protocols, &report.at(Column::DisplayMax)), origin)
        {
            points.push(PointSpec {
                name: draft.row.name.clone(),
                address: draft.row.address,
                kind,
                range,
                origin,
            });
        }
    }
    Some(PointList {
        path: path.to_owned(),
        casdu: casdu?,
        points,
        structured_sources,
        units: shared_units(&drafts),
        sheet: sheet(header, drafts, places.take()),
        open_row,
    })
}

pub(super) fn read_sheet(path: &Path, findings: &Findings) -> Option<Sheet> {
    let (file, places) = (Place::file(path), RefCell::default());
    let content = Content::read(path).map_err(|error| findings.error(file.clone(), error)).ok()?;
    let (header, drafts) = parse(&content, &Report { file: &file, findings, places: &places, column: None })?;
    Some(sheet(header, drafts, places.take()))
}

fn parse(content: &Content, report: &Report<'_>) -> Option<(Vec<HeaderLine>, Vec<Draft>)> {
    let layout = layout::read(content, report)?;
    let mut drafts = row::read_all(layout.rows, report);
    drafts.sort_by_key(|draft| draft.row.section);
    Some((layout.header, drafts))
}

/// A list has few different units, so each is held once.
fn shared_units(drafts: &[Draft]) -> Vec<Arc<str>> {
    let mut known: HashMap<&str, Arc<str>> = HashMap::new();
    let units = drafts.iter().map(|draft| draft.row.units.as_str());
    units.map(|text| Arc::clone(known.entry(text).or_insert_with(|| text.into()))).collect()
}

fn sheet(header: Vec<HeaderLine>, drafts: Vec<Draft>, places: Places) -> Sheet {
    Sheet { header, places, rows: drafts.into_iter().map(|draft| draft.row).collect() }
}
