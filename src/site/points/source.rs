//! Our columns: where a point is read, and how it is converted.

use std::collections::{BTreeMap, HashMap};

use super::fillers;
use super::row::Draft;
use super::{Column, Report};
use crate::points::{Kind, RawType};
use crate::site::Source;
use crate::site::suggest::nearest;

/// The site's outstations, by name in lower case.
#[derive(Default)]
pub struct Stations<'a>(BTreeMap<String, Station<'a>>);

#[derive(Clone, Copy)]
struct Station<'a> {
    name: &'a str,
    ioa_size: usize,
}

impl<'a> Stations<'a> {
    pub fn add(&mut self, name: &'a str, ioa_size: usize) {
        self.0.insert(name.to_ascii_lowercase(), Station { name, ioa_size });
    }
}

pub enum Feed {
    Source(Source),
    Total,
}

/// One for each row: None where there is an error.
pub(super) fn resolve(drafts: &[Draft], stations: &Stations<'_>, report: &Report<'_>) -> Vec<Option<Feed>> {
    if stations.0.len() > 1
        && let Some(first) = drafts.first()
        && !drafts.iter().any(|draft| draft.cells.has(Column::Source))
    {
        let remedy = "add a Source column, with outstation:IOA for each point";
        report.error(
            first.row.line,
            format_args!("no row has a Source, and there are several outstations; {remedy}"),
        );
        return drafts.iter().map(|_| None).collect();
    }
    let mut lines = HashMap::with_capacity(drafts.len());
    let feed = |draft: &Draft| {
        let (line, cell) = (draft.row.line, draft.cells.get(Column::Source));
        if cell.eq_ignore_ascii_case("total") {
            if draft.invert || is_converted(draft) {
                report.error(
                    line,
                    "a total takes no Source Scale, Source Offset or Invert; set them on its sub-units",
                );
            }
            return Some(Feed::Total);
        }
        if fillers::stands_for_blank(cell) {
            let remedy =
                "give its outstation:IOA, or remove the row. A blank would read the point's own address";
            report
                .error(line, format_args!("Source \"{cell}\" says that nothing feeds this point; {remedy}"));
            return None;
        }
        check_conversion(draft, &report.at(Column::SourceScale));
        let (cell, raw_type) = split_type(cell);
        let (station, address) = locate(draft, cell, stations, report)?;
        let bit = bit(draft, cell, report)?;
        if let Some(named) = raw_type.filter(|named| !named.fits(draft.row.kind(), bit.is_some())) {
            let (named, remedy) = (named.name(), "correct the type, or move the row");
            report.error(
                line,
                format_args!("Source names the type {named}, which this row cannot read; {remedy}"),
            );
        }
        let first = *lines.entry((station.name, address, bit, raw_type, draft.row.section)).or_insert(line);
        if first != line {
            report.warn(
                line,
                format_args!("{} reads the same source; check that both are meant to", report.line(first)),
            );
        }
        Some(Feed::Source(Source {
            station: station.name.to_owned(),
            address,
            bit,
            raw_type,
            scale: draft.source_scale,
            offset: draft.source_offset.unwrap_or(0.0),
            invert: draft.invert,
            neso_conventions: cell.is_empty(),
        }))
    };
    drafts.iter().map(feed).collect()
}

/// A scale of 1 and an offset of 0, filled down a whole column, convert nothing.
fn is_converted(draft: &Draft) -> bool {
    draft.source_scale.is_some_and(|scale| scale != 1.0)
        || draft.source_offset.is_some_and(|offset| offset != 0.0)
}

fn check_conversion(draft: &Draft, report: &Report<'_>) {
    let (line, kind) = (draft.row.line, draft.row.kind());
    if kind.is_binary() && is_converted(draft) {
        report.error(
            line,
            "a binary takes no Source Scale or Source Offset; clear them, and use Invert to swap it",
        );
    } else if draft.source_scale == Some(0.0) {
        report.error(line, "Source Scale is 0, so the value could never change; give the worth of one count");
    } else if kind == Kind::Analogue
        && draft.cells.has(Column::Source)
        && !draft.cells.has(Column::SourceScale)
    {
        let defaults = "a scaled value takes Display Scale, a float 1, and a normalised value stays Invalid";
        report.warn(
            line,
            format_args!("Source Scale is blank, so {defaults}; give the outstation's own scale"),
        );
    }
}

