//! One read-only picture of the running bridge. Its JSON is an interface: fields may be added, never changed.
//! A missing field takes its default, since during an upgrade a new command may ask an old bridge.

use serde::{Deserialize, Serialize};

use crate::host::clock::Timestamp;
pub use crate::host::sync::HostClock;
pub use crate::points::{HeldSubUnit, Override, OverrideStatus, TotalStatus, Unmapped};
pub use crate::record::store::StoreStatus;
pub use crate::source::status::{
    ClockState, InterrogationState, OutstationState, OutstationStatus, Proof, StandbyStatus,
};
pub use crate::uplink::neso::status::{PointStatus, QualityCounts, UplinkState, UplinkStatus};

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
    /// None if the kernel will not say.
    pub host_clock: Option<HostClock>,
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

/// One CSV.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct ListStatus {
    pub file: String,
    pub qualities: QualityCounts,
    pub points: Vec<PointStatus>,
    pub totals: Vec<TotalStatus>,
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
