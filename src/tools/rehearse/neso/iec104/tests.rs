use std::time::Duration;

use super::Iec104Client;
use crate::host::clock::Now;
use crate::protocol::iec60870::time::Cp56;
use crate::tools::rehearse::neso::Rule::{self, *};
use crate::tools::rehearse::neso::testing::{assert_all_passed, assert_broken, points};
use crate::tools::rehearse::neso::{Judge, Point, Quality};

const STARTDT_CON: [u8; 6] = [0x68, 4, 0x0b, 0, 0, 0];
/// 700 counts, Good.
const COUNTS: &[u8] = &[0xbc, 0x02, 0];

/// A hand-made server, which sends whatever a test tells it to.
struct Gateway {
    client: Iec104Client,
    now: Now,
    sent: u16,
    commands: Vec<Vec<u8>>,
}

fn asdu(type_id: u8, cause: u8, objects: &[(u32, &[u8])], tag: &[u8]) -> Vec<u8> {
    let body =
        objects.iter().flat_map(|(address, element)| [&address.to_le_bytes()[..3], element, tag].concat());
    [type_id, objects.len() as u8, cause, 0, 5, 0].into_iter().chain(body).collect()
}

impl Gateway {
    fn connected() -> Self {
        let points = [points(), vec![Point::binary(1800, "OTHER BREAKER")]].concat();
        let mut gateway = Self {
            client: Iec104Client::new(points, 5),
            now: Now::virtual_start(),
            sent: 0,
            commands: vec![],
        };
        gateway.connect();
        gateway
    }

    fn connect(&mut self) {
        (self.sent, self.commands) = (0, vec![]);
        self.client.handle_connected(self.now);
        let mut out = Vec::new();
        self.client.poll_transmit(self.now, &mut out);
        assert_eq!(out, [0x68, 4, 0x07, 0, 0, 0]);
    }

    fn initialise(&mut self) {
        self.client.handle_bytes(self.now, &STARTDT_CON);
        self.send(&asdu(70, 4, &[(0, &[0])], &[]));
    }

    fn initialised() -> Self {
        let mut gateway = Self::connected();
        gateway.initialise();
        gateway
    }

    fn running() -> Self {
        let mut gateway = Self::initialised();
        gateway.answer_all();
        gateway
    }

    fn judge(&self) -> &Judge {
        self.client.judge()
    }

    fn send(&mut self, asdu: &[u8]) {
        let numbers = [self.sent << 1, (self.commands.len() as u16) << 1].map(u16::to_le_bytes).concat();
        self.sent += 1;
        self.client.handle_bytes(self.now, &[&[0x68, asdu.len() as u8 + 4], &numbers[..], asdu].concat());
        self.collect();
    }

    fn collect(&mut self) {
        let mut out = Vec::new();
        self.client.poll_transmit(self.now, &mut out);
        while let Some(&length) = out.get(1) {
            let frame: Vec<_> = out.drain(..usize::from(length) + 2).collect();
            self.commands.extend((length > 4).then(|| frame[6..].to_vec()));
        }
    }

    /// Sends back the latest command of a type, with another cause.
    fn mirror(&mut self, type_id: u8, cause: u8) {
        let mut command = self.commands.iter().rfind(|command| command[0] == type_id).unwrap().clone();
        command[2] = cause;
        self.send(&command);
    }

    fn answer_interrogation(&mut self) {
        self.mirror(100, 7);
        self.send(&asdu(11, 20, &[(1000, COUNTS), (1001, COUNTS)], &[]));
        self.send(&asdu(1, 20, &[(1700, &[1])], &[]));
        self.send(&asdu(3, 20, &[(1800, &[2])], &[]));
        self.send(&asdu(5, 20, &[(1900, &[7, 0])], &[]));
        self.mirror(100, 10);
    }

    fn answer_all(&mut self) {
        self.answer_interrogation();
        self.mirror(107, 7);
    }

    fn tag(&self) -> [u8; 7] {
        Cp56::utc(self.now.wall).to_bytes()
    }

    fn meter(&mut self, seconds: usize) {
        for _ in 0..seconds {
            self.wait(1);
            self.send(&asdu(35, 3, &[(1000, COUNTS), (1001, COUNTS)], &self.tag()));
        }
    }

    fn wait(&mut self, seconds: u64) {
        let end = self.now + Duration::from_secs(seconds);
        while let Some(deadline) = self.client.deadline().filter(|&deadline| deadline <= end.instant) {
            self.now += deadline - self.now.instant;
            self.client.handle_timeout(self.now);
            self.collect();
        }
        self.now = end;
    }
}

