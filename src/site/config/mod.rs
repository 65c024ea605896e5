//! The TOML file, and putting the site together from what it names.

mod credentials;
pub(super) mod environment;
mod files;
mod outstation;
mod profile;
mod proofs;
mod services;
mod sharing;
mod slow_lines;
mod state_dir;
pub(super) mod table;
pub(super) mod tree;
pub(super) mod uplink;
mod value;

use std::collections::HashSet;
use std::net::Ipv4Addr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::finding::{Findings, Place};
use super::points::{self, Stations};
use super::text::{self, MIB};
use super::{Http, Outstation, PointList, Site, Uplink};
use crate::site::Origin;
pub use credentials::Credentials;
pub use files::named_files;
pub use profile::{DEFAULT_PROFILE, PROFILES, Profile};
pub use state_dir::{default_state_dir, state_dir};
use table::Table;
use uplink::{Outline, Taken};

pub(super) const MAX_FILE: u64 = MIB;

/// What becomes of the rows of each list's sheet. They are dropped list by list, so that the next reuses the memory.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Rows {
    Kept,
    Dropped,
}

/// With any error among the findings, what is returned is incomplete.
pub fn read(
    path: &Path,
    variables: &[(String, String)],
    credentials: Credentials,
    rows: Rows,
    findings: &Findings,
) -> Option<Site> {
    let file = Place::file(path);
    let text = text::read(path, MAX_FILE).map_err(|error| findings.error(file.clone(), error)).ok()?;
    let mut entries = tree::parse(&text, &file, findings)?;
    environment::apply(&mut entries, variables, findings);
    let folder = path.parent().unwrap_or(Path::new(""));
    let mut root = Table::root(&entries, file, findings);
    let mut taken = Taken::default();

    let state_dir = root.get("state_dir", value::path(folder)).unwrap_or_else(|| default_state_dir(path));
    let restored_value_max_age =
        root.get("restored_value_max_age", value::duration("0s", "8760h")).unwrap_or(Duration::from_hours(1));
    let http = root.table("http").map(|table| http(table, &mut taken));
    let (outstations, stations) = outstations(&mut root, folder);
    let (lists, uplinks) = uplinks(&mut root, folder, &stations, credentials, rows, &mut taken);
    root.reject_unknown_keys();
    if !findings.has_errors() {
        warn_of_unused(&outstations, &lists);
    }
    let (outstations, tables): (Vec<_>, Vec<_>) = outstations.into_iter().unzip();
    slow_lines::check(&outstations, &tables, &lists);
    proofs::check(&outstations, &tables, &lists);
    Some(Site { state_dir, restored_value_max_age, http, outstations, lists, uplinks })
}

fn http(mut table: Table<'_>, taken: &mut Taken) -> Http {
    let listen = table.get("listen", value::socket_address).unwrap_or((Ipv4Addr::LOCALHOST, 9404).into());
    taken.listen(&table, listen);
    let point_metrics = table.get("point_metrics", value::boolean).unwrap_or(false);
    table.reject_unknown_keys();
    Http { listen, point_metrics }
}

fn outstations<'a>(root: &mut Table<'a>, folder: &Path) -> (Vec<(Outstation, Table<'a>)>, Stations<'a>) {
    let mut outstations = Vec::new();
    let mut stations = Stations::default();
    for (name, mut table) in root.named_tables("outstation") {
        let outstation = outstation::read(name, &mut table, folder);
        // One with errors is still known to the point lists, or each of its rows would be reported too.
        stations.add(name, outstation.as_ref().map_or(3, |outstation| outstation.widths.ioa()));
        outstations.extend(outstation.map(|outstation| (outstation, table)));
    }
    sharing::check(&outstations);
    (outstations, stations)
}

fn uplinks(
    root: &mut Table<'_>,
    folder: &Path,
    stations: &Stations<'_>,
    credentials: Credentials,
    rows: Rows,
    taken: &mut Taken,
) -> (Vec<PointList>, Vec<Uplink>) {
    // Grouped by file, however its path is spelt, so that each is read and reported once.
    let mut files: Vec<(PathBuf, Vec<points::Protocol>)> = Vec::new();
    let mut outlines = Vec::new();
    for (name, table) in root.named_tables("uplink") {
        let outline = Outline::read(name, table, folder);
        let file = outline.points.as_ref().map(|path| {
            let real = path.canonicalize().unwrap_or_else(|_| path.clone());
            files.iter().position(|(other, _)| *other == real).unwrap_or_else(|| {
                files.push((real, Vec::new()));
                files.len() - 1
            })
        });
        if let Some((_, protocols)) = file.and_then(|file| files.get_mut(file)) {
            protocols.extend(outline.protocol.filter(|protocol| !protocols.contains(protocol)));
        }
        outlines.push((outline, file));
    }

    let mut lists: Vec<Option<PointList>> = Vec::new();
    let mut uplinks = Vec::new();
    for (mut outline, file) in outlines {
        if file == Some(lists.len())
            && let (Some(path), Some((_, protocols))) = (&outline.points, files.get(lists.len()))
        {
            let failed = |error| {
                outline.table.error("points", format_args!("names {}, which {error}", path.display()))
            };
            let content = points::Content::read(path).map_err(failed).ok();
            let mut list =
                content.and_then(|content| points::read(path, &content, stations, protocols, root.findings));
            if let Some(list) = &mut list {
                warn_of_unexportable(list, root.findings);
                if rows == Rows::Dropped {
                    (list.sheet.rows, list.sheet.places) = Default::default();
                }
            }
            lists.push(list);
        }
        let casdu = file.and_then(|file| Some(lists.get(file)?.as_ref()?.casdu));
        if let (Some(protocol), Some(list)) = (outline.settings(folder, casdu, credentials, taken), file) {
            uplinks.push(Uplink { name: outline.name.to_owned(), list, protocol });
        }
    }
    (lists.into_iter().flatten().collect(), uplinks)
}

/// They do not affect metering, but are better known before the day that the file is due.
fn warn_of_unexportable(list: &PointList, findings: &Findings) {
    let place = |line, column| list.sheet.places.place(&Place::file(&list.path), line, column);
    for cell in super::export::formula_cells(&list.sheet) {
        findings.warn(place(cell.line, cell.under()), format_args!("{cell}, or `export` will refuse it"));
    }
    for line in list.sheet.header.iter().filter(|line| super::export::is_secret(line)) {
        let message =
            format!("\"{}\" looks like a secret, and this file is for sharing; remove the line", line.key);
        findings.warn(place(line.line, None), message);
    }
}

fn warn_of_unused(outstations: &[(Outstation, Table<'_>)], lists: &[PointList]) {
    let used: HashSet<&str> = (lists.iter().flat_map(|list| &list.points))
        .filter_map(|point| match &point.origin {
            Origin::Source(source) => Some(source.station.as_str()),
            Origin::Sum(_) | Origin::WeightedMean(_) => None,
        })
        .collect();
    for (Outstation { name, .. }, table) in outstations {
        if !used.contains(name.as_str()) {
            let message =
                format!("no point is read from outstation `{name}`; name it in a Source, or remove it");
            table.findings.warn(table.place.clone(), message);
        }
    }
}
