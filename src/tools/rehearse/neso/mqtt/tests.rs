use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::tools::rehearse::neso::Rule::{self, *};
use crate::tools::rehearse::neso::testing::*;
use crate::tools::rehearse::neso::{MqttServer, Outcome, Quality};

#[track_caller]
fn assert_fails(mut gateway: Gateway, bytes: &[u8], rule: Rule) -> Vec<u8> {
    let reply = gateway.send(bytes);
    assert_broken(gateway.judge(), &[rule]);
    assert!(!format!("{:?}", gateway.judge().outcome(rule)).contains(PASSWORD.split_at(20).0));
    reply
}

#[test]
fn m1_each_version_logs_in_and_publishes_a_byte_at_a_time() {
    let cases: [(&str, u8, &[u8], &[u8]); 3] = [
        ("MQIsdp", 3, &[], &[0x20, 2, 0, 0]),
        ("MQTT", 4, &[], &[0x20, 2, 0, 0]),
        ("MQTT", 5, &[0], &[0x20, 3, 0, 0, 0]),
    ];
    for (name, level, properties, connack) in cases {
        let mut gateway = Gateway::opened();
        let credentials = ["rtu5", "rtu5", PASSWORD].map(string).concat();
        let connect = [&string(name)[..], &[level, LOGIN_FLAGS, 0, 60], properties, &credentials].concat();
        let payload = [properties, gateway.json(&[1000], 0, "5.25").as_bytes()].concat();
        let bytes = [packet(0x10, &connect), publish(QOS_1, TOPIC, &payload), vec![0xc0, 0]].concat();
        let replies: Vec<_> = bytes.iter().flat_map(|&byte| gateway.send(&[byte])).collect();
        assert_eq!(replies, [connack, &[0x40, 2, 0, 7], &[0xd0, 0]].concat());
        assert_eq!(gateway.judge().latest(1000).unwrap().value, 5.25);
        assert_broken(gateway.judge(), &[]);
    }
}

#[test]
fn m1_another_version_or_a_malformed_packet_fails() {
    let mut version_6 = login();
    version_6[8] = 6;
    assert_fails(Gateway::opened(), &version_6, M1);
    assert_fails(Gateway::opened(), &[0xc0, 0], M1);
    assert_fails(Gateway::running(), &[QOS_1, 2, 0, 9], M1);
}

#[test]
fn m3_wrong_credentials_are_refused_and_never_quoted() {
    let other = PASSWORD.replace("45", "54");
    for strings in [["rtu6", "rtu5", PASSWORD], ["rtu5", PASSWORD, PASSWORD], ["rtu5", "rtu5", &other]] {
        assert_eq!(assert_fails(Gateway::opened(), &connect(LOGIN_FLAGS, 10, &strings), M3), [0x20, 2, 0, 4]);
    }
}

#[test]
fn m3_with_no_password_set_any_of_56_characters_will_do_but_the_id_must_be_of_nesos_form() {
    let cases: [(&str, usize, &[Rule]); 5] = [
        ("rtu65535", 56, &[]),
        ("rtu5", 55, &[M3]),
        ("rtu0", 56, &[M3]),
        ("rtu65536", 56, &[M3]),
        ("unit5", 56, &[M3]),
    ];
    for (id, length, rules) in cases {
        let mut gateway = Gateway { server: MqttServer::new(points(), id, None), ..Gateway::opened() };
        gateway.id = gateway.server.accept(gateway.now).unwrap();
        gateway.send(&connect(LOGIN_FLAGS, 10, &[id, id, &"x".repeat(length)]));
        assert_broken(gateway.judge(), rules);
        assert_eq!(gateway.judge().is_connected(), rules.is_empty());
    }
}

#[test]
fn m3_a_reconnect_may_take_over_but_two_live_connections_fail() {
    let mut gateway = Gateway::running();
    let old = gateway.id;
    gateway.reconnect();
    gateway.server.handle_bytes(gateway.now, old, &[0xc0, 0]);
    gateway.wait(1500);
    assert_broken(gateway.judge(), &[]);
    assert_eq!(gateway.judge().disconnects(), 1);
    gateway.id = old;
    assert_fails(gateway, &[0xc0, 0], M3);
}

#[test]
fn m4_wrong_session_settings_fail() {
    for connect in [
        connect(LOGIN_FLAGS, 9, &["rtu5", "rtu5", PASSWORD]),
        connect(LOGIN_FLAGS, 61, &["rtu5", "rtu5", PASSWORD]),
        connect(0xc0, 10, &["rtu5", "rtu5", PASSWORD]),
        connect(0xc6, 10, &["rtu5", "will", "gone", "rtu5", PASSWORD]),
    ] {
        assert_fails(Gateway::opened(), &connect, M4);
    }
}

#[test]
fn m4_only_an_unretained_publish_at_qos_1_is_allowed() {
    let json = Gateway::opened().json(&[1000], 0, "1");
    for first in [0x30, 0x34, 0x33] {
        assert_fails(Gateway::running(), &publish(first, TOPIC, json.as_bytes()), M4);
    }
    assert_fails(Gateway::running(), &packet(0x82, &[0, 1, 0, 1, b'#', 0]), M4);
    assert_fails(Gateway::running(), &login(), M4);
}

#[test]
fn m5_a_wrong_topic_fails() {
    let json = Gateway::opened().json(&[1000], 0, "1");
    for topic in ["measurements/v1/rtu6/json", "measurements/v1/rtu5", "measurements/v1/rtu5/proto3"] {
        assert_fails(Gateway::running(), &publish(QOS_1, topic, json.as_bytes()), M5);
    }
}

