//! What each part of the bridge needs to know of a site, and those parts together.

use crate::host::clock::Now;
use crate::points::{Database, StationSpec};
use crate::site::{Outstation, Site, Uplink};
use crate::source::iec60870::Acquisition;
use crate::uplink::neso::{Outbox, OutboxId, OutboxSpec, View};

/// Makes the database, NESO's view and the sources serve `site`, at the start or at a reload. The rows move to the
/// view, since a second copy would be a fifth of a large site's memory.
pub(super) fn hand_over(
    now: Now,
    site: &mut Site,
    database: &mut Database,
    view: &mut View,
    acquisition: &mut Acquisition,
) {
    let station = |outstation: &Outstation| StationSpec {
        name: outstation.name.clone(),
        identity: outstation.identity(),
        fail_after: outstation.fail_after,
        max_age: outstation.max_age,
        // One request may go unanswered.
        counter_limit: outstation.counters.map(|counters| counters.every * 2 + outstation.fail_after),
    };
    let outbox = |uplink: &Uplink| OutboxSpec { name: uplink.name.clone(), list: uplink.list };
    view.configure(
        now,
        database,
        site.outstations.iter().map(station).collect(),
        site.restored_value_max_age,
        site.lists.iter_mut().map(|list| std::mem::take(&mut list.points)).collect(),
        site.uplinks.iter().map(outbox).collect(),
    );
    let identified =
        |outstation: &Outstation| Some((database.station_id(&outstation.name)?, outstation.clone()));
    let outstations = site.outstations.iter().filter_map(identified).collect();
    acquisition.configure(now, outstations, database);
    acquisition.interrogate_soon(now.instant, |id| database.has_unread_points(id));
}

/// The bridge's logic as the service wires it, for a caller that moves the bytes and keeps the time itself.
#[derive(Debug)]
pub struct Metering {
    pub database: Database,
    pub view: View,
    pub acquisition: Acquisition,
}

impl Metering {
    pub fn new(now: Now, site: &Site) -> Self {
        let mut metering =
            Self { database: Database::default(), view: View::new(now), acquisition: Acquisition::default() };
        metering.configure(now, site);
        metering
    }

    pub fn configure(&mut self, now: Now, site: &Site) {
        hand_over(now, &mut site.clone(), &mut self.database, &mut self.view, &mut self.acquisition);
    }

    pub fn deadline(&self) -> std::time::Instant {
        self.view.deadline(&self.database)
    }

    /// Call this after each use of the database too, so that the view follows it.
    pub fn handle_timeout(&mut self, now: Now) {
        self.view.handle_timeout(now, &mut self.database);
        self.database.forget_changes();
    }

    pub fn outbox(&mut self, now: Now, id: OutboxId) -> Outbox<'_> {
        self.view.outbox(now, &mut self.database, id)
    }
}
