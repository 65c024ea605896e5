//! Holds the layout of docs/architecture.md: who may use whom, and that logic has no I/O and no clock.
#![cfg(test)]

use std::fs;
use std::path::Path;

/// Top down. A folder may use only those in the rows below its own.
const LAYERS: &[&[&str]] = &[
    &["cli"],
    &["tools"],
    &["service"],
    &["monitor"],
    &["source", "uplink"],
    &["record"],
    &["site"],
    &["points"],
    &["protocol"],
    &["host"],
];

/// Parts that may use less than their layer allows, and all that they may use besides themselves.
const CONFINED: &[(&str, &[&str])] = &[
    // The point database knows no protocol.
    ("points", &["host"]),
    // The stand-in for NESO would not catch a mistake that it shared with the bridge.
    ("tools/rehearse/neso", &["protocol", "host"]),
];

/// Everything here is logic, apart from the `DRIVERS`.
const PURE: &[&str] =
    &["protocol", "points", "record/stability", "source", "uplink", "tools/decode", "tools/scan"];

const DRIVERS: &[&str] = &[
    "source/iec60870/driver",
    "tools/scan/bridge",
    "tools/scan/driver",
    "uplink/neso/hub",
    "uplink/neso/iec104/driver",
    "uplink/neso/mqtt/dial",
    "uplink/neso/mqtt/driver",
    "uplink/neso/mqtt/tls",
];

/// Logic names nothing that starts with one of these. Addresses and a port's settings are plain data.
const IMPURE_PATHS: &[&str] = &[
    "tokio",
    "socket2",
    "rustix",
    "std::fs",
    "std::thread",
    "std::io::std",
    "std::net::Tcp",
    "std::net::Udp",
    "std::net::ToSocketAddrs",
    "std::os::unix::net",
    "crate::host::alarm",
    "crate::host::boot::moment",
    "crate::host::clock::instant",
    "crate::host::clock::sleep_until",
    "crate::host::clock::uptime",
    "crate::host::lookup::Resolver",
    "crate::host::lookup::off_thread",
    "crate::host::port::close",
    "crate::host::port::open",
];

const IMPURE_CALLS: &[&str] = &[
    "::now()",
    "Now::read",
    "instant()",
    "uptime()",
    ".elapsed()",
    "boot::moment",
    "port::open",
    "port::close",
];

/// A file of the product, without its tests and comments.
struct Source {
    /// Such as `uplink/neso/mqtt`.
    module: String,
    code: String,
}

impl Source {
    fn new(module: &str, text: &str) -> Self {
        let product = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        let lines: Vec<_> = product.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
        Self { module: module.into(), code: lines.join("\n") }
    }

    /// Every path that it names, with groups opened and `super` spelt out from `crate`.
    fn paths(&self) -> Vec<String> {
        let (mut rest, mut paths) = (self.code.as_str(), Vec::new());
        while let Some(start) = rest.find(is_in_path) {
            rest = read_path("", rest.split_at(start).1, &mut paths);
        }
        paths.iter().filter(|path| path.contains("::")).map(|path| self.absolute(path)).collect()
    }

    fn absolute(&self, path: &str) -> String {
        let ups = path.split("::").take_while(|&part| part == "super").count();
        if ups == 0 {
            return path.into();
        }
        let parents = self.module.split('/').take(self.module.split('/').count() - ups);
        ["crate"].into_iter().chain(parents).chain(path.split("::").skip(ups)).collect::<Vec<_>>().join("::")
    }

    /// What it uses of this crate, written as `module` is.
    fn uses(&self) -> Vec<String> {
        self.paths()
            .iter()
            .filter_map(|path| Some(path.strip_prefix("crate::")?.replace("::", "/")))
            .collect()
    }
}

fn is_in_path(c: char) -> bool {
    c.is_alphanumeric() || c == '_' || c == ':'
}

/// Reads the path or group at the start of `text` into `paths`, and gives the text after it.
fn read_path<'a>(prefix: &str, text: &'a str, paths: &mut Vec<String>) -> &'a str {
    let (name, rest) = text.split_at(text.find(|c| !is_in_path(c)).unwrap_or(text.len()));
    let path = format!("{prefix}{name}");
    let Some(mut group) = rest.strip_prefix('{').filter(|_| name.ends_with("::")) else {
        paths.push(path);
        return rest;
    };
    loop {
        group = group.trim_start_matches(|c| !is_in_path(c) && c != '}');
        match group.strip_prefix('}') {
            Some(after) => return after,
            None if group.is_empty() => return group,
            None => group = read_path(&path, group, paths),
        }
    }
}