#[track_caller]
fn assert_fails(mut gateway: Gateway, asdu: &[u8], rule: Rule) {
    gateway.send(asdu);
    assert_broken(gateway.judge(), &[rule]);
}

#[test]
fn a_correct_gateway_passes_every_rule() {
    let mut gateway = Gateway::running();
    gateway.meter(12);
    gateway.client.drop_connection(gateway.now, Duration::from_secs(4));
    gateway.wait(3);
    assert!(!gateway.client.wants_connection(gateway.now));
    gateway.wait(1);
    assert!(gateway.client.wants_connection(gateway.now));
    gateway.connect();
    gateway.initialise();
    gateway.answer_all();
    gateway.meter(3);
    assert_all_passed(gateway.judge());
}

#[test]
fn n1_a_wrong_rate_fails() {
    for interval in [400, 1200, 4000] {
        let mut gateway = Gateway::running();
        for _ in 0..10 {
            gateway.now += Duration::from_millis(interval);
            gateway.send(&asdu(35, 3, &[(1000, COUNTS), (1001, COUNTS)], &gateway.tag()));
        }
        gateway.client.judge_mut().conclude(gateway.now);
        assert_broken(gateway.judge(), &[N1]);
    }
}

#[test]
fn n6_stored_values_and_edges_fail_but_those_of_a_slow_outstation_pass() {
    for (type_id, answers_first, spacing, broken) in [
        (35, true, 260, &[N6][..]),
        (35, true, 1000, &[]),
        (30, true, 0, &[N6]),
        (30, false, 1000, &[N6]),
        (30, true, 1000, &[]),
    ] {
        let mut gateway = Gateway::running();
        let dropped = gateway.now;
        gateway.client.drop_connection(dropped, Duration::from_secs(4));
        gateway.wait(4);
        gateway.connect();
        gateway.initialise();
        if answers_first {
            gateway.answer_all();
        }
        for place in 0..4 {
            gateway.now += Duration::from_millis(spacing);
            let tag = Cp56::utc(dropped.wall + Duration::from_millis(200 + 1000 * place)).to_bytes();
            let state = [place as u8 % 2];
            let object = if type_id == 35 { (1000, COUNTS) } else { (1700, &state[..]) };
            gateway.send(&asdu(type_id, 3, &[object], &tag));
        }
        assert_broken(gateway.judge(), broken);
    }
}

#[test]
fn i1_a_bad_frame_a_bad_length_or_another_casdu_fails() {
    let mut gateway = Gateway::running();
    let mut value = asdu(35, 3, &[(1000, COUNTS)], &gateway.tag());
    gateway.client.handle_bytes(gateway.now, &[0x68, 254, 0, 0, 0, 0]);
    assert_broken(gateway.judge(), &[I1]);
    assert!(!gateway.client.is_open());
    assert_fails(Gateway::running(), &value[..12], I1);
    value[4] = 6;
    assert_fails(Gateway::running(), &value, I1);
}

#[test]
fn a_dead_link_is_a_disconnect_and_breaks_no_rule() {
    let mut gateway = Gateway::running();
    gateway.wait(40);
    assert_broken(gateway.judge(), &[]);
    assert_eq!(gateway.judge().disconnects(), 1);
}

#[test]
fn i2_startdt_is_confirmed_before_anything_else() {
    assert_fails(Gateway::connected(), &asdu(70, 4, &[(0, &[0])], &[]), I2);
    let mut gateway = Gateway::connected();
    gateway.wait(15);
    assert_broken(gateway.judge(), &[I2]);
}

#[test]
fn i2_metering_without_end_of_initialisation_fails() {
    let mut gateway = Gateway::connected();
    gateway.client.handle_bytes(gateway.now, &STARTDT_CON);
    gateway.meter(1);
    gateway.answer_all();
    assert_broken(gateway.judge(), &[I2]);
}

#[test]
fn i3_the_client_interrogates_at_start_and_every_30_minutes() {
    let mut gateway = Gateway::running();
    let count = |gateway: &Gateway| {
        gateway.commands.iter().filter(|&asdu| asdu == &[100, 1, 6, 0, 5, 0, 0, 0, 0, 20]).count()
    };
    gateway.meter(1799);
    assert_eq!(count(&gateway), 1);
    gateway.meter(1);
    assert_eq!(count(&gateway), 2);
    gateway.answer_all();
    gateway.meter(20);
    assert_broken(gateway.judge(), &[]);
}

