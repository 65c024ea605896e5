//! Keeps a file that a command writes from taking the place of one that the site needs.

use std::io::{self, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{self, Path, PathBuf};
use std::process::ExitCode;

use super::config::{Config, environment};
use crate::record::store;
use crate::site;

const WRONG_USAGE: u8 = 2;

/// Files, each with what a message calls it.
pub struct Protected(Vec<(String, PathBuf)>);

impl Protected {
    /// The TOML file, all that it names, and the store. The site need not load.
    pub fn site(config: &Config) -> Self {
        let (toml, variables) = (&config.path, environment());
        let named = site::named_files(toml, &variables).into_iter().map(|(key, file)| (by_key(key), file));
        let state_dir = site::state_dir(toml, &variables).unwrap_or_else(|_| site::default_state_dir(toml));
        let stored = store::files(&state_dir).into_iter().map(|file| ("the bridge's store".into(), file));
        Self(named.chain(stored).collect()).with("the site's TOML file", Some(toml))
    }

    pub fn with(mut self, what: &str, file: Option<&Path>) -> Self {
        self.0.extend(file.map(|file| (what.into(), file.into())));
        self
    }

    /// For an output that the site is meant to name under `key`.
    pub fn without(mut self, key: &str) -> Self {
        self.0.retain(|(what, _)| *what != by_key(key));
        self
    }

    /// If `option` would write one of them, says so and gives the exit status.
    pub fn refuse(&self, option: &str, output: Option<&Path>) -> Option<ExitCode> {
        let output = output?;
        let (what, _) = self.0.iter().find(|(_, file)| is_same(file, output))?;
        writeln!(io::stderr(), "opmeter: {option} {output:?} would overwrite {what}; name another file").ok();
        Some(ExitCode::from(WRONG_USAGE))
    }
}

fn by_key(key: &str) -> String {
    format!("the site's `{key}`")
}

/// Through any link, and also if it is yet to be made, as the store's log is while the bridge is stopped.
fn is_same(a: &Path, b: &Path) -> bool {
    let identity = |file: &Path| file.metadata().ok().map(|found| (found.dev(), found.ino()));
    let folder = |file: &Path| identity(path::absolute(file).ok()?.parent()?);
    match identity(a) {
        None => a.file_name() == b.file_name() && folder(a).is_some() && folder(a) == folder(b),
        found => found == identity(b),
    }
}
