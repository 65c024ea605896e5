//! What each part of the bridge needs to know of a site.

use std::collections::HashMap;
use std::time::Instant;

use crate::acquire::Line;
use crate::metering::{Meter, OutboxSpec, Plan, StationSpec};
use crate::site::{Outstation, Site, Uplink};

pub fn plan(site: &Site) -> Plan {
    let station = |outstation: &Outstation| StationSpec {
        name: outstation.name.clone(),
        fail_after: outstation.fail_after,
    };
    let outbox = |uplink: &Uplink| OutboxSpec { name: uplink.name.clone(), list: uplink.list };
    Plan {
        stations: site.outstations.iter().map(station).collect(),
        lists: site.lists.iter().map(|list| list.points.clone()).collect(),
        outboxes: site.uplinks.iter().map(outbox).collect(),
    }
}

/// One line for each port, in the order of the outstations.
pub fn lines(now: Instant, site: &Site, meter: &Meter) -> Vec<Line> {
    let (mut places, mut groups) = (HashMap::new(), Vec::new());
    for outstation in &site.outstations {
        let place = *places.entry(&outstation.channel.port).or_insert(groups.len());
        groups.resize_with(groups.len().max(place + 1), Vec::new);
        if let (Some(group), Some(id)) = (groups.get_mut(place), meter.station_id(&outstation.name)) {
            group.push((id, outstation.clone()));
        }
    }
    groups.into_iter().filter_map(|group| Line::new(now, group)).collect()
}
