//! Octets worked out from IEC 60870-5-101, sections 7.2 and 7.3.

use super::*;
use crate::protocol::iec60870::time::{Cp24, Cp56};

const CP24: Cp24 = Cp24 { millisecond: 56_789, minute: 34, invalid: false };
/// Wednesday 15 July 2026, 12:34:56.789, summer time.
const CP56: Cp56 =
    Cp56 { within_hour: CP24, hour: 12, summer: true, day: 15, weekday: 3, month: 7, year: 26 };
const TAG_OCTETS: [u8; 7] = [0xd5, 0xdd, 0x22, 0x8c, 0x6f, 0x07, 0x1a];

pub(super) fn all_widths() -> Vec<Widths> {
    (0..12).map(|n| Widths::new(1 + n % 2, 1 + n / 2 % 2, 1 + n / 4).unwrap()).collect()
}

/// For each type: an object at address 0, and its octets after the address.
pub(super) fn examples() -> Vec<(u8, Object, Vec<u8>)> {
    use Element as E;
    let (iv, nt, sb) = (Quality::INVALID, Quality::NOT_TOPICAL, Quality::SUBSTITUTED);
    let (bl, ov) = (Quality::BLOCKED, Quality::OVERFLOW);
    let counter = E::Counter { count: -2, sequence: 17, carry: true, adjusted: false, invalid: true };
    // The types with no tag, with CP24 and with CP56; 0 where there is none.
    let table: [([u8; 3], Element, &[u8]); 18] = [
        ([1, 2, 30], E::Single { on: true, quality: iv | bl }, &[0x91]),
        ([3, 4, 31], E::Double { state: 2, quality: nt | sb }, &[0x62]),
        ([5, 6, 32], E::Step { position: -3, in_transit: true, quality: ov }, &[0xfd, 0x01]),
        ([7, 8, 33], E::Bits { bits: 0x1234_5678, quality: bl }, &[0x78, 0x56, 0x34, 0x12, 0x10]),
        ([9, 10, 34], E::Normalised { count: -16_384, quality: sb }, &[0x00, 0xc0, 0x20]),
        ([11, 12, 35], E::Scaled { count: -20_000, quality: nt }, &[0xe0, 0xb1, 0x40]),
        ([13, 14, 36], E::Float { value: -6.25, quality: iv }, &[0x00, 0x00, 0xc8, 0xc0, 0x80]),
        ([15, 16, 37], counter, &[0xfe, 0xff, 0xff, 0xff, 0xb1]),
        (
            [0, 17, 38],
            E::ProtectionEvent { state: 1, quality: Quality(0x88), elapsed_ms: 300 },
            &[0x89, 0x2c, 1],
        ),
        (
            [0, 18, 39],
            E::ProtectionPacked { flags: 0x23, quality: nt, elapsed_ms: 300 },
            &[0x23, 0x40, 0x2c, 1],
        ),
        ([0, 19, 40], E::ProtectionPacked { flags: 0x09, quality: bl, elapsed_ms: 45 }, &[0x09, 0x10, 45, 0]),
        (
            [20, 0, 0],
            E::PackedSingles { states: 0x8001, changed: 0x0102, quality: iv },
            &[1, 0x80, 2, 1, 0x80],
        ),
        ([21, 0, 0], E::BareNormalised { count: 32_767 }, &[0xff, 0x7f]),
        ([70, 0, 0], E::EndOfInitialisation { cause: 0x82 }, &[0x82]),
        ([100, 0, 0], E::Interrogation { qualifier: STATION_INTERROGATION }, &[0x14]),
        ([101, 0, 0], E::CounterInterrogation { qualifier: 0x45 }, &[0x45]),
        ([0, 0, 103], E::ClockSync, &[]),
        ([104, 0, 107], E::Test { pattern: 0x55aa }, &[0xaa, 0x55]),
    ];
    let tags = [(None, 0), (Some(TimeTag::Cp24(CP24)), 3), (Some(TimeTag::Cp56(CP56)), 7)];
    let mut examples = Vec::new();
    for (types, element, octets) in table {
        for (type_id, (time, tag_len)) in types.into_iter().zip(tags).filter(|(type_id, _)| *type_id != 0) {
            examples.push((
                type_id,
                Object { address: 0, element, time },
                [octets, &TAG_OCTETS[..tag_len]].concat(),
            ));
        }
    }
    examples
}

