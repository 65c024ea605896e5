//! Types, scaling, polarity and quality.

use super::*;
use crate::host::clock::Timestamp;
use crate::points::Quality as Metered;
use crate::uplink::neso::Report;
use crate::uplink::neso::iec104::encode;

fn report(kind: Kind, value: f64) -> Report {
    let range = if kind.is_binary() { Range::BINARY } else { Range::new(-150.0, 150.0, 0.0075).unwrap() };
    // Thursday 2026-07-16 13:45:30.250 UTC, when British clocks show 14:45.
    let time = Timestamp(1_784_209_530_250);
    Report { address: 1000, kind, range, value, quality: Metered::Good, clamped: false, time }
}

fn encoded(report: Report, analogues: AnalogueType, cause: Cause) -> Vec<u8> {
    let (header, mut report) = (Header::new(TypeId(0), cause, 7), Some(report));
    encode::pack(header, report.unwrap().kind, analogues, || report.take()).unwrap().to_vec()
}

/// The octets of value and quality.
fn element(report: Report, analogues: AnalogueType) -> Vec<u8> {
    encoded(report, analogues, Cause::INTERROGATED)[9..].to_vec()
}

fn scaled(report: Report) -> (i16, u8) {
    let octets = element(report, AnalogueType::Scaled);
    (i16::from_le_bytes([octets[0], octets[1]]), octets[2])
}

#[test]
fn i3_i4_each_kind_has_its_plain_and_its_tagged_type() {
    for (kind, analogues, types) in [
        (Kind::Single, AnalogueType::Scaled, [1, 30]),
        (Kind::Double, AnalogueType::Scaled, [3, 31]),
        (Kind::Step, AnalogueType::Scaled, [5, 32]),
        (Kind::Analogue, AnalogueType::Scaled, [11, 35]),
        (Kind::Analogue, AnalogueType::Normalised, [9, 34]),
        (Kind::Analogue, AnalogueType::Float, [13, 36]),
    ] {
        let type_for = |cause| encoded(report(kind, 1.0), analogues, cause)[0];
        assert_eq!([Cause::INTERROGATED, Cause::SPONTANEOUS].map(type_for), types);
    }
}

#[test]
fn i1_i4_n3_a_spontaneous_value_has_nesos_widths_and_a_utc_tag() {
    let asdu = encoded(report(Kind::Analogue, 5.25), AnalogueType::Scaled, Cause::SPONTANEOUS);
    assert_eq!(asdu[..12], [35, 1, 3, 0, 7, 0, 0xe8, 0x03, 0, 0xbc, 0x02, 0]);
    assert_eq!(asdu[12..], [0x2a, 0x76, 45, 13, 4 << 5 | 16, 7, 26]);
}

#[test]
fn i5_display_max_is_20_000_counts_at_each_of_nesos_scales() {
    let table = [(150.0, 0.0075), (300.0, 0.015), (450.0, 0.0225), (500.0, 0.025), (50.0, 0.0025)];
    let more = [(360.0, 0.018), (100.0, 0.005), (1000.0, 0.05), (10.0, 0.0005)];
    for (max, scale) in table.into_iter().chain(more) {
        let range = Range::new(-max, max, scale).unwrap();
        for (value, count) in [(max, 20_000), (-max, -20_000), (max / 2.0, 10_000), (0.0, 0)] {
            assert_eq!(
                scaled(Report { range, ..report(Kind::Analogue, value) }),
                (count, 0),
                "{value} of {max}"
            );
        }
    }
}

#[test]
fn i5_a_value_goes_to_the_nearest_count() {
    for (value, count) in [(0.003, 0), (0.004, 1), (-0.004, -1), (50.0, 6667)] {
        assert_eq!(scaled(report(Kind::Analogue, value)), (count, 0));
    }
}

#[test]
fn i4_a_normalised_value_is_a_fraction_of_display_max_and_a_float_is_in_engineering_units() {
    for (value, octets) in [(75.0, [0, 0x40, 0]), (150.0, [0xff, 0x7f, 0]), (-150.0, [0, 0x80, 0])] {
        assert_eq!(element(report(Kind::Analogue, value), AnalogueType::Normalised), octets);
    }
    assert_eq!(element(report(Kind::Analogue, 5.25), AnalogueType::Float), [0, 0, 0xa8, 0x40, 0]);
}

#[test]
fn i6_a_single_point_is_1_when_open_and_a_double_point_is_2_when_closed() {
    let (open, closed) = (0.0, 1.0);
    for (kind, value, octet) in [
        (Kind::Single, open, 1),
        (Kind::Single, closed, 0),
        (Kind::Double, open, 1),
        (Kind::Double, closed, 2),
    ] {
        assert_eq!(element(report(kind, value), AnalogueType::Scaled), [octet]);
    }
}

#[test]
fn d5_invalid_is_iv_and_suspect_is_nt_on_the_last_value() {
    for (quality, bits) in [(Metered::Good, 0), (Metered::Suspect, 0x40), (Metered::Invalid, 0x80)] {
        let octets = |kind, value| element(Report { quality, ..report(kind, value) }, AnalogueType::Scaled);
        assert_eq!(octets(Kind::Single, 0.0), [1 | bits]);
        assert_eq!(octets(Kind::Double, 1.0), [2 | bits]);
        assert_eq!(octets(Kind::Step, -3.0), [0x7d, bits]);
        assert_eq!(octets(Kind::Analogue, 0.75), [100, 0, bits]);
    }
}

#[test]
fn d6_a_clamped_value_has_ov_and_nt_unless_it_was_only_noise() {
    let clamped = Report { clamped: true, ..report(Kind::Analogue, 150.0) };
    assert_eq!(scaled(Report { quality: Metered::Suspect, ..clamped }), (20_000, 0x41));
    assert_eq!(scaled(clamped), (20_000, 0));
}

#[test]
fn d6_a_value_that_its_type_cannot_hold_is_never_good() {
    let range = Range::new(-300.0, 150.0, 0.0075).unwrap();
    let low = Report { range, ..report(Kind::Analogue, -300.0) };
    assert_eq!(scaled(low), (i16::MIN, 0x41));
    assert_eq!(element(low, AnalogueType::Normalised), [0, 0x80, 0x41]);
    assert_eq!(element(report(Kind::Step, 64.0), AnalogueType::Scaled), [63, 0x41]);
}
