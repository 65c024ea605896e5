//! Reading only as much of a site as NESO's file depends on. The file is due four weeks ahead, when the
//! password, the certificate and even the outstations may not exist yet.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::file::is_secret;
use super::{NesoFile, Terms, formula_cells};
use crate::host::text::is_unprintable;
use crate::site::config::table::Table;
use crate::site::config::uplink::Outline;
use crate::site::config::{self, environment, tree};
use crate::site::finding::Findings;
use crate::site::points::{self, Protocol, Stations};
use crate::site::{Finding, HeaderLine, Place, Sheet, text};

/// One uplink's file.
#[derive(Debug)]
pub struct Export {
    pub uplink: String,
    pub terms: Terms,
    /// The point list that it comes from.
    pub points: PathBuf,
    pub file: NesoFile,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Refusal {
    /// They are among the findings.
    Errors,
    NoSuchUplink {
        known: Vec<String>,
    },
}

/// The file of the uplink named, or else of each uplink, with the findings that bear on them.
pub fn load(
    config: &Path,
    variables: &[(String, String)],
    uplink: Option<&str>,
) -> (Result<Vec<Export>, Refusal>, Vec<Finding>) {
    let findings = Findings::default();
    let exports = read(config, variables, uplink, &findings);
    let exports = if findings.has_errors() { Err(Refusal::Errors) } else { exports };
    // Uplinks that share a list have each read it.
    let mut seen = HashSet::new();
    let mut findings = findings.into_sorted();
    findings.retain(|finding| seen.insert(format!("{finding:?}")));
    (exports, findings)
}

fn read(
    path: &Path,
    variables: &[(String, String)],
    wanted: Option<&str>,
    findings: &Findings,
) -> Result<Vec<Export>, Refusal> {
    let file = Place::file(path);
    let toml = text::read(path, config::MAX_FILE).map_err(|error| findings.error(file.clone(), error)).ok();
    let mut entries = toml.and_then(|toml| tree::parse(&toml, &file, findings)).ok_or(Refusal::Errors)?;
    environment::apply(&mut entries, variables, findings);
    let mut tables = Table::root(&entries, file, findings).named_tables("uplink");
    if let Some(wanted) = wanted {
        let known = tables.iter().map(|(name, _)| (*name).to_owned()).collect();
        tables.retain(|(name, _)| environment::canonical(name) == environment::canonical(wanted));
        if tables.is_empty() {
            return Err(Refusal::NoSuchUplink { known });
        }
    }
    let folder = path.parent().unwrap_or(Path::new(""));
    Ok(tables.into_iter().filter_map(|(name, table)| export(Outline::read(name, table, folder))).collect())
}

fn export(Outline { name, table, protocol, points, .. }: Outline<'_>) -> Option<Export> {
    let (protocol, path) = (protocol?, points?);
    let failed = |error| table.error("points", format_args!("names {}, which {error}", path.display()));
    let content = points::Content::read(&path).map_err(failed).ok()?;
    // With no outstations no Source is looked up, and every other rule of a list still holds.
    let list = points::read(&path, &content, &Stations::default(), &[protocol], table.findings)?;
    check_text(&list.sheet, &Place::file(&path), table.findings);
    let terms = match protocol {
        Protocol::Mqtt => Terms::Mqtt,
        Protocol::Iec104 => Terms::Iec104,
    };
    Some(Export { uplink: name.to_owned(), terms, points: path, file: NesoFile::new(&list.sheet) })
}

fn check_text(sheet: &Sheet, file: &Place, findings: &Findings) {
    for cell in formula_cells(sheet) {
        findings.error(sheet.places.place(file, cell.line, cell.under()), cell);
    }
    for header @ HeaderLine { line, key, value, .. } in &sheet.header {
        if is_secret(header) {
            let message = format!("\"{key}\" looks like a secret and is not exported; remove the line");
            findings.warn(sheet.places.place(file, *line, None), message);
        } else if key.contains(is_unprintable) || value.contains(is_unprintable) {
            findings.error(
                sheet.places.place(file, *line, None),
                "the line holds a control character; type it afresh",
            );
        }
    }
}
