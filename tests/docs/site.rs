//! Sites made from the documentation's examples, and put through the loader.

use std::fs;

use opmeter::site::{self, Loaded};
use toml::{Table, Value};

use crate::page::Page;

pub const REFERENCE: &str = "docs/configuration.md";

const IEC104_UPLINK: &str = r#"
[uplink.vpn]
protocol = "iec104"
points = "points.csv"
listen = "127.0.0.1:2404"
allow = ["192.0.2.7"]
"#;

pub struct Site {
    pub toml: Table,
    pub csv: String,
    pub environment: Vec<(String, String)>,
}

impl Site {
    /// The reference's opening example, with an uplink of the other kind too.
    pub fn usual() -> Self {
        let reference = Page::read(REFERENCE);
        let first = |language: &str| reference.blocks_in(language).next().unwrap().to_owned();
        let toml = (first("toml") + IEC104_UPLINK).parse().unwrap();
        Self { toml, csv: first("csv"), environment: Vec::new() }
    }

    pub fn with(mut self, fragment: &str) -> Self {
        merge(&mut self.toml, fragment.parse().unwrap_or_else(|error| panic!("{fragment}\n{error}")));
        self
    }

    /// Whatever files the uplinks name, they are given good ones.
    pub fn load(mut self) -> Loaded {
        let folder = tempfile::tempdir().unwrap();
        let certificate = rcgen::generate_simple_self_signed(["localhost".to_owned()]).unwrap().cert.pem();
        for (key, content) in
            [("points", self.csv), ("password_file", "p".repeat(56)), ("ca_file", certificate)]
        {
            fs::write(folder.path().join(key), content).unwrap();
            for (_, uplink) in self.toml["uplink"].as_table_mut().unwrap().iter_mut() {
                if let Some(Value::String(path)) = uplink.get_mut(key) {
                    *path = key.into();
                }
            }
            for (name, path) in &mut self.environment {
                if name.to_lowercase().ends_with(&format!("__{key}")) {
                    *path = key.into();
                }
            }
        }
        let config = folder.path().join("opmeter.toml");
        fs::write(&config, self.toml.to_string()).unwrap();
        site::load(&config, &self.environment)
    }
}

/// A table that gives its `protocol` is meant to be whole, so it gets no help from the one that it replaces.
fn merge(base: &mut Table, fragment: Table) {
    for (key, new) in fragment {
        match (base.get_mut(&key), new) {
            (Some(Value::Table(old)), Value::Table(new)) if !new.contains_key("protocol") => merge(old, new),
            (_, new) => drop(base.insert(key, new)),
        }
    }
}
