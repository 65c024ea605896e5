//! Points and their ids, and the stream of changes.

use std::time::Duration;

use super::testing::*;
use super::*;

/// Reloads with these points alone.
fn reload<const N: usize>(bench: &mut Bench, points: [(Key, Conversion); N]) -> [PointId; N] {
    bench.database.configure(bench.now, vec![station()], Duration::ZERO, |definitions| {
        points.map(|(key, conversion)| definitions.read("plant", key, conversion).unwrap())
    })
}

fn plain(key: Key) -> (Key, Conversion) {
    (key, conversion(key))
}

#[test]
fn a_point_that_two_lists_name_is_one_point_and_each_change_of_it_comes_once() {
    let mut bench = Bench::new(station());
    let [first, second] = reload(&mut bench, [plain(MW), plain(MW)]);
    assert_eq!(first, second);
    bench.complete_to(0).change(MW, 5);
    assert_eq!(bench.database.changes_since(0).len(), 1);
}

#[test]
fn one_reading_feeds_each_point_that_converts_it_differently() {
    let mut bench = Bench::running(station());
    let ids = reload(&mut bench, [plain(MW), (MW, Conversion { scale: Some(10.0), ..conversion(MW) })]);
    let values = |bench: &Bench| ids.map(|id| bench.database.state(bench.now.instant, id).value);
    assert_eq!(values(&bench), [Value::new(1.0, GOOD), Value::new(10.0, GOOD)]);
    assert_eq!(values(bench.change(MW, 5)), [Value::new(5.0, GOOD), Value::new(50.0, GOOD)]);
}

#[test]
fn a_point_keeps_its_id_and_its_value_through_reloads_that_add_remove_and_reorder_others() {
    let mut bench = Bench::running(station());
    let (station, ids) = (bench.station, bench.ids);
    let kept = [ids[TAP as usize], ids[MVAR as usize]];
    assert_eq!(reload(&mut bench, [plain(TAP), plain(MVAR)]), kept);
    let [new, mvar, other, tap] = reload(&mut bench, [plain(77), plain(MVAR), plain(78), plain(TAP)]);
    assert_eq!(([tap, mvar], bench.database.station_id("plant")), (kept, Some(station)));
    assert!(new != other && !kept.contains(&new) && !kept.contains(&other));
    assert_eq!(bench.database.state(bench.now.instant, new).value, Value::NEVER_READ);
    assert_eq!([bench.value(TAP), bench.value(MVAR)], [(1.0, GOOD); 2]);
    assert_eq!(bench.take_changes(TAP), []);
}

#[test]
fn a_total_keeps_its_id_when_its_sub_units_change() {
    let mut database = Database::default();
    let [before, after] = [MW, MVAR].map(|key| {
        database.configure(at(0), vec![station()], Duration::ZERO, |definitions| {
            let point = definitions.read("plant", key, conversion(key)).unwrap();
            let sub_unit = SubUnitSpec { name: "U NORTH".into(), point, weight: 1.0, range: Range::BINARY };
            definitions.total(TotalSpec { name: "U".into(), is_mean: false, sub_units: vec![sub_unit] })
        })
    });
    assert_eq!(before, after);
}

#[test]
fn f9_the_stream_is_numbered_without_holes_through_gaps_failures_and_reloads() {
    let (mut bench, mut numbers) = (Bench::new(station()), Vec::new());
    for round in 0..5 {
        bench.proved_at(round * 10_000).change(MW, 1).change(BREAKER, 1).gap().change(BREAKER, 0);
        bench.at(round * 10_000 + 5_000).event(SourceEvent::Down);
        reload(&mut bench, KEYS.map(plain));
        let next = numbers.len() as u64;
        numbers.extend(bench.database.changes_since(next).iter().map(|change| change.number));
        if round % 2 == 1 {
            bench.database.forget_changes();
        }
    }
    assert!(numbers.len() >= 15);
    assert_eq!(numbers, (0..numbers.len() as u64).collect::<Vec<_>>());
}

#[test]
fn f9_a_change_carries_its_value_flags_original_tag_arrival_and_quality_live_or_history() {
    for (cause, flags, quality) in [
        (Cause::Live, Flags::NONE, Quality::Good),
        (Cause::Live, Flags::BLOCKED, Quality::Suspect),
        (Cause::History, Flags::NONE, Quality::Suspect),
        (Cause::History, Flags::INVALID.with(Flags::OVERFLOW, true), Quality::Invalid),
    ] {
        for key in [MW, TAP] {
            let mut bench = Bench::running(station());
            bench.at(500);
            if cause == Cause::History {
                bench.gap();
            }
            let (reading, wrong) = (Reading { flags, ..reading(key, 7) }, at(3_600_000).wall);
            let tag = Some(Tag { time: wrong, usable: None });
            bench.event(SourceEvent::Change { key, reading, tag, sent: Sent::OnChange });
            let [change] = bench.take_changes(key)[..] else { panic!("not one change") };
            assert_eq!((change.cause, change.value.number, change.value.quality()), (cause, 7.0, quality));
            assert_eq!(
                (change.reading, change.tag, change.arrival),
                (Some(reading), Some(wrong), at(500).wall)
            );
        }
    }
}

