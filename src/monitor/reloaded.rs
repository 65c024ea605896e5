//! What a reload did. Its JSON is an interface: fields may be added, never changed.

use std::fmt;

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Reloaded {
    pub succeeded: bool,
    /// Why the old site runs on.
    pub errors: Vec<String>,
    pub warnings: Vec<String>,
    pub changes: Vec<SiteChange>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SiteChange {
    pub action: Action,
    pub kind: Part,
    pub name: String,
    /// For a point, an uplink that sends its list.
    pub uplink: Option<String>,
    pub details: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Action {
    Added,
    Dropped,
    Changed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Part {
    Outstation,
    Uplink,
    Point,
}

impl fmt::Display for SiteChange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { action, kind, name, uplink, details } = self;
        write!(f, "{} {name}", format!("{action:?} {kind:?}").to_lowercase())?;
        uplink.iter().try_for_each(|uplink| write!(f, " on {uplink}"))?;
        if details.is_empty() { Ok(()) } else { write!(f, ": {}", details.join("; ")) }
    }
}
