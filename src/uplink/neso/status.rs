//! An uplink and its points as `status` shows them. Their JSON is an interface: fields may be added, never changed.

use serde::{Deserialize, Serialize};

use crate::host::clock::Timestamp;
use crate::points::{Kind, Quality, RawStatus, Reason};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct UplinkStatus {
    pub name: String,
    /// `mqtt` or `iec104`.
    pub protocol: String,
    /// The `file` of its point list.
    pub list: String,
    /// The server that it connects to, or the address that it listens on.
    pub endpoint: String,
    pub state: UplinkState,
    /// When it last came up or went down.
    pub since: Timestamp,
    /// The IEC 104 client that has the data.
    pub peer: Option<String>,
    /// Why it is down, or what the server refuses.
    pub problem: Option<String>,
    /// The MQTT 5.0 server turned down the latest message that it has answered.
    pub rejecting: bool,
    pub messages_rejected: u64,
    /// How often it has come up since the bridge started.
    pub connects: u64,
    pub values_sent: u64,
    /// Values that a newer one took the place of before they could be sent.
    pub values_replaced: u64,
    /// For the last 48 hours with its present far end. Only the latest of its `gaps` are listed.
    pub stability: crate::record::stability::Report,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum UplinkState {
    #[default]
    Down,
    Up,
    Congested,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PointStatus {
    pub name: String,
    /// None for a sub-unit that is never sent.
    pub address: Option<u32>,
    pub kind: Kind,
    /// `outstation:IOA` or `total`.
    pub source: String,
    /// None until it is read, and for a total.
    pub raw: Option<RawStatus>,
    /// What the uplinks send. A binary is 0 for open and 1 for closed.
    pub value: f64,
    pub units: String,
    pub quality: Quality,
    pub reason: Option<Reason>,
    /// The reason in words.
    pub explanation: Option<String>,
    /// Since the value was last known to be the present one. None if it never was.
    pub age_ms: Option<i64>,
}

/// Of the points that are sent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct QualityCounts {
    pub good: usize,
    pub suspect: usize,
    pub invalid: usize,
}