fn example(type_id: u8, address: u32) -> Object {
    Object { address, ..examples().into_iter().find(|example| example.0 == type_id).unwrap().1 }
}

fn spontaneous(type_id: u8) -> Header {
    Header::new(TypeId(type_id), Cause::SPONTANEOUS, 1)
}

#[test]
fn every_type_has_the_standard_s_octets_in_every_width_with_sq_0_and_1() {
    for (type_id, object, octets) in examples() {
        for (widths, sequence) in
            all_widths().into_iter().flat_map(|widths| [(widths, false), (widths, true)])
        {
            let first = [0x31, 0x3231, 0x33_3231][widths.ioa() - 1];
            let header = Header {
                originator: [0, 9][widths.cause() - 1],
                common_address: [0x21, 0x2221][widths.common_address() - 1],
                ..spontaneous(type_id)
            };
            let expected = [
                &[type_id, if sequence { 0x82 } else { 0x02 }],
                &[3, 9][..widths.cause()],
                &[0x21, 0x22][..widths.common_address()],
                &[0x31, 0x32, 0x33][..widths.ioa()],
                &octets,
                &[0x32, 0x32, 0x33][..if sequence { 0 } else { widths.ioa() }],
                &octets,
            ]
            .concat();
            let objects = [first, first + 1].map(|address| Object { address, ..object });

            let start = if sequence { AsduWriter::sequence } else { AsduWriter::new };
            let mut writer = start(header, widths, 249).unwrap();
            objects.iter().for_each(|object| writer.push(object).unwrap());
            assert_eq!(*writer.finish().unwrap(), *expected, "type {type_id}, {widths:?}");

            let asdu = Asdu::parse(&expected, widths).unwrap();
            assert_eq!((asdu.header, asdu.is_sequence(), asdu.count()), (header, sequence, 2));
            assert_eq!(asdu.objects().collect::<Vec<_>>(), objects, "type {type_id}, {widths:?}");
        }
    }
}

#[test]
fn the_supported_types_are_exactly_those_listed() {
    let listed: Vec<u8> = (1..=21).chain(30..=40).chain([70, 100, 101, 103, 104, 107]).collect();
    let mut exemplified: Vec<_> = examples().iter().map(|example| example.0).collect();
    exemplified.sort_unstable();
    assert_eq!(exemplified, listed);
    for type_id in (0..=255).filter(|type_id| !listed.contains(type_id)) {
        let bytes = [type_id, 1, 6, 0, 1, 0, 0, 0, 0, 1];
        assert_eq!(Asdu::parse(&bytes, Widths::IEC104).unwrap_err(), DecodeError::UnknownType(type_id));
        assert_eq!(Header::parse(&bytes, Widths::IEC104).unwrap().type_id, TypeId(type_id));
    }
}

#[test]
fn a_tagged_monitoring_type_has_a_twin_without_the_tag() {
    for (plain, tagged) in [(1, [2, 30]), (3, [4, 31]), (9, [10, 34]), (13, [14, 36]), (15, [16, 37])] {
        for type_id in [plain, tagged[0], tagged[1]] {
            assert_eq!(TypeId(type_id).without_tag(), Some(TypeId(plain)));
        }
    }
    assert!([0, 17, 19, 38, 40, 103].iter().all(|&type_id| TypeId(type_id).without_tag().is_none()));
}

#[test]
fn bit_7_of_the_cause_is_test_and_bit_6_is_negative() {
    for (octet, test, negative) in [(0x87, true, false), (0x47, false, true)] {
        let header = Header { test, negative, ..Header::new(TypeId(45), Cause::CONFIRMATION, 1) };
        let bytes = [45, 1, octet, 0, 1, 0, 5, 0, 0, 0x81];
        assert_eq!(Header::parse(&bytes, Widths::IEC104), Ok(header));
        assert_eq!(*AsduWriter::mirror(&[45, 1, 6, 0, 1, 0, 5, 0, 0, 0x81], header, Widths::IEC104), bytes);
    }
}

