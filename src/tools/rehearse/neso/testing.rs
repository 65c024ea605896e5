//! A hand-made MQTT gateway on a virtual clock, which sends whatever a test tells it to.

use std::time::Duration;

use super::{ConnectionId, Judge, MqttServer, Outcome, Point, Rule};
use crate::host::clock::Now;

pub const PASSWORD: &str = "01234567890123456789012345678901234567890123456789012345";
pub const TOPIC: &str = "measurements/v1/rtu5/json";
pub const QOS_1: u8 = 0x32;
/// User name, password and clean session.
pub const LOGIN_FLAGS: u8 = 0xc2;

pub fn points() -> Vec<Point> {
    vec![
        Point::analogue(1000, "UNIT ACTIVE POWER", "MW", -150.0, 150.0),
        Point::analogue(1001, "UNIT VOLTAGE", "KV", 0.0, 500.0),
        Point::binary(1700, "UNIT BREAKER"),
        Point::step(1900, "UNIT TAP POSITION", 0.0, 16.0),
    ]
}

#[track_caller]
pub fn assert_broken(judge: &Judge, rules: &[Rule]) {
    let breaches: Vec<_> = judge.breaches().collect();
    assert_eq!(breaches.iter().map(|(rule, _)| *rule).collect::<Vec<_>>(), rules, "{breaches:#?}");
}

#[track_caller]
pub fn assert_all_passed(judge: &Judge) {
    let others: Vec<_> = judge.outcomes().filter(|(_, outcome)| **outcome != Outcome::Passed).collect();
    assert_eq!(others, []);
}

pub fn string(text: &str) -> Vec<u8> {
    [&(text.len() as u16).to_be_bytes(), text.as_bytes()].concat()
}

pub fn packet(first: u8, body: &[u8]) -> Vec<u8> {
    let mut bytes = vec![first];
    prost::encoding::encode_varint(body.len() as u64, &mut bytes);
    [&bytes, body].concat()
}

/// MQTT 3.1.1.
pub fn connect(flags: u8, keep_alive: u8, strings: &[&str]) -> Vec<u8> {
    let strings = strings.iter().flat_map(|text| string(text)).collect();
    packet(0x10, &[string("MQTT"), vec![4, flags, 0, keep_alive], strings].concat())
}

pub fn login() -> Vec<u8> {
    connect(LOGIN_FLAGS, 10, &["rtu5", "rtu5", PASSWORD])
}

pub fn publish(first: u8, topic: &str, payload: &[u8]) -> Vec<u8> {
    let packet_id: &[u8] = if first & 6 == 0 { &[] } else { &[0, 7] };
    packet(first, &[&string(topic), packet_id, payload].concat())
}

pub struct Gateway {
    pub server: MqttServer,
    pub now: Now,
    pub id: ConnectionId,
}

impl Gateway {
    pub fn opened() -> Self {
        let (mut server, now) = (MqttServer::new(points(), "rtu5", Some(PASSWORD)), Now::virtual_start());
        let id = server.accept(now).unwrap();
        Self { server, now, id }
    }

    pub fn logged_in() -> Self {
        let mut gateway = Self::opened();
        gateway.send(&login());
        gateway
    }

    /// Logged in, with the Integrity set sent.
    pub fn running() -> Self {
        let mut gateway = Self::logged_in();
        gateway.integrity(&[1000, 1001, 1700, 1900]);
        gateway
    }

    pub fn judge(&self) -> &Judge {
        self.server.judge()
    }

    pub fn reconnect(&mut self) {
        self.id = self.server.accept(self.now).unwrap();
        self.send(&login());
    }

    pub fn outage(&mut self, seconds: u64) {
        self.server.drop_connection(self.now, Duration::from_secs(seconds));
        self.wait(seconds * 1000);
        self.reconnect();
    }

    /// Returns the reply.
    pub fn send(&mut self, bytes: &[u8]) -> Vec<u8> {
        self.server.handle_bytes(self.now, self.id, bytes);
        let mut reply = Vec::new();
        self.server.poll_transmit(self.id, &mut reply);
        reply
    }

    /// A JSON measurement stamped `age` milliseconds ago; `rest` is its value and any keys after it.
    pub fn value(&self, address: u32, age: i64, rest: &str) -> String {
        format!(r#"{{"a":{address},"t":{},"v":{rest}}}"#, self.now.wall.0 - age)
    }

    pub fn json(&self, addresses: &[u32], age: i64, rest: &str) -> String {
        let values: Vec<_> = addresses.iter().map(|&address| self.value(address, age, rest)).collect();
        format!(r#"{{"m":[{}]}}"#, values.join(","))
    }

    pub fn report(&mut self, addresses: &[u32], age: i64, rest: &str) {
        self.publish(&self.json(addresses, age, rest));
    }

    pub fn publish(&mut self, json: &str) {
        self.send(&publish(QOS_1, TOPIC, json.as_bytes()));
    }

    pub fn integrity(&mut self, addresses: &[u32]) {
        self.report(addresses, 0, r#"1,"c":1"#);
    }

    /// Sends both analogues `count` times, `interval` milliseconds apart.
    pub fn meter(&mut self, count: usize, interval: u64) {
        for _ in 0..count {
            self.wait(interval);
            self.report(&[1000, 1001], 100, "5.25");
        }
    }

    pub fn wait(&mut self, milliseconds: u64) {
        let end = self.now + Duration::from_millis(milliseconds);
        while let Some(deadline) = self.server.deadline().filter(|&deadline| deadline <= end.instant) {
            self.now += deadline - self.now.instant;
            self.server.handle_timeout(self.now);
        }
        self.now = end;
    }
}
