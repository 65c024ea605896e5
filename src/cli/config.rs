//! `--config`, which every command shares.

use std::path::PathBuf;

use crate::site::{self, Loaded};

#[derive(Clone, clap::Args)]
pub struct Config {
    /// The site's TOML file
    #[arg(long = "config", value_name = "FILE", default_value = "opmeter.toml", global = true)]
    pub path: PathBuf,
}

impl Config {
    pub fn load(&self) -> Loaded {
        site::load(&self.path, &environment())
    }
}

pub fn environment() -> Vec<(String, String)> {
    let text = |os: std::ffi::OsString| os.to_string_lossy().into_owned();
    std::env::vars_os().map(|(name, value)| (text(name), text(value))).collect()
}
