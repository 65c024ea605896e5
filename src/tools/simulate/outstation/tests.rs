//! Unless a test says otherwise, every field has one octet and the common address is 7.

use std::cell::RefCell;
use std::time::Duration;

use jiff::tz::TimeZone;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

use super::*;
use crate::host::clock::Now;
use crate::protocol::iec60870::asdu::{Element, EncodeError, Quality, TypeId, Widths};
use crate::protocol::iec60870::ft12::AddressSize;
use crate::protocol::iec60870::link101::secondary::User;

const INTERROGATE: [u8; 6] = [100, 1, 6, 7, 0, 20];
const CONFIRMED: [u8; 6] = [100, 1, 7, 7, 0, 20];
const TERMINATED: [u8; 6] = [100, 1, 10, 7, 0, 20];

fn settings() -> Settings {
    Settings { sends_end_of_initialisation: false, ..Settings::new(Widths::new(1, 1, 1).unwrap(), 7) }
}

fn single(on: bool) -> Element {
    Element::Single { on, quality: Quality::GOOD }
}

fn scaled(count: i16) -> Element {
    Element::Scaled { count, quality: Quality::GOOD }
}

/// A tagged single point at 1, a scaled value at 2 in group 3, and a counter at 3.
fn station(settings: Settings) -> (Application, Now) {
    let (mut station, now) = (Application::new(settings), Now::virtual_start());
    let counter = Element::Counter { count: 9, sequence: 1, carry: false, adjusted: false, invalid: false };
    let measured = Point::new(TypeId::SCALED, scaled(5), Reporting::Event(Class::Two));
    station
        .add(now, 1, Point::new(TypeId::SINGLE_CP56, single(false), Reporting::Event(Class::One)))
        .unwrap();
    station.add(now, 2, Point { group: 3, ..measured }).unwrap();
    station.add(now, 3, Point::new(TypeId(37), counter, Reporting::Never)).unwrap();
    (station, now)
}

fn drain(station: &mut Application, now: Now) -> Vec<Vec<u8>> {
    std::iter::from_fn(|| station.poll_asdu(now).map(|asdu| asdu.to_vec())).collect()
}

fn ask(station: &mut Application, now: Now, command: &[u8]) -> Vec<Vec<u8>> {
    station.handle_asdu(now, command);
    drain(station, now)
}

#[test]
fn an_interrogation_gives_all_but_counters_without_tags_between_confirmation_and_termination() {
    let (mut station, now) = station(settings());
    let expected: [&[u8]; 4] = [&CONFIRMED, &[1, 1, 20, 7, 1, 0], &[11, 1, 20, 7, 2, 5, 0, 0], &TERMINATED];
    assert_eq!(ask(&mut station, now, &INTERROGATE), expected);
    assert_eq!(ask(&mut station, now, &[100, 1, 6, 255, 0, 20]), expected, "a broadcast gets our address");
}

#[test]
fn a_group_or_counter_interrogation_gives_only_its_points() {
    let (mut station, now) = station(settings());
    let group: [&[u8]; 3] = [&[100, 1, 7, 7, 0, 23], &[11, 1, 23, 7, 2, 5, 0, 0], &[100, 1, 10, 7, 0, 23]];
    assert_eq!(ask(&mut station, now, &[100, 1, 6, 7, 0, 23]), group);
    let read: [&[u8]; 3] = [&[101, 1, 7, 7, 0, 5], &[15, 1, 37, 7, 3, 9, 0, 0, 0, 1], &[101, 1, 10, 7, 0, 5]];
    assert_eq!(ask(&mut station, now, &[101, 1, 6, 7, 0, 5]), read);
    // Tagged 12:00 on Thursday 15 January 2026.
    let frozen = [37, 1, 3, 7, 3, 9, 0, 0, 0, 1, 0, 0, 0, 12, (4 << 5) + 15, 1, 26];
    let freeze: [&[u8]; 3] = [&[101, 1, 7, 7, 0, 0x45], &frozen, &[101, 1, 10, 7, 0, 0x45]];
    assert_eq!(ask(&mut station, now, &[101, 1, 6, 7, 0, 0x45]), freeze);
}

