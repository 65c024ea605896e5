//! Which of an uplink's connections were with the peer that the site now gives it (D16).

use std::net::IpAddr;

use crate::host::boot::Moment;
use crate::record::stability::{History, Peer, Protocol, Timeline, UplinkRecord};
use crate::site::{HeaderField, Site, UplinkProtocol};
use crate::uplink::neso::iec104::is_allowed;

pub fn peer_of(settings: &UplinkProtocol) -> Peer {
    match settings {
        UplinkProtocol::Mqtt(mqtt) => Peer {
            protocol: Protocol::Mqtt,
            host: Some(mqtt.host.clone()),
            port: mqtt.port,
            casdu: mqtt.client_id.trim_start_matches("rtu").parse().unwrap_or_default(),
        },
        UplinkProtocol::Iec104(server) => Peer {
            protocol: Protocol::Iec104,
            host: None,
            port: server.listen.port(),
            casdu: server.common_address,
        },
    }
}

fn timeline(settings: &UplinkProtocol, history: &History, now: &Moment) -> Timeline {
    let present = peer_of(settings);
    let UplinkProtocol::Iec104(server) = settings else {
        return history.timeline_of(now, |far_end| *far_end == present);
    };
    // NESO has several clients, and `allow` is all that tells them from a bench's.
    let allowed_client = |Peer { protocol, host, port, casdu }: &Peer| {
        let is_ours = (*protocol, *port, *casdu) == (present.protocol, present.port, present.casdu);
        host.as_ref()?.parse::<IpAddr>().ok().filter(|&client| is_ours && is_allowed(&server.allow, client))
    };
    // Loopback is apt to stay in `allow` after a rehearsal.
    let is_local = |far_end: &Peer| allowed_client(far_end).map(|client| client.is_loopback());
    let latest = history.latest_first().find_map(|connection| is_local(&connection.far_end));
    history.timeline_of(now, |far_end| latest.is_some() && is_local(far_end) == latest)
}

/// An uplink that `site` lacks is judged by the peer of its latest connection.
pub fn uplink_record(site: Option<&Site>, name: &str, history: &History, now: &Moment) -> UplinkRecord {
    let uplink = site.and_then(|site| site.uplinks.iter().find(|uplink| uplink.name == name));
    let (far_end, timeline) = match uplink {
        Some(uplink) => (Some(peer_of(&uplink.protocol)), timeline(&uplink.protocol, history, now)),
        None => {
            let latest = history.latest_first().next().map(|connection| &*connection.far_end);
            (latest.cloned(), history.timeline_of(now, |far_end| Some(far_end) == latest))
        }
    };
    let list = site.zip(far_end.as_ref()).and_then(|(site, far_end)| match uplink {
        Some(uplink) => site.lists.get(uplink.list),
        None => site.lists.iter().find(|list| list.casdu == far_end.casdu),
    });
    let company = list.and_then(|list| Some(list.sheet.header_line(HeaderField::Company)?.value.clone()));
    let (in_site, is_full) = (uplink.is_some(), history.is_full());
    UplinkRecord { name: name.into(), in_site, far_end, company, is_full, timeline }
}
