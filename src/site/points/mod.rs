//! The point list: NESO's CSV, with our columns.
//!
//! `records` splits the text and `layout` finds the header and the tables in it. `header` and `row` read what
//! NESO is told, which makes the `Sheet`. `source` and `totals` read our columns, and with `range` and
//! `addresses` they make the `PointSpec`s.

mod addresses;
mod columns;
mod header;
mod layout;
mod names;
mod number;
mod range;
mod reach;
mod records;
mod report;
mod row;
mod sheet;
mod source;
mod totals;

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

pub use columns::{COLUMNS, Column};
pub use header::HEADER_KEYS;
pub use sheet::{HeaderField, HeaderLine, Row, Section, Sheet};

pub(super) use source::{Stations, structured_address};

use super::PointList;
use super::finding::{Findings, Place};
use super::text::{self, MIB};
use crate::site::{Origin, PointSpec};
use report::Report;
use row::Draft;
use source::Feed;

pub(super) const MAX_FILE: u64 = 64 * MIB;

/// How an uplink sends a list. Some rules hold for one protocol only.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Protocol {
    Mqtt,
    Iec104,
}

/// With any error among the findings, what is returned is incomplete.
pub(super) fn read(
    path: &Path,
    text: &str,
    stations: &Stations<'_>,
    protocols: &[Protocol],
    findings: &Findings,
) -> Option<PointList> {
    let report = Report { file: Place::file(path), findings };
    let (header, drafts) = parse(text, &report)?;
    let casdu = header::casdu(&header, protocols, &report);
    addresses::check(&drafts, protocols, &report);
    let names = names::check(&drafts, &report);
    let feeds = source::resolve(&drafts, stations, &report);
    let mut totals = totals::resolve(&drafts, &names, &feeds, &report);

    let (mut points, mut structured_sources) = (Vec::with_capacity(drafts.len()), Vec::new());
    for (index, (draft, feed)) in drafts.iter().zip(feeds).enumerate() {
        let origin = feed.and_then(|feed| match feed {
            Feed::Source(source) => Some(Origin::Source(source)),
            Feed::Total => totals.remove(&index),
        });
        if let (Some(Origin::Source(source)), Some((_, address))) =
            (&origin, draft.cells.get(Column::Source).split_once(':'))
            && address.contains('/')
        {
            structured_sources.push((index, format!("{}:{}", source.station, address.replace(' ', ""))));
        }
        let kind = draft.row.kind();
        if let (Some(range), Some(origin)) = (range::of(draft, protocols, &report), origin) {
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
        sheet: sheet(header, drafts),
    })
}

pub(super) fn read_sheet(path: &Path, findings: &Findings) -> Option<Sheet> {
    let report = Report { file: Place::file(path), findings };
    let text = text::read(path, MAX_FILE).map_err(|error| findings.error(report.file.clone(), error)).ok()?;
    parse(&text, &report).map(|(header, drafts)| sheet(header, drafts))
}

fn parse(text: &str, report: &Report<'_>) -> Option<(Vec<HeaderLine>, Vec<Draft>)> {
    let layout = layout::read(text, report)?;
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

fn sheet(header: Vec<HeaderLine>, drafts: Vec<Draft>) -> Sheet {
    Sheet { header, rows: drafts.into_iter().map(|draft| draft.row).collect() }
}