#[test]
fn m5_json_in_another_form_fails() {
    let gateway = Gateway::opened();
    let wrong = [" 1", "null", r#""1""#, r#"1,"q":0"#, r#"1,"q":3"#, r#"1,"c":2"#, r#"1,"x":1"#];
    let others = [r#"{"m":[{"a":1000,"t":1}]}"#, r#"{"m":[[1000,1,1]]}"#, ""].map(String::from);
    for json in wrong.map(|rest| gateway.json(&[1000], 0, rest)).iter().chain(&others) {
        assert_fails(Gateway::running(), &publish(QOS_1, TOPIC, json.as_bytes()), M5);
    }
}

#[test]
fn m5_proto3_is_read_by_its_field_numbers() {
    let mut gateway = Gateway::running();
    let mut measurement = vec![0x08, 0xe8, 0x07, 0x10];
    prost::encoding::encode_varint(gateway.now.wall.0 as u64, &mut measurement);
    measurement.extend([0x19, 0, 0, 0, 0, 0, 0, 0x15, 0x40, 0x20, 2, 0x28, 1]);
    gateway.send(&publish(QOS_1, "measurements/v1/rtu5/proto3", &packet(0x0a, &measurement)));
    let latest = gateway.judge().latest(1000).unwrap();
    assert_eq!(
        (latest.value, latest.quality, latest.age(), latest.integrity),
        (5.25, Quality::Suspect, Some(0), true)
    );
    assert_broken(gateway.judge(), &[]);
}

#[test]
fn m6_a_message_holds_at_most_100_values_and_128_kb() {
    let mut gateway = Gateway::running();
    // Invalid, so that the repeats are not a wrong rate as well.
    gateway.report(&[1000; 100], 0, r#"1,"q":1"#);
    assert_broken(gateway.judge(), &[]);
    gateway.report(&[1000; 101], 0, r#"1,"q":1"#);
    assert_broken(gateway.judge(), &[M6]);
    assert_fails(Gateway::running(), &publish(QOS_1, TOPIC, &vec![b'1'; 128 * 1024 + 1]), M6);
    assert_fails(Gateway::running(), &[QOS_1, 0xff, 0xff, 0xff, 0x7f], M6);
}

#[test]
fn m7_m9_m10_each_value_is_judged() {
    let cases: [(u32, i64, &str, &[Rule]); 13] = [
        (1000, 0, "150", &[]),
        (1000, 0, "-150", &[]),
        (1700, 60_000, "0", &[]),
        (1002, 0, "1", &[M7]),
        (1000, 0, "150.001", &[M7]),
        (1001, 0, r#"-0.001,"q":1"#, &[M7]),
        (1700, 60_001, "0", &[M7]),
        (1000, -1001, "0", &[M7]),
        (1000, 61_000, "0", &[N1, M7]),
        (1700, 0, "2", &[M9]),
        (1900, 0, "1.5", &[M9]),
        (1800, 0, "1", &[M7, M10]),
        (999, 0, "1", &[M7, M10]),
    ];
    for (address, age, rest, rules) in cases {
        let mut gateway = Gateway::running();
        gateway.report(&[address], age, rest);
        assert_broken(gateway.judge(), rules);
    }
}

#[test]
fn m8_every_point_comes_as_integrity_after_each_connect() {
    let mut gateway = Gateway::running();
    gateway.outage(1);
    gateway.integrity(&[1000, 1001, 1700]);
    gateway.meter(6, 1000);
    assert_broken(gateway.judge(), &[M8]);
}

#[test]
fn m8_binaries_and_steps_come_again_within_30_minutes() {
    let mut gateway = Gateway::running();
    gateway.meter(1800, 1000);
    gateway.integrity(&[1700, 1900]);
    gateway.meter(1800, 1000);
    assert_broken(gateway.judge(), &[]);
    gateway.meter(6, 1000);
    assert_broken(gateway.judge(), &[M8]);
}

#[test]
fn m8_updates_marked_as_integrity_fail() {
    let mut gateway = Gateway::running();
    for _ in 0..4 {
        gateway.wait(1000);
        gateway.integrity(&[1000, 1001]);
    }
    assert_broken(gateway.judge(), &[M8]);
}

#[test]
fn the_first_offending_message_is_kept_as_harmless_text() {
    let mut gateway = Gateway::running();
    gateway.send(&publish(QOS_1, TOPIC, b"\x1b[2J"));
    gateway.send(&publish(QOS_1, TOPIC, b"second"));
    let Outcome::Failed(breach) = gateway.judge().outcome(M5) else { panic!("M5 stood") };
    assert_eq!(breach.message.as_deref(), Some(r"\u{1b}[2J"));
}

#[test]
fn connections_are_limited_and_idle_ones_make_way() {
    let mut gateway = Gateway::opened();
    assert_eq!((0..100).filter_map(|_| gateway.server.accept(gateway.now)).count(), 7);
    gateway.wait(10_000);
    assert!(gateway.server.accept(gateway.now).is_some());
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_timestamp_outside_the_last_minute_fails_m7_without_overflow(
        time in prop_oneof![Just(i64::MIN), Just(i64::MAX), i64::MIN..0, 1_i64 << 41..],
    ) {
        let mut gateway = Gateway::running();
        let json = format!(r#"{{"m":[{{"a":1000,"t":{time},"v":1}}]}}"#);
        gateway.send(&publish(QOS_1, TOPIC, json.as_bytes()));
        prop_assert!(matches!(gateway.judge().outcome(M7), Outcome::Failed(_)));
    }

    #[test]
    fn noise_never_passes_for_a_login(first: u8, body: Vec<u8>) {
        let mut gateway = Gateway::opened();
        gateway.send(&packet(first, &body));
        prop_assert!(!gateway.server.is_open(gateway.id));
    }
}