#[test]
fn a_long_answer_is_split_and_may_use_sequences() {
    let mut station = Application::new(Settings { sequences: true, max_asdu_len: 8, ..settings() });
    let now = Now::virtual_start();
    for address in [1, 2, 3, 4, 9] {
        station.add(now, address, Point::new(TypeId::SINGLE, single(true), Reporting::Never)).unwrap();
    }
    let data = [[1, 0x83, 20, 7, 1, 1, 1, 1], [1, 2, 20, 7, 4, 1, 9, 1]];
    assert_eq!(ask(&mut station, now, &INTERROGATE)[1..3], data);
}

#[test]
fn a_test_is_confirmed_and_what_is_unknown_is_mirrored_negative() {
    let (mut station, now) = station(settings());
    assert_eq!(ask(&mut station, now, &[104, 1, 6, 7, 0, 0xaa, 0x55]), [[104, 1, 7, 7, 0, 0xaa, 0x55]]);
    for (mut command, cause) in [
        ([45, 1, 6, 7, 1, 1], 44),
        ([100, 1, 3, 7, 0, 20], 45),
        ([100, 1, 6, 8, 0, 20], 46),
        ([100, 1, 6, 7, 1, 20], 47),
        ([100, 1, 6, 7, 0, 19], 7),
    ] {
        let replies = ask(&mut station, now, &command);
        command[2] = 0x40 | cause;
        assert_eq!(replies, [command]);
    }
}

#[test]
fn a_deactivation_stops_an_interrogation() {
    let (mut station, now) = station(settings());
    station.handle_asdu(now, &INTERROGATE);
    assert_eq!(ask(&mut station, now, &[100, 1, 8, 7, 0, 20]), [CONFIRMED, [100, 1, 9, 7, 0, 20]]);
}

#[test]
fn events_carry_the_station_s_local_time_until_it_is_synchronised() {
    // 12:00 UTC on Thursday 15 January 2026 is 13:00 in Rome.
    let (mut station, now) = station(settings());
    station.clock.zone = TimeZone::get("Europe/Rome").unwrap();
    station.clock.offset_ms = 120_005;
    station.set(now, 1, single(true)).unwrap();
    assert_eq!(drain(&mut station, now), [[30, 1, 3, 7, 1, 1, 5, 0, 2, 13, 0x8f, 1, 26]]);
    let replies = ask(&mut station, now, &[103, 1, 6, 7, 0, 0, 0, 0, 13, 15, 1, 26]);
    assert_eq!(replies, [[103, 1, 7, 7, 0, 5, 0, 2, 13, 0x8f, 1, 26]]);
    assert_eq!(station.clock.offset_ms, 0);
}

#[test]
fn only_changes_are_events_and_a_full_queue_loses_the_oldest() {
    let (mut station, now) = station(Settings { event_capacity: 2, ..settings() });
    for count in [5, 6, 7, 7, 8] {
        station.set(now, 2, scaled(count)).unwrap();
    }
    assert_eq!(station.poll_class(now, Class::One), None);
    assert_eq!(*station.poll_class(now, Class::Two).unwrap(), [11, 2, 3, 7, 2, 7, 0, 0, 2, 8, 0, 0]);
    assert_eq!(station.lost_events(), 1);
}

#[test]
fn older_events_go_before_an_interrogation_unless_it_overtakes() {
    for (interrogation_overtakes, types) in [(false, [100, 30, 1, 11, 100]), (true, [100, 1, 11, 100, 30])] {
        let (mut station, now) = station(Settings { interrogation_overtakes, ..settings() });
        station.set(now, 1, single(true)).unwrap();
        let seen: Vec<_> = ask(&mut station, now, &INTERROGATE).iter().map(|asdu| asdu[0]).collect();
        assert_eq!(seen, types);
    }
}

#[test]
fn cyclic_points_come_once_a_cycle_with_their_present_value() {
    let (mut station, now) = station(settings());
    station.add(now, 9, Point::new(TypeId::SCALED_CP56, scaled(1), Reporting::Cyclic)).unwrap();
    assert_eq!(drain(&mut station, now), [[11, 1, 1, 7, 9, 1, 0, 0]]);
    station.set(now, 9, scaled(2)).unwrap();
    assert!(drain(&mut station, now + Duration::from_millis(999)).is_empty());
    assert_eq!(drain(&mut station, now + Duration::from_secs(1)), [[11, 1, 1, 7, 9, 2, 0, 0]]);
}

