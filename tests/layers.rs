//! Holds the table of modules in docs/architecture.md: who may use whom, and that logic has no I/O and no clock.
#![cfg(test)]

use std::fs;
use std::path::{Path, PathBuf};

/// Modules that anything may use.
const COMMON: [&str; 4] = ["clock", "status", "tap", "text"];

const MAY_USE: &[(&str, &[&str])] = &[
    ("iec60870", &[]),
    ("metering", &[]),
    ("explain", &["iec60870"]),
    ("stability", &[]),
    ("boot", &["stability"]),
    ("tap", &[]),
    ("hub", &["boot", "metering", "stability"]),
    ("logging", &[]),
    ("site", &["iec60870", "metering"]),
    ("acquire", &["hub", "iec60870", "metering", "site"]),
    ("uplink", &["hub", "iec60870", "metering", "site"]),
    ("status", &["metering", "stability"]),
    ("store", &["metering", "stability"]),
    ("monitor", &["hub", "metering", "stability"]),
    ("scan", &["iec60870", "site"]),
    ("testbed/neso", &["iec60870", "testbed"]),
];

const PURE: &[&str] = &["explain", "iec60870", "metering", "scan", "stability"];

/// The product's code under `path`, without its tests.
fn sources(path: &Path) -> Vec<(PathBuf, String)> {
    if path.file_stem().is_some_and(|name| name == "tests" || name == "testing") {
        return Vec::new();
    }
    if path.is_dir() {
        return fs::read_dir(path).unwrap().flat_map(|entry| sources(&entry.unwrap().path())).collect();
    }
    let text = fs::read_to_string(path.with_extension(path.extension().unwrap_or("rs".as_ref()))).unwrap();
    vec![(path.to_owned(), text.split("#[cfg(test)]\nmod tests {").next().unwrap().to_owned())]
}

fn module(name: &str) -> Vec<(PathBuf, String)> {
    let files = sources(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(name));
    assert!(!files.is_empty(), "{name}");
    files
}

#[test]
fn each_module_uses_only_those_that_it_may_know_of() {
    for &(name, allowed) in MAY_USE {
        for (path, text) in module(name) {
            for rest in text.split("crate::").skip(1) {
                let used = rest.split(|c: char| !c.is_alphanumeric()).next().unwrap();
                assert!(
                    used == name || allowed.contains(&used) || COMMON.contains(&used),
                    "{path:?} uses `{used}`"
                );
            }
        }
    }
}

#[test]
fn logic_does_no_io_and_reads_no_clock() {
    for (path, text) in PURE.iter().copied().flat_map(module) {
        for forbidden in ["tokio", "std::fs", "std::net", "::now()", "Now::read", "instant()", ".elapsed()"] {
            assert!(!text.contains(forbidden), "{path:?} uses `{forbidden}`");
        }
    }
}
