//! The network to NESO, with the stand-in at one end and what an uplink's driver does at the other.

use std::time::{Duration, Instant};

use bytes::BytesMut;
use opmeter::host::clock::{Now, earliest};
use opmeter::tools::rehearse::neso::{self, Iec104Client, Judge, MqttServer};
use opmeter::uplink::neso::hub::LinkNews;
use opmeter::uplink::neso::{iec104, mqtt};

use crate::bridge::{Bridge, Host, UPLINKS};
use crate::pipe::Pipe;
use crate::scenario::PASSWORD;

pub const LATENCY: Duration = Duration::from_millis(15);
const REDIAL: Duration = Duration::from_secs(1);

enum Peer {
    Mqtt { server: Box<MqttServer>, id: Option<neso::ConnectionId> },
    Iec104 { client: Box<Iec104Client>, id: Option<iec104::ConnectionId> },
}

pub struct Neso {
    peer: Peer,
    to_neso: Pipe,
    to_bridge: Pipe,
    pub stalled_until: Instant,
    /// When the bridge learns that NESO has closed the connection.
    reset_at: Option<Instant>,
    /// The deadlines of its two ends, as of the last `refresh_*`.
    pub neso_due: Option<Instant>,
    pub bridge_due: Option<Instant>,
    out: Vec<u8>,
    packet: BytesMut,
}

impl Neso {
    pub fn both(now: Instant, points: &[neso::Point]) -> [Self; 2] {
        let server = Box::new(MqttServer::new(points.to_vec(), "rtu5", Some(PASSWORD)));
        let client = Box::new(Iec104Client::new(points.to_vec(), 5));
        [Peer::Mqtt { server, id: None }, Peer::Iec104 { client, id: None }].map(|peer| Self {
            peer,
            to_neso: Pipe::default(),
            to_bridge: Pipe::default(),
            stalled_until: now,
            reset_at: None,
            neso_due: Some(now),
            bridge_due: Some(now),
            out: Vec::new(),
            packet: BytesMut::new(),
        })
    }

    pub fn judge(&mut self) -> &mut Judge {
        match &mut self.peer {
            Peer::Mqtt { server, .. } => server.judge_mut(),
            Peer::Iec104 { client, .. } => client.judge_mut(),
        }
    }

    pub fn stall(&mut self, until: Instant) {
        self.stalled_until = until;
        self.to_neso.hold_until(until);
        self.to_bridge.hold_until(until);
    }

    pub fn drop_connection(&mut self, now: Now, outage: Duration) {
        match &mut self.peer {
            Peer::Mqtt { server, .. } => server.drop_connection(now, outage),
            Peer::Iec104 { client, .. } => client.drop_connection(now, outage),
        }
    }

    /// The bridge's end has gone, with all that was on its way.
    pub fn hang_up(&mut self, now: Now) {
        match &mut self.peer {
            Peer::Mqtt { server, id } => {
                id.take().into_iter().for_each(|id| server.handle_closed(now, id, "reset"))
            }
            Peer::Iec104 { client, id } => {
                if id.take().is_some() && client.is_open() {
                    client.handle_closed(now, "reset");
                }
            }
        }
        (self.to_neso, self.to_bridge, self.reset_at) = Default::default();
    }

    fn delay(&self, now: Instant) -> Duration {
        LATENCY + self.stalled_until.saturating_duration_since(now)
    }

    pub fn refresh_neso(&mut self) {
        let peer = match &self.peer {
            Peer::Mqtt { server, .. } => server.deadline(),
            Peer::Iec104 { client, .. } => client.deadline(),
        };
        self.neso_due = earliest([peer, self.to_neso.deadline()]);
    }

    pub fn refresh_bridge(&mut self, bridge: &Bridge) {
        let own = match &self.peer {
            Peer::Mqtt { .. } => bridge.client.deadline(),
            Peer::Iec104 { .. } => bridge.server.deadline(),
        };
        self.bridge_due = earliest([own, self.to_bridge.deadline(), self.reset_at]);
    }