fn is_within(module: &str, part: &str) -> bool {
    Path::new(module).starts_with(part)
}

fn sources() -> Vec<Source> {
    fn walk(root: &Path, path: &Path) -> Vec<Source> {
        if path.file_stem().is_some_and(|name| name == "tests" || name == "testing") {
            Vec::new()
        } else if path.is_dir() {
            fs::read_dir(path).unwrap().flat_map(|entry| walk(root, &entry.unwrap().path())).collect()
        } else {
            let file = path.strip_prefix(root).unwrap().to_str().unwrap();
            let module = file.strip_suffix("/mod.rs").or(file.strip_suffix(".rs"));
            let module = module.filter(|module| !["lib", "main"].contains(module));
            Vec::from_iter(module.map(|module| Source::new(module, &fs::read_to_string(path).unwrap())))
        }
    }
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    walk(&root, &root)
}

/// The row of `LAYERS`, and the folder in it.
fn layer(module: &str) -> Option<(usize, &'static str)> {
    let mut folders =
        LAYERS.iter().enumerate().flat_map(|(row, names)| names.iter().map(move |&name| (row, name)));
    folders.find(|(_, folder)| is_within(module, folder))
}

fn assert_none(faults: Vec<String>) {
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

#[test]
fn every_folder_has_a_layer() {
    let unknown = sources().into_iter().filter(|source| layer(&source.module).is_none());
    assert_none(unknown.map(|source| format!("{} is in no layer", source.module)).collect());
}

#[test]
fn every_part_that_is_listed_here_exists() {
    let sources = sources();
    let listed =
        [LAYERS.concat(), PURE.into(), DRIVERS.into(), CONFINED.iter().map(|(part, _)| *part).collect()];
    let is_gone = |part: &&str| !sources.iter().any(|source| is_within(&source.module, part));
    assert_none(listed.concat().into_iter().filter(is_gone).map(|part| format!("{part} is gone")).collect());
}

#[test]
fn a_folder_uses_only_those_below_it() {
    let mut faults = Vec::new();
    for source in sources() {
        let Some((row, folder)) = layer(&source.module) else { continue };
        for used in source.uses() {
            if !layer(&used).is_some_and(|(used_row, used_folder)| used_folder == folder || used_row > row) {
                faults.push(format!("{} uses {used}", source.module));
            }
        }
    }
    assert_none(faults);
}

#[test]
fn a_confined_part_uses_only_what_it_is_allowed() {
    let (sources, mut faults) = (sources(), Vec::new());
    for &(part, allowed) in CONFINED {
        for source in sources.iter().filter(|source| is_within(&source.module, part)) {
            let is_allowed = |used: &str| allowed.iter().chain([&part]).any(|part| is_within(used, part));
            let forbidden = source.uses().into_iter().filter(|used| !is_allowed(used));
            faults.extend(forbidden.map(|used| format!("{} uses {used}", source.module)));
        }
    }
    assert_none(faults);
}

#[test]
fn logic_does_no_io_and_reads_no_clock() {
    let mut faults = Vec::new();
    for source in sources() {
        let is_in = |parts: &[&str]| parts.iter().any(|part| is_within(&source.module, part));
        if is_in(PURE) && !is_in(DRIVERS) {
            let is_impure = |path: &String| IMPURE_PATHS.iter().any(|impure| path.starts_with(impure));
            let calls = IMPURE_CALLS.iter().filter(|&call| source.code.contains(call));
            let found = source.paths().into_iter().filter(is_impure).chain(calls.map(ToString::to_string));
            faults.extend(found.map(|what| format!("{} uses {what}", source.module)));
        }
    }
    assert_none(faults);
}

#[test]
fn a_use_is_seen_through_groups_and_super_but_not_in_comments_or_tests() {
    let text = "//! crate::monitor
use crate::{
    cli,
    site::{self, points::Row},
};
use super::super::uplink::Hub;
fn start() { crate::service::start() }
#[cfg(test)]
mod tests { use crate::tools; }";
    let uses = Source::new("source/line", text).uses();
    assert_eq!(uses, ["cli", "site/self", "site/points/Row", "uplink/Hub", "service/start"]);
}
