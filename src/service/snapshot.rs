//! Gathers the status from every part.

use std::collections::HashSet;

use super::{Service, far_end};
use crate::host::boot;
use crate::host::clock::Now;
use crate::monitor::status::{ListStatus, OutstationStatus, Status, UplinkStatus};
use crate::points::Meter;
use crate::record::stability::{Judged, Loss, Moment};
use crate::site::{PointList, Uplink, UplinkProtocol};

/// Listed for each uplink. `opmeter stability` has them all.
const MAX_GAPS: usize = 100;

impl Service {
    pub(super) fn status(&self, with_points: bool) -> Status {
        let (now, moment) = (Now::read(), boot::moment());
        self.hub.with(|meter| {
            meter.handle_timeout(now);
            let list = |(place, list)| list_status(now, meter, place, list, with_points);
            Status {
                version: env!("CARGO_PKG_VERSION").into(),
                time: now.wall,
                started: self.started,
                outstations: self.outstation_statuses(now, meter),
                uplinks: self
                    .site
                    .uplinks
                    .iter()
                    .map(|uplink| self.uplink_status(uplink, meter, &moment))
                    .collect(),
                lists: self.site.lists.iter().enumerate().map(list).collect(),
                overrides: meter.override_statuses(now),
                store: self.store.status(),
                reload: self.last_reload.clone(),
                http: self.monitor.http_status(),
            }
        })
    }

    fn outstation_statuses(&self, now: Now, meter: &Meter) -> Vec<OutstationStatus> {
        let mut statuses = self.acquisition.statuses(now);
        let ids = self.site.outstations.iter().filter_map(|outstation| meter.station_id(&outstation.name));
        let sources = self.site.lists.iter().flat_map(|list| &list.structured_sources);
        let structured: HashSet<_> = sources.filter_map(|(_, source)| source.split(':').next()).collect();
        let status = |id| {
            let status = statuses.remove(&id)?;
            let structured_addresses = structured.contains(status.name.as_str());
            Some(OutstationStatus { unmapped: meter.unmapped(id), structured_addresses, ..status })
        };
        ids.filter_map(status).collect()
    }

    fn uplink_status(&self, uplink: &Uplink, meter: &Meter, moment: &Moment) -> UplinkStatus {
        let (protocol, endpoint) = match &uplink.protocol {
            UplinkProtocol::Mqtt(mqtt) => ("mqtt", format!("{}:{}", mqtt.host, mqtt.port)),
            UplinkProtocol::Iec104(server) => {
                ("iec104", self.listen_address(&uplink.name).unwrap_or(server.listen).to_string())
            }
        };
        let (link, (values_sent, values_replaced)) =
            (self.hub.link(&uplink.name), meter.sent_and_replaced(&uplink.name));
        let link = link.borrow();
        let record = far_end::uplink_record(Some(&self.site), &uplink.name, &link.history, moment);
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

fn list_status(now: Now, meter: &Meter, place: usize, list: &PointList, with_points: bool) -> ListStatus {
    let mut points = if with_points { meter.point_statuses(now, place) } else { Vec::new() };
    points.iter_mut().zip(&list.units).for_each(|(point, units)| point.units = units.to_string());
    for (place, source) in &list.structured_sources {
        points.get_mut(*place).into_iter().for_each(|point| point.source.clone_from(source));
    }
    ListStatus {
        file: file(list),
        qualities: meter.quality_counts(place),
        points,
        totals: meter.total_statuses(now, place),
    }
}
