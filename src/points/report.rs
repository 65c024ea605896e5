//! What metering hands to an uplink.

use super::{Kind, Range};
use crate::host::clock::Timestamp;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Quality {
    Good,
    Suspect,
    Invalid,
}

/// One value, stamped and ready to encode.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Report {
    pub address: u32,
    pub kind: Kind,
    pub range: Range,
    /// In engineering units, finite, within `range` and never -0. A binary is 0 for open and 1 for closed.
    pub value: f64,
    pub quality: Quality,
    /// The value was out of range, and is its nearest bound (D6).
    pub clamped: bool,
    pub time: Timestamp,
}
