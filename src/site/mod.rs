//! TOML and CSV in, one validated `Site` out.

mod config;
pub mod export;
mod finding;
mod line_load;
mod model;
mod point_spec;
mod points;
mod suggest;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;
mod text;

use std::path::Path;

pub use config::{DEFAULT_PROFILE, PROFILES, Profile, default_state_dir, named_files, state_dir};
pub use finding::{Finding, MAX_LISTED, Place, Severity};
pub use line_load::{LineLoad, line_loads};
pub use model::*;
pub use point_spec::{Origin, PointSpec, Source};
pub use points::{
    COLUMNS, Column, HEADER_KEYS, HeaderField, HeaderLine, OpenRow, Places, Row, Section, Sheet,
    structured_address,
};
pub use suggest::nearest;

use config::{Credentials, Rows};
use finding::Findings;

#[derive(Debug)]
pub struct Loaded {
    /// None if any finding is an error.
    pub site: Option<Site>,
    /// File by file, in the order of their lines.
    pub findings: Vec<Finding>,
}

/// Reads the TOML file and every file that it names. Variables that do not start `OPMETER__` are ignored.
pub fn load(config: &Path, environment: &[(String, String)]) -> Loaded {
    read(config, environment, Credentials::Needed, Rows::Kept)
}

/// The same checks, but the sheets have no rows, which metering does not need and which are large.
pub fn load_to_run(config: &Path, environment: &[(String, String)]) -> Loaded {
    read(config, environment, Credentials::Needed, Rows::Dropped)
}

/// For a command that opens no uplink. No password or certificate is read, so the site has no MQTT uplinks, though it
/// has their point lists.
pub fn load_without_credentials(config: &Path, environment: &[(String, String)]) -> Loaded {
    read(config, environment, Credentials::Ignored, Rows::Kept)
}

fn read(config: &Path, environment: &[(String, String)], credentials: Credentials, rows: Rows) -> Loaded {
    let findings = Findings::default();
    let site =
        config::read(config, environment, credentials, rows, &findings).filter(|_| !findings.has_errors());
    Loaded { site, findings: findings.into_sorted() }
}

/// Reads a point list with no site around it, such as one sent to NESO earlier. None if any finding is an error.
pub fn read_sheet(path: &Path) -> (Option<Sheet>, Vec<Finding>) {
    let findings = Findings::default();
    let sheet = points::read_sheet(path, &findings).filter(|_| !findings.has_errors());
    (sheet, findings.into_sorted())
}
