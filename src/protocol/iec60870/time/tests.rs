use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use super::*;

const YEAR_2001: i64 = 978_307_200_000;
const YEAR_2099: i64 = 4_070_908_800_000;

fn utc(text: &str) -> Timestamp {
    Timestamp(format!("{text}Z").parse::<jiff::Timestamp>().unwrap().as_millisecond())
}

fn london() -> TimeZone {
    TimeZone::get("Europe/London").unwrap()
}

fn any_zone() -> impl Strategy<Value = TimeZone> {
    select(
        &["UTC", "Europe/London", "Europe/Rome", "Africa/Johannesburg", "Asia/Kathmandu", "America/Santiago"]
            [..],
    )
    .prop_map(|name| TimeZone::get(name).unwrap())
}

fn cp56(octets: [u8; 7], zone: &TimeZone, near: &str) -> Option<Timestamp> {
    TimeTag::Cp56(Cp56::from_bytes(octets)).to_utc(zone, utc(near))
}

fn cp24(minute: u8, millisecond: u16, zone: &TimeZone, near: &str) -> Option<Timestamp> {
    TimeTag::Cp24(Cp24 { millisecond, minute, invalid: false }).to_utc(zone, utc(near))
}

#[test]
fn cp56_has_the_standard_s_octets() {
    // 56,789 ms is 0xddd5. The day is a Wednesday (3), so its octet is 3 << 5 | 15.
    let time = utc("2026-07-15T11:34:56.789");
    assert_eq!(Cp56::utc(time).to_bytes(), [0xd5, 0xdd, 34, 11, 0x6f, 7, 26]);
    assert_eq!(Cp56::local(time, &london()).to_bytes(), [0xd5, 0xdd, 34, 0x80 | 12, 0x6f, 7, 26]);
    assert_eq!(Cp56::utc(utc("2028-12-31T23:59:59.999")).to_bytes(), [0x5f, 0xea, 59, 23, 0xff, 12, 28]);
}

#[test]
fn reserved_bits_and_the_weekday_do_not_change_the_time() {
    let time =
        cp56([0, 0, 0x40 | 34, 0x60 | 11, 15, 0xf0 | 7, 0x80 | 26], &TimeZone::UTC, "2026-07-15T11:35:00");
    assert_eq!(time, Some(utc("2026-07-15T11:34:00")));
}

#[test]
fn the_summer_bit_tells_the_two_half_past_ones_of_october_apart() {
    let later = "2026-10-25T03:00:00";
    assert_eq!(cp56([0, 0, 30, 0x81, 25, 10, 26], &london(), later), Some(utc("2026-10-25T00:30:00")));
    assert_eq!(cp56([0, 0, 30, 0x01, 25, 10, 26], &london(), later), Some(utc("2026-10-25T01:30:00")));
}

#[test]
fn a_device_that_never_sets_the_summer_bit_is_still_read_rightly() {
    for (octets, time) in [
        ([0, 0, 30, 13, 15, 7, 26], "2026-07-15T12:30:00"),
        ([0, 0, 30, 1, 25, 10, 26], "2026-10-25T00:30:00"),
        ([0, 0, 30, 1, 25, 10, 26], "2026-10-25T01:30:00"),
    ] {
        assert_eq!(cp56(octets, &london(), time), Some(utc(time)));
    }
}

#[test]
fn a_clock_that_is_late_to_spring_forward_is_read_in_winter_time() {
    let time = cp56([0, 0, 0, 1, 29, 3, 26], &london(), "2026-03-29T01:00:01");
    assert_eq!(time, Some(utc("2026-03-29T01:00:00")));
}

#[test]
fn a_restarted_clock_reads_as_the_year_2000_for_the_caller_to_judge() {
    let time = cp56([0, 0, 0, 0, 1, 1, 0], &TimeZone::get("Europe/Rome").unwrap(), "2026-07-15T12:00:00");
    assert_eq!(time, Some(utc("1999-12-31T23:00:00")));
}

#[test]
fn a_tag_that_is_invalid_or_no_real_time_names_no_moment() {
    let near = "2026-02-28T12:00:00";
    let good = [0x5f, 0xea, 59, 23, 28, 2, 26];
    assert!(cp56(good, &TimeZone::UTC, near).is_some());
    for (place, octet) in [(0, 0x60), (2, 0x80), (2, 60), (3, 24), (4, 0), (4, 29), (5, 0), (5, 13), (6, 100)]
    {
        let mut octets = good;
        octets[place] = octet;
        assert_eq!(cp56(octets, &TimeZone::UTC, near), None, "{octets:?}");
    }
    assert_eq!(cp24(60, 0, &TimeZone::UTC, near), None);
    assert_eq!(cp24(0, 60_000, &TimeZone::UTC, near), None);
    assert_eq!(TimeTag::Cp24(Cp24::from_bytes([0, 0, 0x80])).to_utc(&TimeZone::UTC, utc(near)), None);
}

#[test]
fn a_time_outside_the_century_is_written_as_invalid() {
    for time in
        [utc("1999-12-31T23:59:59"), utc("2100-01-01T00:00:00"), Timestamp(i64::MIN), Timestamp(i64::MAX)]
    {
        assert!(Cp56::utc(time).within_hour.invalid, "{time}");
    }
}

#[test]
fn cp24_crosses_the_hour_both_ways() {
    assert_eq!(cp24(59, 59_900, &london(), "2027-01-01T00:00:00.1"), Some(utc("2026-12-31T23:59:59.9")));
    assert_eq!(cp24(0, 100, &london(), "2026-12-31T23:59:59.9"), Some(utc("2027-01-01T00:00:00.1")));
    assert_eq!(cp24(59, 0, &london(), "2026-10-25T01:00:30"), Some(utc("2026-10-25T00:59:00")));
}

#[test]
fn a_cp24_event_buffered_for_most_of_an_hour_stays_in_the_past() {
    assert_eq!(cp24(10, 0, &london(), "2026-01-15T12:00:00"), Some(utc("2026-01-15T11:10:00")));
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000, rng_seed: RngSeed::Fixed(56), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn a_local_tag_names_the_moment_that_it_was_made(
        // The second range is the night on which Europe leaves summer time in 2026.
        time in prop_oneof![YEAR_2001..YEAR_2099, utc("2026-10-24T23:00:00").0..utc("2026-10-25T03:00:00").0],
        zone in any_zone(),
        delay in 0..50 * 60_000i64,
    ) {
        let tag = Cp56::from_bytes(Cp56::local(Timestamp(time), &zone).to_bytes());
        for tag in [TimeTag::Cp56(tag), TimeTag::Cp24(tag.within_hour)] {
            prop_assert_eq!(tag.to_utc(&zone, Timestamp(time + delay)), Some(Timestamp(time)));
        }
    }

    #[test]
    fn any_octets_at_any_time_keep_their_meaning_and_never_panic(
        octets in any::<[u8; 7]>(),
        zone in any_zone(),
        near in prop_oneof![any::<i64>(), YEAR_2001..YEAR_2099],
    ) {
        let tag = Cp56::from_bytes(octets);
        prop_assert_eq!(Cp56::from_bytes(tag.to_bytes()), tag);
        if let Some(time) = TimeTag::Cp56(tag).to_utc(&zone, Timestamp(near)) {
            prop_assert!(time > utc("1999-12-31T00:00:00") && time < utc("2100-01-02T00:00:00"));
        }
        if let Some(time) = TimeTag::Cp24(tag.within_hour).to_utc(&zone, Timestamp(near)) {
            prop_assert!(time.0.abs_diff(near) < 3_600_000);
        }
    }
}
