//! The files that a site names, found though it may have errors.

use std::path::{Path, PathBuf};

use super::tree::{self, Entries, Value};
use super::{MAX_FILE, environment, value};
use crate::site::finding::{Findings, Place};
use crate::site::text;

const KEYS: [&str; 5] = ["points", "password_file", "ca_file", "serial", "backup_serial"];

/// Each with its key. One that a variable overrides is listed too.
pub fn named_files(config: &Path, variables: &[(String, String)]) -> Vec<(&'static str, PathBuf)> {
    let (file, ignored) = (Place::file(config), Findings::default());
    let text = text::read(config, MAX_FILE).unwrap_or_default();
    let parse = |text: &str| tree::parse(text, &file, &ignored);
    // Past a syntax error, each key's own line will do.
    let mut trees = parse(&text).map_or_else(|| text.lines().filter_map(parse).collect(), |all| vec![all]);
    let mut overrides = Entries::new();
    environment::apply(&mut overrides, variables, &ignored);
    trees.push(overrides);
    let folder = config.parent().unwrap_or(Path::new(""));
    trees.iter().flat_map(|entries| paths(entries, folder)).collect()
}

fn paths(entries: &Entries, folder: &Path) -> Vec<(&'static str, PathBuf)> {
    let mut found = Vec::new();
    for (name, node) in entries {
        match &node.value {
            Value::Table(inner) => found.extend(paths(inner, folder)),
            given => {
                found.extend(KEYS.into_iter().find(|key| key == name).zip(value::path(folder)(given).ok()))
            }
        }
    }
    found
}
