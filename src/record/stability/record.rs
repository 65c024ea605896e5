//! Every uplink's timeline, as the bridge or the store gives it to `opmeter stability`.

use serde::{Deserialize, Serialize};

use super::{Peer, Timeline, WINDOW};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Record {
    pub uplinks: Vec<UplinkRecord>,
    /// The bridge has not been able to read its store, so it knows nothing from before its start.
    pub is_unread: bool,
    /// Why the bridge is not saving.
    pub store_problem: Option<String>,
}

impl Record {
    /// For a site that does not load: each uplink that was in use within 48 hours of the latest is taken to be in it.
    pub fn assume_recent_are_in_site(&mut self) {
        let last_heard = |uplink: &UplinkRecord| uplink.timeline.disconnects.last().map(|gap| gap.start);
        let lately = self.uplinks.iter().filter_map(last_heard).max().map(|latest| latest - WINDOW);
        self.uplinks.iter_mut().for_each(|uplink| uplink.in_site |= last_heard(uplink) >= lately);
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct UplinkRecord {
    pub name: String,
    pub in_site: bool,
    /// What the timeline is of. None if neither the site nor the history tells.
    pub far_end: Option<Peer>,
    /// From the CSV's header.
    pub company: Option<String>,
    /// Older connections may have been dropped.
    pub is_full: bool,
    pub timeline: Timeline,
}