    /// Takes at most one parcel, and tells when that was sent.
    pub fn run_neso(&mut self, now: Now) -> Instant {
        let (parcel, out) = (self.to_neso.receive(now.instant), &mut self.out);
        let sent = parcel.map_or(now.instant, |(sent, _)| sent);
        out.clear();
        let has_closed = match &mut self.peer {
            Peer::Mqtt { server, id } => {
                server.handle_timeout(now);
                if let Some(id) = *id {
                    parcel.iter().for_each(|(_, bytes)| server.handle_bytes(now, id, bytes));
                    server.poll_transmit(id, out);
                }
                id.is_some_and(|id| !server.is_open(id))
            }
            Peer::Iec104 { client, id } => {
                client.handle_timeout(now);
                parcel.iter().for_each(|(_, bytes)| client.handle_bytes(now, bytes));
                client.poll_transmit(now, out);
                id.is_some() && !client.is_open()
            }
        };
        self.to_bridge.send(now.instant, self.delay(now.instant), &self.out);
        if has_closed {
            self.reset_at.get_or_insert(now.instant + self.delay(now.instant));
        }
        self.refresh_neso();
        self.bridge_due = earliest([self.bridge_due, self.to_bridge.deadline(), self.reset_at]);
        sent
    }

    /// NESO's IEC 104 client tries to connect. True if it has.
    pub fn dial(&mut self, now: Now, bridge: Option<&mut Bridge>) -> bool {
        let Peer::Iec104 { client, id: id @ None } = &mut self.peer else { return false };
        if !client.wants_connection(now) {
            return false;
        }
        let Some(bridge) = bridge.filter(|bridge| bridge.is_ready() && now.instant >= self.stalled_until)
        else {
            client.drop_connection(now, REDIAL);
            self.refresh_neso();
            return false;
        };
        *id = bridge.server.handle_connect(now, ([127, 0, 0, 1], 50_000).into());
        client.handle_connected(now);
        self.refresh_bridge(bridge);
        true
    }

    pub fn run_bridge(&mut self, now: Now, bridge: &mut Bridge, host: &mut Host) {
        let (uplink, mut news) = (usize::from(matches!(self.peer, Peer::Iec104 { .. })), Vec::new());
        let Some(outbox) = bridge.metering.view.outbox_id(UPLINKS[uplink]).filter(|_| bridge.is_ready())
        else {
            return;
        };
        let mut outbox = bridge.metering.outbox(now, outbox);
        let (out, packet) = (&mut self.out, &mut self.packet);
        out.clear();
        let is_reset = self.reset_at.is_some_and(|at| at <= now.instant);
        let is_closed = match &mut self.peer {
            Peer::Mqtt { server, id } => {
                let client = &mut bridge.client;
                if id.is_none() && client.poll_attempt(now).is_some() {
                    client.handle_resolved(now);
                    *id = (now.instant >= self.stalled_until).then(|| server.accept(now)).flatten();
                    match id {
                        Some(_) => client.handle_secured(now),
                        None => client
                            .handle_failure(now, mqtt::Failure::new(mqtt::Step::Tcp, mqtt::Fault::Closed)),
                    }
                }
                while let Some((_, bytes)) = self.to_bridge.receive(now.instant) {
                    client.handle_bytes(now, bytes);
                }
                if is_reset && client.is_connected() {
                    client.handle_closed(now, mqtt::Fault::Closed);
                }
                client.handle_timeout(now);
                while {
                    client.poll_transmit(now, &mut outbox, packet);
                    !packet.is_empty()
                } {
                    out.extend_from_slice(packet);
                    packet.clear();
                }
                news.extend(std::iter::from_fn(|| client.poll_event()).map(|event| event.news()));
                news.extend(client.take_news());
                !client.is_connected()
            }
            Peer::Iec104 { id, .. } => {
                let (server, mut is_closed) = (&mut bridge.server, false);
                while let Some(id) = *id
                    && let Some((_, bytes)) = self.to_bridge.receive(now.instant)
                {
                    server.handle_bytes(now, id, bytes);
                }
                id.filter(|_| is_reset)
                    .into_iter()
                    .for_each(|id| server.close(id, iec104::Reason::ClosedByClient));
                server.handle_timeout(now);
                server.pull(now, &mut outbox);
                while let Some(event) = server.poll_event() {
                    is_closed |= matches!(event, iec104::Event::Closed { .. });
                    news.extend(event.news());
                }
                news.extend(server.take_news());
                id.iter().for_each(|&id| server.poll_transmit(now, id, out));
                is_closed
            }
        };
        self.to_neso.send(now.instant, self.delay(now.instant), &self.out);
        if is_closed {
            self.hang_up(now);
        }
        self.refresh_neso();
        self.refresh_bridge(bridge);
        for news in news {
            let changes = matches!(news, LinkNews::Up { .. } | LinkNews::Down { .. });
            bridge.links[uplink].handle(now, &host.moment(now), news);
            if changes {
                host.store(uplink, &mut bridge.links[uplink]);
            }
        }
    }
}
