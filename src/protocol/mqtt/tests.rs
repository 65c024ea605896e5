//! Expected bytes are worked by hand from the OASIS standards.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::MqttVersion::{V5, V311};
use super::*;

const PASSWORD: &str = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRST";

fn login_with(password: &SecretString) -> Login<'_> {
    Login { client_id: "rtu7", password, keep_alive: Duration::from_secs(10) }
}

fn written(version: MqttVersion, packet: Outgoing<'_>) -> Vec<u8> {
    let mut out = BytesMut::new();
    write(version, packet, &mut out).unwrap();
    out.to_vec()
}

fn parsed(version: MqttVersion, bytes: &[u8]) -> Result<Option<Incoming>, Error> {
    read(version, &mut bytes.into())
}

#[test]
fn m3_m4_connect_has_the_id_as_user_name_a_clean_session_and_no_will() {
    let login = [b"\0\x04rtu7\0\x04rtu7\0\x38", PASSWORD.as_bytes()].concat();
    let v311 = b"\x10\x50\0\x04MQTT\x04\xC2\0\x0A";
    let v5 = b"\x10\x56\0\x04MQTT\x05\xC2\0\x0A\x05\x27\0\0\x20\0";
    assert_eq!(written(V311, Outgoing::Connect(login_with(&PASSWORD.into()))), [&v311[..], &login].concat());
    assert_eq!(written(V5, Outgoing::Connect(login_with(&PASSWORD.into()))), [&v5[..], &login].concat());
}

#[test]
fn m4_publish_is_qos_1_and_not_retained() {
    let publish = || Outgoing::Publish { topic: "t", id: 0x0102, payload: Bytes::from_static(b"x") };
    assert_eq!(written(V311, publish()), b"\x32\x06\0\x01t\x01\x02x");
    assert_eq!(written(V5, publish()), b"\x32\x07\0\x01t\x01\x02\0x");
}

#[test]
fn m4_pingreq_and_disconnect_are_two_bytes_in_both_versions() {
    for version in [V311, V5] {
        assert_eq!(written(version, Outgoing::Ping), [0xC0, 0]);
        assert_eq!(written(version, Outgoing::Disconnect), [0xE0, 0]);
    }
}

#[test]
fn a_password_too_long_for_mqtt_is_refused_and_not_shown() {
    let password = PASSWORD.repeat(1200).into();
    let login = login_with(&password);
    let fault = write(V311, Outgoing::Connect(login), &mut BytesMut::new()).unwrap_err();
    assert!(matches!(fault, Error::Unsendable(_)));
    assert!(!format!("{fault:?} {login:?}").contains(PASSWORD));
}

#[test]
fn an_overlong_packet_is_refused_from_its_header_alone() {
    assert_eq!(parsed(V5, &[0x40, 0x80, 0x40]), Ok(None), "8192 bytes are awaited");
    assert!(matches!(parsed(V5, &[0x40, 0x81, 0x40]), Err(Error::Protocol(_))));
}

#[test]
fn a_packet_that_is_cut_short_inside_is_a_fault_and_is_not_waited_for() {
    assert!(matches!(parsed(V5, &[0x20, 2, 0, 0]), Err(Error::Protocol(_))));
}

#[test]
fn a_refusal_of_version_5_in_the_older_form_is_understood() {
    assert_eq!(parsed(V5, &[0x20, 2, 0, 1]), Err(Error::Refused(Refusal(1))));
}

#[test]
fn a_disconnect_gives_its_reason_in_each_of_its_three_forms() {
    assert_eq!(parsed(V5, &[0xE0, 0]), Err(Error::Dismissed(Refusal(0))));
    assert_eq!(parsed(V5, &[0xE0, 1, 0x8E]), Err(Error::Dismissed(Refusal(0x8E))));
    assert_eq!(parsed(V5, &[0xE0, 2, 0x8E, 0]), Err(Error::Dismissed(Refusal(0x8E))));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 4000, rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn a_whole_frame_of_any_content_is_consumed_and_judged(
        kind in prop_oneof![Just(CONNACK), Just(PUBACK), any::<u8>()],
        body in prop::collection::vec(prop_oneof![Just(0), 0..43_u8, any::<u8>()], 0..24),
        v5: bool,
    ) {
        let mut inbox = BytesMut::from_iter([kind, body.len() as u8].into_iter().chain(body));
        prop_assert_ne!(read(if v5 { V5 } else { V311 }, &mut inbox), Ok(None));
        prop_assert!(inbox.is_empty());
    }
}
