//! Finding a running bridge, whose files may by now have errors.

use std::path::{Path, PathBuf};

use super::table::Table;
use super::tree::{self, Entries};
use super::{MAX_FILE, environment, value};
use crate::site::finding::{Finding, Findings, Place};
use crate::site::text;

const KEY: &str = "state_dir";

/// The site's `state_dir`. No other file is read, and no mistake matters unless it is in that key.
pub fn state_dir(config: &Path, variables: &[(String, String)]) -> Result<PathBuf, Vec<Finding>> {
    let (file, findings) = (Place::file(config), Findings::default());
    let mut entries = Entries::new();
    environment::apply(&mut entries, variables, &Findings::default());
    if !entries.contains_key(KEY) {
        entries = read(config, &file, &findings).unwrap_or_default();
    }
    let folder = config.parent().unwrap_or(Path::new(""));
    let given = Table::root(&entries, file, &findings).get(KEY, value::path(folder));
    if findings.has_errors() {
        return Err(findings.into_sorted());
    }
    Ok(given.unwrap_or_else(|| default_state_dir(config)))
}

pub fn default_state_dir(config: &Path) -> PathBuf {
    config.with_file_name("state")
}

fn read(config: &Path, file: &Place, findings: &Findings) -> Option<Entries> {
    let text = text::read(config, MAX_FILE).map_err(|error| findings.error(file.clone(), error)).ok()?;
    tree::parse(&text, file, &Findings::default()).or_else(|| {
        // Past a syntax error, the key's own line will do. Blank lines keep its number.
        let top = text.lines().take_while(|line| !line.trim_start().starts_with('['));
        let lines: Vec<_> = top.map(|line| if line.contains(KEY) { line } else { "" }).collect();
        tree::parse(&lines.join("\n"), file, findings)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Relative to the file's folder.
    fn find(toml: Option<&str>, variables: &[(&str, &str)]) -> Result<PathBuf, String> {
        let folder = tempfile::tempdir().unwrap();
        let config = folder.path().join("opmeter.toml");
        toml.inspect(|toml| std::fs::write(&config, toml).unwrap());
        let variables: Vec<_> = variables.iter().map(|&(name, text)| (name.into(), text.into())).collect();
        let found = state_dir(&config, &variables).map_err(|findings| findings[0].to_string())?;
        Ok(found.strip_prefix(folder.path()).unwrap().into())
    }

    #[test]
    fn mistakes_in_other_keys_do_not_matter() {
        for rest in
            ["", "colour = 1", "oops = \"", "[uplink.a]\npoints = 'gone.csv'", "[uplink\nstate_dir = 'no'"]
        {
            let variables = [("OPMETER__UPLINK", "no table")];
            assert_eq!(find(Some(&format!("state_dir = 'kept'\n{rest}")), &variables), Ok("kept".into()));
            assert_eq!(find(Some(rest), &[]), Ok("state".into()));
        }
    }

    #[test]
    fn the_environment_wins_and_needs_no_file() {
        for toml in [Some("state_dir = 'file'"), None] {
            assert_eq!(find(toml, &[("OPMETER__STATE_DIR", "variable")]), Ok("variable".into()));
        }
    }

    #[test]
    fn a_key_that_cannot_be_read_is_never_guessed() {
        assert!(find(Some("# Site\nstate_dir = \"open"), &[]).unwrap_err().contains(":2: not valid TOML"));
        assert!(find(Some("state_dir = 5"), &[]).unwrap_err().contains(":1: `state_dir` must be a path"));
        assert!(find(None, &[]).unwrap_err().contains("opmeter.toml"));
    }
}