#[test]
fn a_restart_forgets_what_waited_and_sends_end_of_initialisation() {
    let (mut station, now) = station(Settings { sends_end_of_initialisation: true, ..settings() });
    assert_eq!(drain(&mut station, now), [[70, 1, 4, 7, 0, 0]]);
    station.set(now, 1, single(true)).unwrap();
    station.handle_asdu(now, &INTERROGATE);
    station.restart();
    assert_eq!(drain(&mut station, now), [[70, 1, 4, 7, 0, 0]]);
}

#[test]
fn a_point_that_cannot_be_sent_is_refused() {
    let (mut station, now) = station(settings());
    let point = Point::new(TypeId::SINGLE, single(true), Reporting::Never);
    assert_eq!(station.add(now, 256, point), Err(EncodeError::BadAddress(256).into()));
    assert_eq!(station.set(now, 1, scaled(1)), Err(EncodeError::WrongElement(30).into()));
    assert_eq!(station.set(now, 4, scaled(1)), Err(PointError::Unknown(4)));
}

#[test]
fn unread_replies_fill_the_station_and_never_grow_past_that() {
    let (mut station, now) = station(settings());
    for _ in 0..1000 {
        station.handle_asdu(now, &INTERROGATE);
    }
    assert!(station.is_full());
    assert_eq!(drain(&mut station, now).len(), 16 + 3);
}

#[test]
fn common_addresses_on_one_link_take_turns() {
    let (first, now) = station(settings());
    let mut outstation = Outstation::simulated(1, first);
    outstation.add_application(station(Settings { common_address: 8, ..settings() }).0);
    outstation.user.handle_asdu(now, &[100, 1, 6, 255, 0, 20]);
    let answers = std::iter::from_fn(|| outstation.user.poll_asdu(now, Class::One));
    assert_eq!(answers.map(|asdu| asdu[3]).collect::<Vec<_>>(), [7, 8, 7, 8, 7, 8, 7, 8]);
}

#[test]
fn a_silent_station_buffers_events_and_a_restarted_one_needs_a_reset() {
    let (application, now) = station(settings());
    let mut line = Line::new(AddressSize::One, [Outstation::simulated(1, application)]);
    let send = |line: &mut Line, control: u8| {
        let mut reply = Vec::new();
        line.handle_bytes(now, &[0x10, control, 1, control + 1, 0x16]);
        line.poll_transmit(&mut reply);
        reply
    };
    send(&mut line, 0x40);
    line.station(1).unwrap().set_silent(true);
    line.station(1).unwrap().application().set(now, 2, scaled(6)).unwrap();
    assert!(send(&mut line, 0x7b).is_empty());
    line.station(1).unwrap().set_silent(false);
    assert_eq!(send(&mut line, 0x7b), [0x68, 10, 10, 0x68, 8, 1, 11, 1, 3, 7, 2, 6, 0, 0, 39, 0x16]);
    line.station(1).unwrap().restart();
    assert!(send(&mut line, 0x5b).is_empty());
}

#[tokio::test]
async fn the_newest_connection_has_the_line() {
    let line = RefCell::new(Line::new(AddressSize::One, [Outstation::simulated(1, station(settings()).0)]));
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    let masters = async {
        let mut streams = Vec::new();
        for _ in 0..2 {
            let (mut stream, mut reply) = (TcpStream::connect(address).await.unwrap(), [0; 5]);
            stream.write_all(&[0x10, 0x49, 1, 0x4a, 0x16]).await.unwrap();
            stream.read_exact(&mut reply).await.unwrap();
            assert_eq!(reply, [0x10, 0x0b, 1, 0x0c, 0x16]);
            streams.push(stream);
        }
        assert_eq!(streams[0].read(&mut [0]).await.unwrap(), 0);
    };
    tokio::select! {
        error = listen(&line, listener) => panic!("{error}"),
        done = tokio::time::timeout(Duration::from_secs(10), masters) => done.unwrap(),
    }
}
