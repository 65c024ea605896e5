//! The connections, and which of them has the data (D15). No I/O and no clock.

use std::collections::{BTreeMap, VecDeque};
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use ipnet::IpNet;

use super::admission::{MAX_CONNECTIONS, choose_eviction, is_allowed};
use super::command::{Action, Command};
use super::transfer::Transfer;
use super::{ConnectionId, Event, Reason};
use crate::host::clock::{Now, earliest};
use crate::protocol::iec60870::asdu::AsduBytes;
use crate::protocol::iec60870::session104::{self, Role, Session};
use crate::site::Iec104Settings;
use crate::uplink::neso::Outbox;
use crate::uplink::neso::hub::LinkNews;

#[derive(Debug)]
struct Connection {
    peer: SocketAddr,
    session: Session,
    last_heard: Now,
    last_sent: Instant,
    /// t0, for a client that has sent no frame. It is then tested rather than closed, since a standby
    /// connection may rightly stay silent and stopped.
    test_at: Option<Instant>,
}

#[derive(Debug)]
struct Active {
    id: ConnectionId,
    transfer: Transfer,
}

/// After any other call, and when the outbox changes, the driver calls `pull`, then the two `poll_*`.
#[derive(Debug)]
pub struct Server {
    settings: Iec104Settings,
    connections: BTreeMap<ConnectionId, Connection>,
    accepted: u64,
    active: Option<Active>,
    /// The longest wait that an acknowledgement has ended since the last news.
    acknowledged: Option<Duration>,
    events: VecDeque<Event>,
}

impl Server {
    pub fn new(settings: Iec104Settings) -> Self {
        Self {
            settings,
            connections: BTreeMap::new(),
            accepted: 0,
            active: None,
            acknowledged: None,
            events: VecDeque::new(),
        }
    }

    /// None if `allow` does not list the peer. An allowed peer always gets a place.
    pub fn handle_connect(&mut self, now: Now, peer: SocketAddr) -> Option<ConnectionId> {
        if !is_allowed(&self.settings.allow, peer.ip()) {
            return None;
        }
        if self.connections.len() >= MAX_CONNECTIONS {
            let idle = self.connections.iter().filter(|&(&id, _)| Some(id) != self.active_id());
            if let Some(id) = choose_eviction(idle.map(|(&id, connection)| (id, connection.peer.ip()))) {
                self.close(id, Reason::Evicted);
            }
        }
        self.accepted += 1;
        let (id, timers) = (ConnectionId(self.accepted), self.settings.timers);
        let session = Session::new(Role::Server, timers, now.instant);
        let test_at = now.instant.checked_add(timers.t0);
        self.connections
            .insert(id, Connection { peer, session, last_heard: now, last_sent: now.instant, test_at });
        Some(id)
    }

    pub fn handle_bytes(&mut self, now: Now, id: ConnectionId, bytes: &[u8]) {
        let Some(connection) = self.connections.get_mut(&id) else { return };
        let awaited = connection.session.oldest_unacknowledged();
        connection.session.handle_bytes(now.instant, bytes);
        if connection.session.oldest_unacknowledged() != awaited {
            self.acknowledged = awaited.map(|(_, sent)| now.instant - sent).max(self.acknowledged);
        }
        if connection.session.last_heard() == now.instant {
            // The client counts a gap from the last metering that it had, which is up to a second older (D16).
            let unheard = (now.instant - connection.last_sent).min(Duration::from_secs(1));
            (connection.last_heard, connection.test_at) = (now - unheard, None);
        }
        self.handle_session_events(id);
    }

    pub fn handle_timeout(&mut self, now: Now) {
        let is_due = |deadline: Option<Instant>| deadline.is_some_and(|deadline| deadline <= now.instant);
        while let Some((&id, connection)) =
            self.connections.iter_mut().find(|(_, connection)| is_due(connection.deadline()))
        {
            if connection.test_at.take_if(|&mut at| at <= now.instant).is_some() {
                connection.session.test(now.instant);
            }
            connection.session.handle_timeout(now.instant);
            self.handle_session_events(id);
        }
    }

    /// Ends a connection. The driver calls this when a socket has closed or failed.
    pub fn close(&mut self, id: ConnectionId, cause: Reason) {
        self.deactivate(id, cause);
        if let Some(Connection { peer, .. }) = self.connections.remove(&id) {
            self.events.push_back(Event::Closed { id, peer, cause });
        }
    }

