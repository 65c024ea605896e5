//! What each part of the bridge needs to know of a site.

use crate::host::clock::Now;
use crate::points::{Meter, OutboxSpec, Plan, StationSpec};
use crate::site::{Outstation, Site, Uplink};
use crate::source::iec60870::Acquisition;

fn take_plan(site: &mut Site) -> Plan {
    let station = |outstation: &Outstation| StationSpec {
        name: outstation.name.clone(),
        identity: outstation.identity(),
        fail_after: outstation.fail_after,
        max_age: outstation.max_age,
        // One request may go unanswered.
        counter_max_age: outstation.counters.map(|counters| counters.every * 2 + outstation.fail_after),
    };
    let outbox = |uplink: &Uplink| OutboxSpec { name: uplink.name.clone(), list: uplink.list };
    Plan {
        stations: site.outstations.iter().map(station).collect(),
        lists: site.lists.iter_mut().map(|list| std::mem::take(&mut list.points)).collect(),
        outboxes: site.uplinks.iter().map(outbox).collect(),
        restored_value_max_age: site.restored_value_max_age,
    }
}

/// Makes metering and acquisition serve `site`, at the start or at a reload. The points move to the meter,
/// since a second copy would be a fifth of a large site's memory.
pub(super) fn hand_over(now: Now, site: &mut Site, meter: &mut Meter, acquisition: &mut Acquisition) {
    meter.configure(now, take_plan(site));
    let identified =
        |outstation: &Outstation| Some((meter.station_id(&outstation.name)?, outstation.clone()));
    let outstations = site.outstations.iter().filter_map(identified).collect();
    acquisition.configure(now.instant, outstations, &mut |id, input| meter.handle_input(now, id, input));
    acquisition.interrogate_soon(now.instant, |id| meter.has_unread_points(id));
}

/// The same, for a test that goes on using the site's points.
pub fn configure(now: Now, site: &Site, meter: &mut Meter, acquisition: &mut Acquisition) {
    hand_over(now, &mut site.clone(), meter, acquisition);
}