/// Takes the `/float` from the end.
pub(super) fn split_type(cell: &str) -> (&str, Option<RawType>) {
    let named = cell.rsplit_once('/').and_then(|(address, name)| {
        let name = name.trim().to_ascii_lowercase().replace("ized", "ised");
        Some((address, Some(RawType::ALL.into_iter().find(|each| each.name() == name)?)))
    });
    named.unwrap_or((cell, None))
}

fn locate<'a>(
    draft: &Draft,
    cell: &str,
    stations: &Stations<'a>,
    report: &Report<'_>,
) -> Option<(Station<'a>, u32)> {
    let refuse = |message: std::fmt::Arguments<'_>| {
        report.error(draft.row.line, message);
        None
    };
    // A site with no outstation has been told so once.
    let only = *stations.0.values().next()?;
    let (station, address) = if !cell.is_empty() {
        let Some((name, address)) = cell
            .split_once(':')
            .and_then(|(name, rest)| Some((name.trim(), structured_address(rest.split('.').next()?)?)))
        else {
            let types = RawType::ALL.map(RawType::name).join(", ");
            let forms = format!(
                "outstation:IOA, outstation:node/item (node 1 to 254, item up to 65535) or total. A type may follow, as in rtu:1/float: one of {types}"
            );
            return refuse(format_args!("Source \"{cell}\" is not understood; write {forms}"));
        };
        let Some(station) = stations.0.get(&name.to_ascii_lowercase()) else {
            let names = stations.0.values().map(|station| station.name);
            return match report.findings.lists_errors().then(|| nearest(name, names)).flatten() {
                Some(meant) => {
                    refuse(format_args!("there is no outstation \"{name}\"; did you mean \"{meant}\"?"))
                }
                None => {
                    refuse(format_args!("there is no outstation \"{name}\"; name one of the TOML file's"))
                }
            };
        };
        (*station, address)
    } else if stations.0.len() > 1 {
        return refuse(format_args!(
            "Source is blank, and there are several outstations; write outstation:IOA"
        ));
    } else if !draft.cells.has(Column::Address) {
        return refuse(format_args!(
            "the row has neither an address nor a Source; give one, or remove the row"
        ));
    } else {
        (only, draft.row.address?)
    };
    let Station { name, ioa_size } = station;
    let most = (1u32 << (8 * ioa_size.min(3))) - 1;
    if address > most {
        return refuse(format_args!(
            "IOA {address} is outside 0 to {most}, as `ioa_size` is {ioa_size} for \"{name}\"; correct one of them"
        ));
    }
    Some((station, address))
}

/// The `.3` after an address. The outer None is an error.
fn bit(draft: &Draft, cell: &str, report: &Report<'_>) -> Option<Option<u8>> {
    let Some((_, text)) = cell.split_once('.') else { return Some(None) };
    let problem = match text.trim().parse::<u8>() {
        Ok(bit @ 0..32) if draft.row.kind().is_binary() => return Some(Some(bit)),
        Ok(0..32) => "names a bit, which only a binary can read; remove the part after the full stop",
        _ => "must end in a bit from 0 to 31, or have no full stop",
    };
    report.error(draft.row.line, format_args!("Source \"{cell}\" {problem}"));
    None
}

/// In a structured address the node is the octet that is sent first, and so the lowest.
pub fn structured_address(text: &str) -> Option<u32> {
    let Some((node, item)) = text.split_once('/') else { return whole_number(text) };
    let node = whole_number(node).filter(|node| (1..=254).contains(node))?;
    Some(node + 256 * whole_number(item).filter(|item| *item <= 0xffff)?)
}

/// In decimal, or in hex as `0x1F4`, `1F4h`, `16#1F4` or `&H1F4`.
fn whole_number(text: &str) -> Option<u32> {
    let text = text.trim().to_ascii_lowercase();
    let marked = ["0x", "16#", "&h"].into_iter().find_map(|mark| text.strip_prefix(mark));
    match marked.or_else(|| text.strip_suffix('h')) {
        Some(hex) => u32::from_str_radix(hex, 16).ok(),
        None => text.parse().ok(),
    }
}
