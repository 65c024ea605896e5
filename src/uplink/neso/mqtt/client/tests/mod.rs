//! The client, a real view and a scripted server, on a virtual clock.

mod connecting;
mod publishing;

use serde::Deserialize;

use super::*;
use crate::points::{Kind, Raw};
use crate::site::MqttVersion;
use crate::site::PointSpec;
use crate::uplink::neso::mqtt::testing::settings;
use crate::uplink::neso::testing::{Rig, point};

const SECOND: Duration = Duration::from_secs(1);
const MILLISECOND: Duration = Duration::from_millis(1);

#[derive(Clone, Copy, Debug, Deserialize)]
struct Value {
    a: u32,
    t: i64,
    v: f64,
    #[serde(default)]
    q: u8,
    #[serde(default)]
    c: u8,
}

#[derive(Deserialize)]
struct Message {
    m: Vec<Value>,
}

fn points(analogues: u32) -> Vec<PointSpec> {
    let others = [point(1700, Kind::Single), point(1701, Kind::Double), point(1900, Kind::Step)];
    (1000..1000 + analogues).map(|address| point(address, Kind::Analogue)).chain(others).collect()
}

struct Bench {
    rig: Rig,
    client: Client,
    /// Whether the server answers at once.
    answering: bool,
    /// Whether the socket takes nothing.
    blocked: bool,
    out: BytesMut,
    owed: Vec<u8>,
    messages: Vec<Vec<Value>>,
    longest_packet: usize,
    pings: usize,
}

impl Bench {
    fn new(analogues: u32, settings: MqttSettings) -> Self {
        let rig = Rig::new(points(analogues));
        Self {
            client: Client::new(rig.now, settings),
            rig,
            answering: true,
            blocked: false,
            out: BytesMut::new(),
            owed: Vec::new(),
            messages: Vec::new(),
            longest_packet: 0,
            pings: 0,
        }
    }

    /// Connected, with the first Integrity set and event out of the way.
    fn up(analogues: u32, settings: MqttSettings) -> Self {
        let mut bench = Self::new(analogues, settings);
        bench.connect();
        assert_eq!(bench.events(), [Event::Up]);
        bench.messages.clear();
        bench
    }

    fn version_5(analogues: u32) -> Self {
        Self::new(analogues, MqttSettings { version: MqttVersion::V5, ..settings() })
    }

    /// Waits for the next attempt, and takes it as far as CONNECT.
    fn dial(&mut self) {
        self.rig.advance(self.client.deadline().unwrap().saturating_duration_since(self.rig.now.instant));
        self.client.poll_attempt(self.rig.now).unwrap();
        self.client.handle_resolved(self.rig.now);
        self.client.handle_secured(self.rig.now);
        self.exchange();
    }

    fn connect(&mut self) {
        self.dial();
        self.receive(&[0x20, 2, 0, 0]);
    }

    fn connect_with(&mut self, properties: &[u8]) {
        let length = properties.len() as u8;
        self.dial();
        self.receive(&[&[0x20, length + 3, 0, 0, length], properties].concat());
    }

    /// A byte at a time, as TCP may deliver it.
    fn receive(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.client.handle_bytes(self.rig.now, &[byte]));
        self.exchange();
    }

    fn exchange(&mut self) {
        loop {
            let now = self.rig.now;
            if self.answering && !self.owed.is_empty() {
                self.client.handle_bytes(now, &std::mem::take(&mut self.owed));
            }
            self.client.poll_transmit(now, &mut self.rig.outbox(), &mut self.out);
            if self.blocked || self.out.is_empty() {
                return;
            }
            let packet = self.out.split();
            self.serve(&packet);
        }
    }

    fn serve(&mut self, packet: &[u8]) {
        const TOPIC: &[u8] = b"measurements/v1/rtu7/json";
        match packet[0] {
            0x10 => self.owed.clear(),
            0x32 => {
                self.longest_packet = self.longest_packet.max(packet.len());
                let rest =
                    &packet[packet.windows(TOPIC.len()).position(|at| at == TOPIC).unwrap() + TOPIC.len()..];
                self.owed.extend([0x40, 2, rest[0], rest[1]]);
                assert_ne!(rest[..2], [0, 0]);
                let payload = rest[2..].strip_prefix(&[0]).unwrap_or(&rest[2..]);
                self.messages.push(serde_json::from_slice::<Message>(payload).unwrap().m);
            }
            0xC0 => {
                self.pings += 1;
                self.owed.extend([0xD0, 0]);
            }
            other => panic!("M4 allows no packet {other:#x} here"),
        }
    }

    /// Passes time. The client's timers run only when its deadline says so.
    fn pass(&mut self, duration: Duration) {
        let end = self.rig.now.instant + duration;
        while self.rig.now.instant < end {
            self.rig.advance((end - self.rig.now.instant).min(SECOND / 10));
            if self.client.deadline().is_some_and(|deadline| deadline <= self.rig.now.instant) {
                self.client.handle_timeout(self.rig.now);
                assert!(!self.client.is_connected() || self.client.deadline() > Some(self.rig.now.instant));
            }
            self.exchange();
        }
    }

    fn switch(&mut self, closed: bool) {
        self.rig.read(1700, Raw::Single(closed));
        self.exchange();
    }

    fn events(&mut self) -> Vec<Event> {
        std::iter::from_fn(|| self.client.poll_event()).collect()
    }

    fn values_of(&self, address: u32) -> Vec<f64> {
        self.messages.concat().iter().filter(|value| value.a == address).map(|value| value.v).collect()
    }

    fn integrity(&self) -> Vec<u32> {
        self.messages.concat().iter().filter(|value| value.c == 1).map(|value| value.a).collect()
    }

    fn sizes(&self) -> Vec<usize> {
        self.messages.iter().map(Vec::len).collect()
    }
}