    pub fn set_allow(&mut self, allow: Vec<IpNet>) {
        let is_barred = |(_, connection): &(_, &Connection)| !is_allowed(&allow, connection.peer.ip());
        let barred: Vec<_> = self.connections.iter().filter(is_barred).map(|(&id, _)| id).collect();
        barred.into_iter().for_each(|id| self.close(id, Reason::NoLongerAllowed));
        self.settings.allow = allow;
    }

    pub fn shut_down(&mut self) {
        while let Some(&id) = self.connections.keys().next() {
            self.close(id, Reason::Shutdown);
        }
    }

    /// Takes from the outbox what the window has room for, and tells it whether the link is healthy.
    pub fn pull(&mut self, now: Now, outbox: &mut Outbox<'_>) {
        if let Some(Active { id, transfer }) = &mut self.active
            && let Some(connection) = self.connections.get_mut(id)
        {
            let was_congested = transfer.is_congested();
            transfer.fill_window(now.instant, &mut connection.session, outbox);
            match (was_congested, transfer.is_congested()) {
                (false, true) => self.events.push_back(Event::Congested),
                (true, false) => self.events.push_back(Event::CongestionCleared),
                _ => {}
            }
        } else {
            outbox.set_flowing(false);
        }
    }

    pub fn poll_transmit(&mut self, now: Now, id: ConnectionId, out: &mut Vec<u8>) {
        if let Some(connection) = self.connections.get_mut(&id) {
            let before = out.len();
            connection.session.poll_transmit(now.instant, out);
            if out.len() > before {
                connection.last_sent = now.instant;
            }
        }
    }

    pub fn poll_event(&mut self) -> Option<Event> {
        self.events.pop_front()
    }

    /// How the active client is answering.
    pub fn take_news(&mut self) -> impl Iterator<Item = LinkNews> + use<> {
        let heard = self
            .active_id()
            .and_then(|id| self.connections.get(&id))
            .map(|active| LinkNews::Heard(active.last_heard));
        heard.into_iter().chain(self.acknowledged.take().map(LinkNews::Acknowledged))
    }

    pub fn deadline(&self) -> Option<Instant> {
        let congestion = self.active.as_ref().and_then(|active| active.transfer.deadline());
        earliest(self.connections.values().map(Connection::deadline).chain([congestion]))
    }

    fn active_id(&self) -> Option<ConnectionId> {
        self.active.as_ref().map(|active| active.id)
    }

    fn handle_session_events(&mut self, id: ConnectionId) {
        while let Some(connection) = self.connections.get_mut(&id)
            && let Some(event) = connection.session.poll_event()
        {
            let peer = connection.peer;
            match event {
                session104::Event::Started => self.activate(id, peer),
                session104::Event::Stopped => self.deactivate(id, Reason::Stopped),
                session104::Event::Asdu(asdu) => self.handle_asdu(id, asdu),
                session104::Event::TestConfirmed => {}
                session104::Event::Closed(error) => self.close(id, Reason::Session(error)),
            }
        }
    }

    fn handle_asdu(&mut self, id: ConnectionId, asdu: AsduBytes) {
        let Some(Active { transfer, .. }) = self.active.as_mut().filter(|active| active.id == id) else {
            return;
        };
        match Command::parse(asdu, self.settings.common_address) {
            Ok(command) => {
                if let Action::Refuse(cause) = command.action {
                    self.events.push_back(Event::Refused { request: command.header(), cause });
                }
                transfer.handle_command(command);
            }
            Err(error) => self.events.push_back(Event::Malformed(error)),
        }
        if transfer.is_flooded() {
            self.close(id, Reason::TooManyCommands);
        }
    }

    fn activate(&mut self, id: ConnectionId, peer: SocketAddr) {
        if let Some(displaced) = self.active_id() {
            self.close(displaced, Reason::Displaced(peer));
        }
        let transfer = Transfer::new(self.settings.common_address, self.settings.analogues);
        self.active = Some(Active { id, transfer });
        self.events.push_back(Event::Up { peer });
    }

    fn deactivate(&mut self, id: ConnectionId, cause: Reason) {
        if self.active.take_if(|active| active.id == id).is_some()
            && let Some(&Connection { peer, last_heard, .. }) = self.connections.get(&id)
        {
            self.events.push_back(Event::Down { peer, cause, last_heard });
        }
    }
}

impl Connection {
    fn deadline(&self) -> Option<Instant> {
        earliest([self.session.deadline(), self.test_at])
    }
}
