//! One read-only picture of the running bridge. Its JSON is an interface: fields may be added, never changed.
//! A missing field takes its default, since during an upgrade a new command may ask an old bridge.

use serde::{Deserialize, Serialize};

use crate::host::clock::Timestamp;
pub use crate::points::{
    HeldMember, Override, OverrideStatus, PointStatus, QualityCounts, TotalStatus, Unmapped,
};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Status {
    pub version: String,
    pub time: Timestamp,
    pub started: Timestamp,
    pub outstations: Vec<OutstationStatus>,
    pub uplinks: Vec<UplinkStatus>,
    pub lists: Vec<ListStatus>,
    pub overrides: Vec<OverrideStatus>,
    pub store: StoreStatus,
    /// None until a reload has been tried.
    pub reload: Option<ReloadStatus>,
    /// None without an `[http]` table.
    pub http: Option<HttpStatus>,
}

impl Status {
    /// What keeps metering from flowing to NESO, in words. With none, the bridge is ready.
    pub fn obstacles(&self) -> Vec<String> {
        let is_reading = self.outstations.iter().any(|outstation| outstation.state == OutstationState::Up);
        let has_good =
            |file: &str| self.lists.iter().any(|list| list.file == file && list.qualities.good > 0);
        let uplinks =
            self.uplinks.iter().filter_map(|UplinkStatus { name, state, list, rejecting, .. }| match state {
                UplinkState::Down => Some(format!("uplink {name} is down")),
                _ if *rejecting => Some(format!("uplink {name} is having its messages rejected")),
                UplinkState::Congested => Some(format!("uplink {name} is congested")),
                UplinkState::Up => (!has_good(list)).then(|| format!("uplink {name} has no Good point")),
            });
        (!is_reading).then(|| "no outstation is up".into()).into_iter().chain(uplinks).collect()
    }
}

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
    pub interrogation: InterrogationState,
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

/// One CSV.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct ListStatus {
    pub file: String,
    pub qualities: QualityCounts,
    pub points: Vec<PointStatus>,
    pub totals: Vec<TotalStatus>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct StoreStatus {
    /// Why nothing is being saved now, and what to do.
    pub problem: Option<String>,
    /// Where a corrupt file was moved to, since the bridge started.
    pub set_aside: Option<String>,
    pub errors: u64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ReloadStatus {
    pub time: Timestamp,
    pub succeeded: bool,
    /// Why the old site runs on.
    pub errors: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct HttpStatus {
    /// With the port that was chosen, if the site gives port 0.
    pub address: String,
    /// Why it is not listening, and what to do.
    pub problem: Option<String>,
}
