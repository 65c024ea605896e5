//! Gathers the status from every part.

use std::collections::HashSet;

use super::{Service, peer};
use crate::host::boot;
use crate::host::boot::Moment;
use crate::host::clock::Now;
use crate::monitor::status::{HostClock, ListStatus, OutstationStatus, Status, UplinkStatus};
use crate::points::Database;
use crate::record::stability::{Judged, Loss};
use crate::site::{PointList, Uplink, UplinkProtocol};
use crate::uplink::neso::View;

/// Listed for each uplink. `opmeter stability` has them all.
const MAX_GAPS: usize = 100;

impl Service {
    pub(super) fn status(&self, with_points: bool) -> Status {
        let (now, moment) = (Now::read(), boot::moment());
        self.hub.with(now, |database, view| {
            view.handle_timeout(now, database);
            let (database, view) = (&*database, &*view);
            let list = |(index, list)| list_status(now, database, view, index, list, with_points);
            Status {
                version: env!("CARGO_PKG_VERSION").into(),
                time: now.wall,
                started: self.started,
                outstations: self.outstation_statuses(now, database),
                uplinks: self
                    .site
                    .uplinks
                    .iter()
                    .map(|uplink| self.uplink_status(uplink, view, &moment))
                    .collect(),
                lists: self.site.lists.iter().enumerate().map(list).collect(),
                overrides: database.override_statuses(now),
                store: self.store.status(),
                host_clock: HostClock::read(),
                reload: self.last_reload.clone(),
                http: self.monitor.http_status(),
            }
        })
    }

    fn outstation_statuses(&self, now: Now, database: &Database) -> Vec<OutstationStatus> {
        let mut statuses = self.acquisition.statuses(now, database);
        let ids = self.site.outstations.iter().filter_map(|outstation| database.station_id(&outstation.name));
        let sources = self.site.lists.iter().flat_map(|list| &list.structured_sources);
        let structured: HashSet<_> = sources.filter_map(|(_, source)| source.split(':').next()).collect();
        let status = |id| {
            let status = statuses.remove(&id)?;
            let structured_addresses = structured.contains(status.name.as_str());
            Some(OutstationStatus { structured_addresses, ..status })
        };
        ids.filter_map(status).collect()
    }

    fn uplink_status(&self, uplink: &Uplink, view: &View, moment: &Moment) -> UplinkStatus {
        let (protocol, endpoint) = match &uplink.protocol {
            UplinkProtocol::Mqtt(mqtt) => ("mqtt", format!("{}:{}", mqtt.host, mqtt.port)),
            UplinkProtocol::Iec104(server) => {
                ("iec104", self.listen_address(&uplink.name).unwrap_or(server.listen).to_string())
            }
        };
        let (link, (values_sent, values_replaced)) =
            (self.hub.link(&uplink.name), view.sent_and_replaced(&uplink.name));
        let link = link.borrow();
        let record = peer::uplink_record(Some(&self.site), &uplink.name, &link.history, moment);
        let loss = Loss::of(self.restoring.is_some(), self.store.status().set_aside);
        let mut stability = Judged::new(&record, None, loss.as_ref()).report;
        stability.gaps.drain(..stability.gaps.len().saturating_sub(MAX_GAPS));
        UplinkStatus {
            values_sent,
            values_replaced,
            stability,
            name: uplink.name.clone(),
            protocol: protocol.into(),
            list: self.site.lists.get(uplink.list).map(file).unwrap_or_default(),
            endpoint,
            ..link.status.clone()
        }
    }
}

fn file(list: &PointList) -> String {
    list.path.display().to_string()
}

fn list_status(
    now: Now,
    database: &Database,
    view: &View,
    index: usize,
    list: &PointList,
    with_points: bool,
) -> ListStatus {
    let mut points = if with_points { view.point_statuses(now, database, index) } else { Vec::new() };
    points.iter_mut().zip(&list.units).for_each(|(point, units)| point.units = units.to_string());
    for (index, source) in &list.structured_sources {
        points.get_mut(*index).into_iter().for_each(|point| point.source.clone_from(source));
    }
    let mut totals = view.total_statuses(now, database, index);
    let units = view.total_rows(index).filter_map(|row| list.units.get(row));
    totals.iter_mut().zip(units).for_each(|(total, units)| total.units = units.to_string());
    ListStatus { file: file(list), qualities: view.quality_counts(index), points, totals }
}