#[test]
fn i3_a_tagged_incomplete_refused_or_misplaced_answer_fails() {
    let confirmed = || {
        let mut gateway = Gateway::initialised();
        gateway.mirror(100, 7);
        gateway
    };
    assert_fails(confirmed(), &asdu(35, 20, &[(1000, COUNTS)], &confirmed().tag()), I3);
    assert_fails(confirmed(), &asdu(100, 10, &[(0, &[20])], &[]), I3);
    assert_fails(Gateway::initialised(), &asdu(100, 0x47, &[(0, &[20])], &[]), I3);
    assert_fails(Gateway::initialised(), &asdu(11, 20, &[(1000, COUNTS)], &[]), I3);
    assert_fails(Gateway::running(), &asdu(11, 20, &[(1000, COUNTS)], &[]), I3);
}

#[test]
fn i3_an_ignored_interrogation_fails() {
    let mut gateway = Gateway::initialised();
    gateway.mirror(107, 7);
    gateway.meter(16);
    assert_broken(gateway.judge(), &[I3]);
}

#[test]
fn i4_untagged_cyclic_or_test_data_fails() {
    let tag = Gateway::connected().tag();
    for (type_id, cause, tag) in
        [(11, 3, &tag[..0]), (12, 3, &tag[..3]), (35, 1, &tag[..]), (35, 0x83, &tag[..]), (200, 3, &tag[..])]
    {
        assert_fails(Gateway::running(), &asdu(type_id, cause, &[(1000, COUNTS)], tag), I4);
    }
}

#[test]
fn i5_display_max_is_20_000_counts() {
    let mut gateway = Gateway::running();
    assert!((gateway.judge().latest(1000).unwrap().value - 5.25).abs() < 1e-9);
    let tag = gateway.tag();
    gateway.send(&asdu(35, 3, &[(1000, &[0x20, 0x4e, 0]), (1000, &[0xe0, 0xb1, 0])], &tag));
    assert_broken(gateway.judge(), &[]);
    assert_fails(gateway, &asdu(35, 3, &[(1000, &[0x21, 0x4e, 0])], &tag), I5);
}

#[test]
fn i6_both_polarities_read_as_0_for_open_and_1_for_closed() {
    let mut gateway = Gateway::running();
    for (type_id, address, element, value, quality) in [
        (30, 1700, 0x00, 1.0, Quality::Good),
        (30, 1700, 0x41, 0.0, Quality::Suspect),
        (30, 1700, 0x81, 0.0, Quality::Invalid),
        (31, 1800, 0x01, 0.0, Quality::Good),
        (31, 1800, 0x02, 1.0, Quality::Good),
        (31, 1800, 0x03, 1.0, Quality::Invalid),
    ] {
        gateway.send(&asdu(type_id, 3, &[(address, &[element])], &gateway.tag()));
        let latest = gateway.judge().latest(address).unwrap();
        assert_eq!((latest.value, latest.quality), (value, quality));
    }
}

#[test]
fn i7_an_undeclared_address_a_wrong_range_or_a_gap_fails() {
    let now = Now::virtual_start();
    let tag = Cp56::utc(now.wall).to_bytes();
    assert_fails(Gateway::running(), &asdu(35, 3, &[(1002, COUNTS)], &tag), I7);
    assert_fails(Gateway::running(), &asdu(31, 3, &[(1700, &[1])], &tag), I7);
    let mut client = Iec104Client::new(vec![Point::binary(1700, "A"), Point::binary(1702, "B")], 5);
    client.handle_connected(now);
    assert_broken(client.judge(), &[I7]);
}

#[test]
fn i8_a_test_command_refused_altered_or_ignored_fails() {
    let tag = Gateway::connected().tag();
    assert_fails(Gateway::initialised(), &asdu(107, 0x40 | 44, &[(0, &[1, 0])], &tag), I8);
    assert_fails(Gateway::initialised(), &asdu(107, 7, &[(0, &[9, 9])], &tag), I8);
    let mut gateway = Gateway::initialised();
    gateway.answer_interrogation();
    gateway.meter(16);
    assert_broken(gateway.judge(), &[I8]);
}

#[test]
fn n3_an_invalid_summer_or_future_tag_fails() {
    for (octet, bits) in [(2, 0x80), (3, 0x80), (2, 0x01)] {
        let mut tag = Gateway::connected().tag();
        tag[octet] |= bits;
        assert_fails(Gateway::running(), &asdu(35, 3, &[(1000, COUNTS)], &tag), N3);
    }
}
