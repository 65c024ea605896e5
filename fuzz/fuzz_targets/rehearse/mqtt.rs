//! The stand-in's MQTT server.

use std::time::{Duration, Instant};

use arbitrary::Arbitrary;
use opmeter::host::clock::{Now, Timestamp};
use opmeter::tools::rehearse::neso::{ConnectionId, MqttServer};
use opmeter_fuzz::clock::{Clock, Machine, Span, Time};
use opmeter_fuzz::input::{Octets, Odd, Pick};
use opmeter_fuzz::mqtt::packet;
use opmeter_fuzz::script::Script;
use opmeter_fuzz::site;

use crate::packets::{Connect, Publish};
use crate::{Order, Reader};

/// One and a half of the longest keep-alive.
const LONGEST_SILENCE: Duration = Duration::from_secs(90);

/// Packets go on the newest connection.
#[derive(Arbitrary, Debug)]
pub enum Step {
    Time(Time),
    /// Opens a connection, and as a rule logs in.
    Connect(Connect, Odd<()>),
    Publish(Publish, Time),
    Ping,
    Packet(u8, Octets),
    Noise(Octets),
    /// The oldest connection takes the place of the newest.
    Rotate,
    Close,
    Outage(Span),
    Order(Order),
}

struct Connection {
    id: ConnectionId,
    is_v5: bool,
    /// It has sent any octets, so the server may not see the packets or the version that we do.
    is_garbled: bool,
}

struct Rehearsal {
    server: MqttServer,
    connections: Vec<Connection>,
    reads: Pick,
    reader: Reader,
}

pub fn play(script: &Script<Pick, Step>) {
    let server = MqttServer::new(site::declared(), "rtu5", Some(site::PASSWORD));
    let mut rehearsal =
        Rehearsal { server, connections: vec![], reads: script.setup, reader: Reader::default() };
    let mut clock = Clock::default();
    script.play(|step| {
        let now = clock.now;
        match step {
            Step::Time(time) => clock.pass(time, &mut rehearsal),
            Step::Connect(connect, stays_silent) => {
                if let Some(id) = rehearsal.server.accept(now) {
                    rehearsal.connections.push(Connection { id, is_v5: connect.is_v5(), is_garbled: false });
                    if stays_silent.0.is_none() {
                        rehearsal.send(now, &connect.encode());
                    }
                }
            }
            Step::Publish(publish, time) => {
                rehearsal.publish(now, publish);
                clock.pass(time, &mut rehearsal);
            }
            Step::Ping => drop(rehearsal.send(now, &packet(0xc0, &[]))),
            Step::Packet(first, body) => rehearsal.garble(now, &packet(*first, &body.0)),
            Step::Noise(octets) => rehearsal.garble(now, &octets.0),
            Step::Rotate => {
                let places = rehearsal.connections.len().min(1);
                rehearsal.connections.rotate_left(places);
            }
            Step::Close => {
                if let Some(connection) = rehearsal.connections.pop() {
                    rehearsal.server.handle_closed(now, connection.id, "closed");
                }
            }
            Step::Outage(span) => rehearsal.server.drop_connection(now, span.duration()),
            Step::Order(order) => order.give(now, rehearsal.server.judge_mut()),
        }
        clock.settle(&mut rehearsal);
    });
    let is_empty = |rehearsal: &mut Rehearsal| rehearsal.connections.is_empty();
    assert!(clock.wait_for(LONGEST_SILENCE, &mut rehearsal, is_empty), "a silent gateway keeps its place");
    for (_, breach) in rehearsal.server.judge().breaches() {
        assert!(!format!("{breach:?}").contains(site::PASSWORD), "the password is quoted");
    }
}

impl Rehearsal {
    /// Gives the reply.
    fn send(&mut self, now: Now, octets: &[u8]) -> Vec<u8> {
        let mut reply = Vec::new();
        if let Some(&Connection { id, .. }) = self.connections.last() {
            self.reads.reads(octets).for_each(|read| self.server.handle_bytes(now, id, read));
            self.server.poll_transmit(id, &mut reply);
        }
        reply
    }

    /// A readable value that is acknowledged must be read exactly.
    fn publish(&mut self, now: Now, publish: &Publish) {
        let Some(&Connection { is_v5, is_garbled, .. }) = self.connections.last() else { return };
        let reply = self.send(now, &publish.encode(now.wall, is_v5));
        let (judge, is_taken) = (self.server.judge(), !reply.is_empty() && !is_garbled);
        if let Some(sent) =
            publish.last_readable(now.wall).filter(|sent| is_taken && judge.point(sent.address).is_some())
        {
            let read = judge.latest(sent.address).map(|read| (read.value, read.time, read.integrity));
            assert_eq!(read, Some((sent.value, Some(Timestamp(sent.timestamp)), sent.cot == 1)));
        }
    }

    fn garble(&mut self, now: Now, octets: &[u8]) {
        self.connections.last_mut().into_iter().for_each(|connection| connection.is_garbled = true);
        self.send(now, octets);
    }
}

impl Machine for Rehearsal {
    fn wake(&mut self, now: Now) {
        self.server.handle_timeout(now);
        let closed: Vec<_> = self.connections.extract_if(.., |it| !self.server.is_open(it.id)).collect();
        closed.into_iter().for_each(|connection| self.server.handle_closed(now, connection.id, "closed"));
        self.reader.read(self.server.judge_mut());
    }

    fn deadline(&self) -> Option<Instant> {
        self.server.deadline()
    }
}
