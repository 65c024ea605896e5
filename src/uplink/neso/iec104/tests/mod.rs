//! A server, a view and any number of clients, on a virtual clock.

mod commands;
mod connections;
mod flow;
mod sockets;
mod values;

use std::collections::{BTreeSet, VecDeque};
use std::net::SocketAddr;
use std::time::Duration;

use super::*;
use crate::host::clock::Now;
use crate::points::{Kind, Range, Raw};
use crate::protocol::iec60870::asdu::{Asdu, Cause, Element, Header, Object, TypeId, Widths};
use crate::protocol::iec60870::session104::{self, Apdu, Control, Role, Session};
use crate::protocol::iec60870::timers::Timers;
use crate::site::PointSpec;
use crate::site::{AnalogueType, Iec104Settings};
use crate::uplink::neso::testing::{Rig, plan, point};

const INTERROGATE: [u8; 10] = [100, 1, 6, 0, 7, 0, 0, 0, 0, 20];

fn settings() -> Iec104Settings {
    Iec104Settings {
        listen: "127.0.0.1:0".parse().unwrap(),
        allow: vec!["127.0.0.0/8".parse().unwrap()],
        common_address: 7,
        timers: Timers::default(),
        analogues: AnalogueType::Scaled,
    }
}

/// A client that acknowledges each frame.
fn prompt() -> Timers {
    Timers { w: 1, ..Timers::default() }
}

fn only_at_t2() -> Timers {
    Timers { w: 1000, ..Timers::default() }
}

/// So many single points, double points, steps and analogues.
fn points(counts: [u32; 4]) -> Vec<PointSpec> {
    let ranges = [(1700, Kind::Single), (1800, Kind::Double), (1900, Kind::Step), (1000, Kind::Analogue)];
    let of_kind = |((first, kind), count)| (first..first + count).map(move |address| point(address, kind));
    ranges.into_iter().zip(counts).flat_map(of_kind).collect()
}

fn types_and_causes(asdus: &[Vec<u8>]) -> Vec<(u8, u8)> {
    asdus.iter().map(|asdu| (asdu[0], asdu[2])).collect()
}

fn objects(asdus: &[Vec<u8>]) -> impl Iterator<Item = Object> {
    asdus.iter().flat_map(|asdu| Asdu::parse(asdu, Widths::IEC104).unwrap().objects())
}

/// In order of arrival: counts, or 1 for a closed single point.
fn values_at(asdus: &[Vec<u8>], address: u32) -> Vec<i16> {
    let value = |object: Object| match object.element {
        Element::Single { on, .. } => i16::from(!on),
        Element::Scaled { count, .. } => count,
        other => panic!("{other:?}"),
    };
    objects(asdus).filter(|object| object.address == address).map(value).collect()
}

struct Client {
    id: ConnectionId,
    peer: SocketAddr,
    session: Session,
    /// All that the server has sent, whether or not the client has read it.
    wire: Vec<u8>,
    asdus: Vec<Vec<u8>>,
    unread: VecDeque<Vec<u8>>,
    frozen: bool,
    closed: Option<Reason>,
}

impl Client {
    fn record(&mut self, mut bytes: &[u8]) {
        self.wire.extend(bytes);
        while let Some((apdu, length)) = Apdu::parse(bytes).unwrap() {
            if let Apdu::Information { asdu, .. } = apdu {
                self.asdus.push(asdu.to_vec());
            }
            self.unread.push_back(bytes[..length].to_vec());
            bytes = &bytes[length..];
        }
    }

    fn read(&mut self, now: Now, frames: usize) {
        self.unread.drain(..frames).for_each(|frame| self.session.handle_bytes(now.instant, &frame));
        self.session.handle_timeout(now.instant);
        while let Some(event) = self.session.poll_event() {
            assert!(!matches!(event, session104::Event::Closed(_)), "{event:?}");
        }
    }
}

struct Bench {
    rig: Rig,
    server: Server,
    clients: Vec<Client>,
    events: Vec<Event>,
}

impl Bench {
    fn unread(counts: [u32; 4]) -> Self {
        Self {
            rig: Rig::new(points(counts)),
            server: Server::new(settings()),
            clients: vec![],
            events: vec![],
        }
    }