#[test]
fn f9_a_change_reaches_the_stream_though_it_repeats_the_value_or_a_snapshot_outranks_it() {
    let mut bench = Bench::running(station());
    bench.at(1_000).snapshot(MW, 9, 1_000).take_changes(MW);
    bench.change(MW, 2).change(MW, 2);
    let gist = |change: &Change| (change.cause, change.value.number, change.is_current);
    assert_eq!(bench.take_changes(MW).iter().map(gist).collect::<Vec<_>>(), [(Cause::Live, 2.0, false); 2]);
}

#[test]
fn a_reading_allocates_nothing_in_the_steady_state() {
    let mut bench = Bench::running(station());
    let mut run = |seconds: std::ops::Range<u16>| {
        for second in seconds {
            let (now, value) = (u64::from(second) * 1_000, (second % 2).cast_signed());
            bench.proved_at(now);
            for key in KEYS {
                bench.tagged(key, value, usable_tag(now)).snapshot(key, value, now).state(key);
            }
            bench.change(999, value).database.forget_changes();
        }
    };
    run(0..10);
    assert_eq!(allocation_counter::measure(|| run(10..1_000)).count_total, 0);
}

#[test]
fn d12_every_count_gives_the_value_that_decimal_arithmetic_gives() {
    let conversion = Conversion { scale: Some(0.0075), offset: -34.1, ..conversion(MVAR) };
    for count in i16::MIN..=i16::MAX {
        let exact: f64 = format!("{}e-4", i32::from(count) * 75 - 341_000).parse().unwrap();
        assert_eq!(conversion.apply(Raw::Scaled(count)), Ok(exact));
    }
}

/// A station that numbers each type from 1.
fn interrogate_mixed(bench: &mut Bench, raws: &[Raw]) {
    for &raw in raws {
        bench.event(SourceEvent::Snapshot { key: MW, reading: raw.into(), asked: bench.now.instant });
    }
}

const MIXED: [Raw; 5] =
    [Raw::Single(true), Raw::Step(3), Raw::Normalised(4), Raw::Scaled(5), Raw::Float(6.0)];

#[test]
fn an_address_with_several_types_is_flagged_unless_the_point_names_one_or_only_one_fits() {
    let named = |raw_type| (MW, Conversion { raw_type: Some(raw_type), ..conversion(MW) });
    let mut bench = Bench::new(station());
    let binary = (MW, conversion(BREAKER));
    let ids = reload(&mut bench, [plain(MW), named(RawType::Scaled), named(RawType::Counter), binary]);
    for _ in 0..2 {
        interrogate_mixed(&mut bench, &MIXED);
        let values = ids.map(|id| bench.database.state(bench.now.instant, id).value);
        assert_eq!(
            values.map(|value| (value.number, value.reason)),
            [(0.0, Some(Reason::MixedTypes)), (5.0, None), (0.0, Some(Reason::WrongType)), (1.0, None)]
        );
    }
}

#[test]
fn a_type_that_a_reload_names_does_not_inherit_the_value_of_another() {
    let mut bench = Bench::new(station());
    interrogate_mixed(&mut bench, &MIXED);
    let [id] = reload(&mut bench, [(MW, Conversion { raw_type: Some(RawType::Scaled), ..conversion(MW) })]);
    assert_eq!(bench.database.state(bench.now.instant, id).value, Value::NEVER_READ);
}

#[test]
fn a_point_whose_type_has_been_changed_is_good_once_an_interrogation_lacks_the_old_one() {
    let mut bench = Bench::new(station());
    interrogate_mixed(&mut bench, &[Raw::Scaled(5)]);
    interrogate_mixed(bench.at(1_000), &[Raw::Float(6.0)]);
    assert_eq!(bench.value(MW).1, Some(Reason::MixedTypes));
    bench.event(SourceEvent::LeftOut { key: MW, raw_type: RawType::Scaled, asked: at(1_000).instant });
    assert_eq!(bench.value(MW), (6.0, None));
}

#[test]
fn types_that_have_come_in_one_answer_stay_mixed_when_a_later_answer_lacks_one() {
    let mut bench = Bench::new(station());
    interrogate_mixed(&mut bench, &[Raw::Scaled(5), Raw::Float(6.0)]);
    interrogate_mixed(bench.at(1_000), &[Raw::Scaled(5)]);
    bench.event(SourceEvent::LeftOut { key: MW, raw_type: RawType::Float, asked: at(1_000).instant });
    assert_eq!(bench.value(MW).1, Some(Reason::MixedTypes));
}
