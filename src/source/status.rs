//! An outstation as `status` shows it. Its JSON is an interface: fields may be added, never changed.

use serde::{Deserialize, Serialize};

use crate::host::clock::Timestamp;
use crate::points::Unmapped;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct OutstationStatus {
    pub name: String,
    pub state: OutstationState,
    /// When it entered that state.
    pub since: Timestamp,
    /// Of the channel in use.
    pub port: String,
    pub on_backup: bool,
    /// The other channel, if it has two.
    pub standby: Option<StandbyStatus>,
    pub common_address: u16,
    /// What is wrong and what to check, also while it is up.
    pub problem: Option<String>,
    /// What its Good values rest on. Null only from a bridge of an earlier release.
    pub proof: Option<Proof>,
    /// While it answers and `proof` is `none`: why nothing proves its values, and what would mend that.
    pub unproved: Option<String>,
    pub interrogation: InterrogationState,
    /// How many general interrogations it has been sent.
    pub interrogations: u64,
    pub clock: ClockState,
    /// How far its time tags are ahead of our clock.
    pub clock_offset_ms: Option<i64>,
    /// These three count for its link, which other common addresses may share.
    pub polls: u64,
    pub timeouts: u64,
    pub bad_frames: u64,
    /// Addresses that it sends and no point reads.
    pub unmapped: Vec<Unmapped>,
    /// A CSV writes its addresses as node/item.
    pub structured_addresses: bool,
}

impl OutstationStatus {
    /// As a CSV's Source would have it.
    pub fn source(&self, address: u32) -> String {
        match (address % 256, address / 256) {
            (node @ 1..=254, item) if self.structured_addresses => format!("{}:{node}/{item}", self.name),
            _ => format!("{}:{address}", self.name),
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StandbyStatus {
    pub port: String,
    /// None until it has been asked.
    pub answers: Option<bool>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum OutstationState {
    #[default]
    Starting,
    Up,
    Failed,
}

/// What shows that an outstation's values are current (F3).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Proof {
    /// It answers class 2 polls with "no data".
    Poll,
    /// It is interrogated every second or two.
    Snapshot,
    /// Its changes carry recent time tags.
    Tag,
    /// It answers test commands, and sends nothing between them.
    Silence,
    /// It answers at all, and `freshness = "link"` takes that for enough.
    Link,
    None,
}

/// How the last general interrogation ended.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum InterrogationState {
    #[default]
    Pending,
    Complete,
    Refused,
    Unterminated,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ClockState {
    #[default]
    Unknown,
    Good,
    Wrong,
}