    /// Every point is good, and 0 or open. The second has just begun, so every analogue waits.
    fn new(counts: [u32; 4]) -> Self {
        let mut bench = Self::unread(counts);
        for spec in points(counts) {
            bench.set(spec.address.unwrap(), i16::from(spec.kind == Kind::Double));
        }
        bench.wait(1000);
        bench
    }

    fn now(&self) -> Now {
        self.rig.now
    }

    fn set(&mut self, address: u32, value: i16) {
        let raw = match address {
            ..1700 => Raw::Scaled(value),
            1700..1800 => Raw::Single(value == 1),
            1800..1900 => Raw::Double(value as u8),
            1900.. => Raw::Step(value as i8),
        };
        self.rig.read(address, raw);
        self.settle();
    }

    fn connect_from(&mut self, host: &str, timers: Timers) -> usize {
        let peer = SocketAddr::new(host.parse().unwrap(), 50_000 + self.clients.len() as u16);
        let id = self.server.handle_connect(self.rig.now, peer).unwrap();
        let session = Session::new(Role::Client, timers, self.rig.now.instant);
        let (wire, asdus, unread) = Default::default();
        self.clients.push(Client { id, peer, session, wire, asdus, unread, frozen: false, closed: None });
        self.settle();
        self.clients.len() - 1
    }

    fn connect(&mut self, timers: Timers) -> usize {
        self.connect_from("127.0.0.1", timers)
    }

    fn send_start(&mut self, client: usize) {
        self.clients[client].session.start(self.rig.now.instant);
        self.settle();
    }

    fn start(&mut self, timers: Timers) -> usize {
        let client = self.connect(timers);
        self.send_start(client);
        client
    }

    /// Sends the commands in one segment.
    fn commands(&mut self, client: usize, asdus: &[&[u8]]) {
        for asdu in asdus {
            self.clients[client].session.send_asdu(self.rig.now.instant, asdu).unwrap();
        }
        self.settle();
    }

    fn command(&mut self, client: usize, asdu: &[u8]) {
        self.commands(client, &[asdu]);
    }

    fn inject(&mut self, client: usize, bytes: &[u8]) {
        self.server.handle_bytes(self.rig.now, self.clients[client].id, bytes);
        self.settle();
    }

    /// The client reads nothing, and so acknowledges nothing.
    fn freeze(&mut self, client: usize) {
        self.clients[client].frozen = true;
    }

    fn release(&mut self, client: usize, frames: usize) {
        self.clients[client].read(self.rig.now, frames);
        self.settle();
    }

    fn thaw(&mut self, client: usize) {
        self.clients[client].frozen = false;
        self.settle();
    }

    /// The ASDUs that the server has sent since the last call.
    fn take(&mut self, client: usize) -> Vec<Vec<u8>> {
        std::mem::take(&mut self.clients[client].asdus)
    }

    fn wait(&mut self, millis: u64) {
        for _ in 0..millis / 100 {
            self.rig.advance(Duration::from_millis(100));
            self.server.handle_timeout(self.rig.now);
            self.settle();
            assert!(self.server.deadline().is_none_or(|at| at > self.rig.now.instant), "a driver would spin");
        }
    }

    /// Moves bytes until there are none.
    fn settle(&mut self) {
        let (now, mut moved) = (self.now(), true);
        while std::mem::take(&mut moved) {
            self.server.pull(now, &mut self.rig.outbox());
            while let Some(event) = self.server.poll_event() {
                if let Event::Closed { id, cause, .. } = event {
                    self.clients.iter_mut().find(|client| client.id == id).unwrap().closed = Some(cause);
                }
                self.events.push(event);
            }
            for client in self.clients.iter_mut().filter(|client| client.closed.is_none()) {
                let (mut down, mut up) = (Vec::new(), Vec::new());
                self.server.poll_transmit(now, client.id, &mut down);
                client.record(&down);
                if !client.frozen {
                    client.read(now, client.unread.len());
                }
                client.session.poll_transmit(now.instant, &mut up);
                if !up.is_empty() {
                    self.server.handle_bytes(now, client.id, &up);
                    moved = true;
                }
            }
        }
    }
}
