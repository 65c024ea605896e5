//! Every uplink's timeline, as the bridge or the store gives it to `opmeter stability`.

use serde::{Deserialize, Serialize};

use super::{History, Moment, Timeline};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Record {
    pub uplinks: Vec<UplinkRecord>,
    /// The bridge has not been able to read its store, so it knows nothing from before its start.
    pub is_unread: bool,
    /// Why the bridge is not saving.
    pub store_problem: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct UplinkRecord {
    pub name: String,
    pub in_site: bool,
    /// Older connections may have been dropped.
    pub is_full: bool,
    pub timeline: Timeline,
}

impl UplinkRecord {
    pub fn new(name: &str, in_site: bool, history: &History, now: &Moment) -> Self {
        Self { name: name.into(), in_site, is_full: history.is_full(), timeline: history.timeline(now) }
    }
}
