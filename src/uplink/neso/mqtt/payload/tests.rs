use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::CauseOfTransmission::{Dataupdate, Integrity};
use super::*;
use crate::host::clock::Timestamp;
use crate::points::{Kind, Range};

fn report(address: u32, time: i64, value: f64, quality: Quality) -> Report {
    let (kind, range, time) = (Kind::Analogue, Range::BINARY, Timestamp(time));
    Report { address, kind, range, value, quality, clamped: false, time }
}

fn pack(encoding: Encoding, values: &[(Report, CauseOfTransmission)]) -> Bytes {
    let mut packer = Packer::new(encoding, usize::MAX).unwrap();
    values.iter().for_each(|(report, cause)| packer.push(report, *cause));
    packer.finish().unwrap()
}

fn one_of_each() -> [(Report, CauseOfTransmission); 3] {
    [
        (report(1000, 300, 5.25, Quality::Good), Dataupdate),
        (report(1700, 1, 0.0, Quality::Invalid), Integrity),
        (report(1900, 2, -2.0, Quality::Suspect), Dataupdate),
    ]
}

#[test]
fn m5_the_topic_names_the_client_and_the_encoding() {
    assert_eq!(topic("rtu7", Encoding::Json), "measurements/v1/rtu7/json");
    assert_eq!(topic("rtu7", Encoding::Proto3), "measurements/v1/rtu7/proto3");
}

#[test]
fn json_has_no_white_space_keeps_a_zero_value_and_leaves_out_a_zero_quality_or_cause() {
    assert_eq!(
        pack(Encoding::Json, &one_of_each()),
        r#"{"m":[{"a":1000,"t":300,"v":5.25},{"a":1700,"t":1,"v":0,"q":1,"c":1},{"a":1900,"t":2,"v":-2,"q":2}]}"#
    );
}

#[test]
fn proto3_has_the_field_numbers_and_types_that_neso_gives() {
    let worked_by_hand: [&[u8]; 3] = [
        &[0x0A, 15, 0x08, 0xE8, 0x07, 0x10, 0xAC, 0x02, 0x19, 0, 0, 0, 0, 0, 0, 0x15, 0x40],
        &[0x0A, 9, 0x08, 0xA4, 0x0D, 0x10, 1, 0x20, 1, 0x28, 1],
        &[0x0A, 16, 0x08, 0xEC, 0x0E, 0x10, 2, 0x19, 0, 0, 0, 0, 0, 0, 0, 0xC0, 0x20, 2],
    ];
    assert_eq!(pack(Encoding::Proto3, &one_of_each()), worked_by_hand.concat());
}

#[test]
fn d12_a_number_is_as_short_as_it_can_be_and_never_minus_zero() {
    for (value, text) in [(5.0, "5"), (-150.0, "-150"), (5.1, "5.1"), (0.0075, "0.0075"), (-0.0, "0")] {
        let payload = pack(Encoding::Json, &[(report(1, 2, value, Quality::Good), Dataupdate)]);
        assert_eq!(payload, format!(r#"{{"m":[{{"a":1,"t":2,"v":{text}}}]}}"#));
    }
}

#[test]
fn m6_a_message_holds_at_most_100_values_and_128_kb() {
    let longest = report(u32::MAX, i64::MIN, -f64::MIN_POSITIVE, Quality::Suspect);
    for encoding in [Encoding::Json, Encoding::Proto3] {
        let mut packer = Packer::new(encoding, usize::MAX).unwrap();
        for _ in 0..100 {
            assert!(packer.has_room());
            packer.push(&longest, Integrity);
        }
        assert!(!packer.has_room());
        assert!(packer.finish().unwrap().len() <= 128_000);
        assert_eq!(packer.finish(), None);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn any_finite_value_is_valid_json_that_reads_back_exactly(value: f64) {
        let payload = pack(Encoding::Json, &[(report(1, 2, value, Quality::Good), Dataupdate)]);
        let text = std::str::from_utf8(&payload).unwrap();
        prop_assert!(serde_json::from_str::<serde::de::IgnoredAny>(text).is_ok());
        let number = text.strip_prefix(r#"{"m":[{"a":1,"t":2,"v":"#).unwrap().strip_suffix("}]}").unwrap();
        prop_assert_eq!(number.parse::<f64>().unwrap(), value);
    }

    #[test]
    fn a_message_never_outgrows_its_limit(value: f64, limit in 90..400_usize, json: bool) {
        let mut packer = Packer::new(if json { Encoding::Json } else { Encoding::Proto3 }, limit).unwrap();
        while packer.has_room() {
            packer.push(&report(u32::MAX, i64::MIN, value, Quality::Suspect), Integrity);
        }
        prop_assert!(packer.finish().unwrap().len() <= limit);
    }
}