#[test]
fn a_step_position_is_seven_bits_of_two_s_complement_and_never_wraps() {
    let step =
        |position| Object::system(Element::Step { position, in_transit: false, quality: Quality::GOOD });
    let encode = |position| AsduWriter::single(spontaneous(5), Widths::IEC104, &step(position));
    for (position, octet) in [(-64, 0x40), (-1, 0x7f), (0, 0), (63, 0x3f)] {
        let bytes = [5, 1, 3, 0, 1, 0, 0, 0, 0, octet, 0];
        assert_eq!(*encode(position).unwrap(), bytes);
        assert_eq!(Asdu::parse(&bytes, Widths::IEC104).unwrap().objects().next(), Some(step(position)));
    }
    for position in [-65, 64] {
        assert_eq!(encode(position), Err(EncodeError::WrongElement(5)));
    }
}

#[test]
fn a_double_point_has_no_state_above_3() {
    let object = Object::system(Element::Double { state: 6, quality: Quality::GOOD });
    assert_eq!(
        AsduWriter::single(spontaneous(3), Widths::IEC104, &object),
        Err(EncodeError::WrongElement(3))
    );
}

#[test]
fn a_malformed_asdu_is_refused_with_the_reason() {
    let error = |bytes: &[u8]| Asdu::parse(bytes, Widths::new(1, 1, 1).unwrap()).unwrap_err();
    let wrong_length = |length| DecodeError::WrongLength { type_id: 1, count: 1, expected: 6, length };
    assert_eq!(error(&[1, 1, 3]), DecodeError::NoHeader { length: 3, needed: 4 });
    assert_eq!(error(&[1, 0x80, 3, 1, 5]), DecodeError::NoObjects(1));
    assert_eq!(error(&[1, 1, 3, 1, 5]), wrong_length(5));
    assert_eq!(error(&[1, 1, 3, 1, 5, 0, 0]), wrong_length(7));
    assert_eq!(error(&[1, 0x82, 3, 1, 255, 0, 0]), DecodeError::AddressOverflow { first: 255, count: 2 });
}

#[test]
fn an_asdu_fills_to_its_length_or_to_127_objects() {
    // 249 octets less a header of 6 leave 243: objects of 13, 15 and 4 octets, or 3 and then 1 each.
    for (type_id, sequence, most) in [(35, false, 18), (36, false, 16), (1, false, 60), (1, true, 127)] {
        let start = if sequence { AsduWriter::sequence } else { AsduWriter::new };
        let mut writer = start(spontaneous(type_id), Widths::IEC104, 249).unwrap();
        (0..most).for_each(|address| writer.push(&example(type_id, address)).unwrap());
        assert_eq!(writer.push(&example(type_id, most)), Err(EncodeError::Full));
        assert_eq!(Asdu::parse(&writer.finish().unwrap(), Widths::IEC104).unwrap().count(), most as usize);
    }
}

#[test]
fn a_refused_object_leaves_the_asdu_as_it_was() {
    let widths = Widths::new(1, 1, 1).unwrap();
    let mut writer = AsduWriter::sequence(spontaneous(1), widths, 249).unwrap();
    assert_eq!(writer.push(&example(1, 256)), Err(EncodeError::BadAddress(256)));
    assert_eq!(writer.push(&example(3, 5)), Err(EncodeError::WrongElement(1)));
    assert_eq!(writer.clone().finish(), None);
    writer.push(&example(1, 5)).unwrap();
    assert_eq!(writer.push(&example(1, 7)), Err(EncodeError::BadAddress(7)));
    assert_eq!(writer.push(&example(30, 6)), Err(EncodeError::WrongElement(1)));
    assert_eq!(*writer.finish().unwrap(), [1, 0x81, 3, 1, 5, 0x91]);
    let too_wide = Header { common_address: 256, ..spontaneous(1) };
    assert_eq!(AsduWriter::new(too_wide, widths, 249).unwrap_err(), EncodeError::BadAddress(256));
}
