//! Totals, overrides and restored values (N8 to N10, D8).

use Quality::{Good, Invalid, Suspect};

use super::*;
use crate::points::{Override, OverrideError, OverrideState, StandIn, Unmapped};

const TOTAL: u32 = 1000;
const NORTH: u32 = 1001;
/// Read at this address, and never sent.
const SOUTH: u32 = 1002;
const HOUR: Duration = Duration::from_hours(1);

fn points(origin: Origin) -> Vec<PointSpec> {
    let sub_unit = |address, name: &str| PointSpec { name: name.into(), ..point(address, Kind::Analogue) };
    let south = PointSpec { address: None, ..sub_unit(SOUTH, "U SOUTH") };
    vec![PointSpec { origin, ..sub_unit(TOTAL, "U") }, sub_unit(NORTH, "U NORTH"), south]
}

fn sum() -> Vec<PointSpec> {
    points(Origin::Sum(vec![1, 2]))
}

/// 10.1 MW and 20.2 MW.
fn both_read() -> Rig {
    let mut rig = Rig::new(sum());
    rig.read(NORTH, Raw::Float(10.1));
    rig.read(SOUTH, Raw::Float(20.2));
    assert_eq!(second(&mut rig), [(TOTAL, 30.3, Good), (NORTH, 10.1, Good)]);
    rig
}

fn second(rig: &mut Rig) -> Vec<(u32, f64, Quality)> {
    rig.advance(ms(1000));
    let mut sent = summary(&rig.drain());
    sent.sort_by_key(|&(address, ..)| address);
    sent
}

fn flag(rig: &mut Rig, address: u32, value: f32, flags: Flags) {
    rig.read_flagged(address, Raw::Float(value), flags);
}

fn set(rig: &mut Rig, name: &str, value: f64, lasts: Option<Duration>) -> Result<Override, OverrideError> {
    let expires = lasts.map(|lasts| rig.now.wall + lasts);
    let new = Override { name: name.into(), value, set: rig.now.wall, expires, reason: None };
    rig.database.set_override(rig.now, new)
}

#[test]
fn n8_a_total_is_stamped_and_sent_every_second_from_the_readings_sent_beside_it() {
    let mut rig = both_read();
    for count in 1..=5u8 {
        rig.advance(ms(500));
        rig.read(NORTH, Raw::Float(count.into()));
        rig.advance(ms(500));
        // Too late for this second, for the sub-unit and for its total.
        rig.read(NORTH, Raw::Float(99.0));
        let mut reports = rig.drain();
        reports.sort_by_key(|report| report.address);
        assert_eq!(summary(&reports), [(TOTAL, f64::from(count) + 20.2, Good), (NORTH, count.into(), Good)]);
        assert_eq!(reports[0].time, rig.now.wall);
    }
}

#[test]
fn a_state_of_charge_is_the_mean_by_weight() {
    let mut rig = Rig::new(points(Origin::WeightedMean(vec![(1, 30.0), (2, 10.0)])));
    rig.read(NORTH, Raw::Float(80.0));
    rig.read(SOUTH, Raw::Float(40.0));
    assert_eq!(second(&mut rig)[0], (TOTAL, 70.0, Good));
}

#[test]
fn n9_d8_an_invalid_or_suspect_sub_unit_is_flagged_and_its_total_goes_on_with_its_last_good_value() {
    for (flags, quality) in [(Flags::INVALID, Invalid), (Flags::BLOCKED, Suspect)] {
        let mut rig = both_read();
        flag(&mut rig, NORTH, 77.0, flags);
        rig.read(SOUTH, Raw::Float(1.0));
        assert_eq!(second(&mut rig), [(TOTAL, 11.1, Good), (NORTH, 77.0, quality)]);
        let [total] = &rig.view.total_statuses(rig.now, &rig.database, 0)[..] else { panic!() };
        let held: Vec<_> = total.holding.iter().map(|held| (&*held.name, held.using, held.value)).collect();
        assert_eq!((total.members, held), (2, vec![("U NORTH", StandIn::LastGood, Some(10.1))]));
    }
}

#[test]
fn n10_d8_a_total_is_flagged_as_soon_as_all_its_sub_units_have_failed_even_with_overrides() {
    let mut rig = both_read();
    set(&mut rig, "U NORTH", 1.0, None).unwrap();
    rig.advance(ms(500));
    rig.alive = false;
    rig.advance(ms(3_900));
    assert!(rig.drain().iter().all(|report| report.quality == Good));
    rig.advance(ms(100));
    rig.event(SourceEvent::Down);
    assert!(rig.drain().iter().any(|report| (report.address, report.quality) == (TOTAL, Invalid)));
}

#[test]
fn n10_f2_a_total_is_not_good_once_the_proofs_of_all_its_sub_units_have_run_out() {
    let mut rig = both_read();
    rig.advance(ms(100));
    rig.alive = false;
    rig.advance(ms(4_800));
    let sent = summary(&rig.drain());
    assert!(sent.len() == 2 && sent.iter().all(|&(.., quality)| quality != Good), "{sent:?}");
}

#[test]
fn d8_a_total_is_invalid_while_a_sub_unit_has_neither_an_override_nor_a_last_good_value() {
    let mut rig = Rig::new(sum());
    rig.read(NORTH, Raw::Float(10.0));
    assert_eq!(second(&mut rig)[0].2, Invalid);
    set(&mut rig, " u  south", -4.0, None).unwrap();
    assert_eq!(second(&mut rig)[0], (TOTAL, 6.0, Good));
    assert_eq!(rig.database.clear_override(rig.now, "u south").unwrap().name, "U SOUTH");
    assert_eq!(second(&mut rig)[0].2, Invalid);
}

#[test]
fn d6_a_total_outside_its_range_is_clamped_and_suspect() {
    let mut rig = both_read();
    rig.read(SOUTH, Raw::Float(149.0));
    assert_eq!(second(&mut rig)[0], (TOTAL, 150.0, Suspect));
}

#[test]
fn n9_an_override_stands_in_only_while_its_sub_unit_has_failed_and_until_it_expires() {
    let mut rig = both_read();
    let state = |rig: &Rig| rig.database.override_statuses(rig.now).first().map(|status| status.state);
    set(&mut rig, "U NORTH", -5.0, Some(ms(3_500))).unwrap();
    assert_eq!((second(&mut rig)[0], state(&rig)), ((TOTAL, 30.3, Good), Some(OverrideState::Standby)));
    flag(&mut rig, NORTH, 10.1, Flags::INVALID);
    for _ in 0..2 {
        assert_eq!(second(&mut rig), [(TOTAL, 15.2, Good), (NORTH, 10.1, Invalid)]);
        assert_eq!(state(&rig), Some(OverrideState::InUse));
        assert_eq!(rig.database.take_expired_overrides(rig.now), []);
    }
    assert_eq!((second(&mut rig)[0], state(&rig)), ((TOTAL, 30.3, Good), None));
    assert_eq!(rig.database.take_expired_overrides(rig.now).len(), 1);
}

#[test]
fn only_a_sub_unit_can_be_overridden_and_only_within_its_range() {
    let mut rig = both_read();
    assert_eq!(set(&mut rig, "U WEST", 1.0, None), Err(OverrideError::UnknownName));
    assert!(set(&mut rig, "U", 1.0, None).is_err());
    assert!(rig.view.has_row_named("u") && !rig.view.has_row_named("U WEST"));
    for value in [150.1, -150.1, f64::NAN] {
        assert_eq!(
            set(&mut rig, "U NORTH", value, None),
            Err(OverrideError::OutOfRange { min: -150.0, max: 150.0 })
        );
    }
    assert_eq!(rig.database.override_statuses(rig.now), []);
}

#[test]
fn an_override_and_a_held_value_outlive_a_reload_but_not_a_range_or_scale_that_makes_them_wrong() {
    let mut rig = both_read();
    flag(&mut rig, SOUTH, 0.0, Flags::INVALID);
    let mut points = sum();
    let mut reload = |rig: &mut Rig, change: fn(&mut PointSpec)| {
        change(&mut points[2]);
        rig.configure(plan(points.clone()));
        second(rig)[0]
    };
    assert_eq!(reload(&mut rig, |_| {}), (TOTAL, 30.3, Good));
    assert_eq!(
        reload(&mut rig, |south| (south.address, south.name) = (Some(1005), "u South".into())),
        (TOTAL, 30.3, Good)
    );
    assert_eq!(reload(&mut rig, |south| south.name = "U EAST".into()), (TOTAL, 30.3, Good));
    assert_eq!(reload(&mut rig, |south| south.name = "U SOUTH".into()), (TOTAL, 30.3, Good));
    assert_eq!(reload(&mut rig, |south| source(south).invert = true).2, Invalid);
    assert_eq!(reload(&mut rig, |south| source(south).invert = false), (TOTAL, 30.3, Good));
    set(&mut rig, "U SOUTH", 100.0, None).unwrap();
    assert_eq!(reload(&mut rig, |_| {}), (TOTAL, 110.1, Good));
    assert_eq!(reload(&mut rig, |south| south.range = Range::new(0.0, 50.0, 0.0075).unwrap()).2, Invalid);
    assert_eq!(rig.database.override_statuses(rig.now)[0].state, OverrideState::Unusable);
}

/// A restart `later`, after which only the northern sub-unit is read.
fn restarted(points: Vec<PointSpec>, later: i64) -> Rig {
    let mut kept = both_read().database.take_values_to_keep();
    let mut rig = Rig::new(points);
    kept.iter_mut().for_each(|kept| kept.time.0 = rig.now.wall.0 - later);
    rig.read(NORTH, Raw::Float(1.0));
    rig.database.restore(rig.now, vec![], kept);
    rig
}

#[test]
fn d8_a_restored_value_makes_its_total_suspect_only_if_it_was_over_an_hour_old_by_then() {
    for (later, quality) in [(3_600_000, Good), (3_600_001, Suspect), (-60_000, Suspect)] {
        let mut rig = restarted(sum(), later);
        rig.advance(HOUR * 2);
        assert_eq!(second(&mut rig), [(TOTAL, 21.2, quality), (NORTH, 1.0, Good)], "{later}");
        rig.read(SOUTH, Raw::Float(2.0));
        assert_eq!(second(&mut rig)[0], (TOTAL, 3.0, Good));
    }
}

#[test]
fn a_value_is_not_restored_to_a_sub_unit_that_is_now_read_otherwise() {
    let changes: [fn(&mut Source); 3] =
        [|source| source.scale = Some(2.0), |source| source.invert = true, |source| source.address = 7];
    for change in changes {
        let mut points = sum();
        change(source(&mut points[2]));
        assert_eq!(second(&mut restarted(points, 0))[0].2, Invalid);
    }
}

#[test]
fn only_last_good_values_that_have_moved_on_are_handed_over_again() {
    let mut rig = both_read();
    flag(&mut rig, SOUTH, 0.0, Flags::INVALID);
    assert_eq!(rig.database.take_values_to_keep().len(), 2);
    second(&mut rig);
    let kept: Vec<_> =
        rig.database.take_values_to_keep().into_iter().map(|kept| (kept.key, kept.value)).collect();
    assert_eq!(kept, [("U NORTH = (:1001 * default 0.0075 + 0)".to_owned(), 10.1)]);
}

#[test]
fn status_gives_the_raw_value_the_reason_the_age_and_what_arrives_unmapped() {
    let mut rig = Rig::new(vec![point(NORTH, Kind::Analogue), point(SOUTH, Kind::Analogue)]);
    rig.read(NORTH, Raw::Scaled(700));
    rig.read(102, Raw::Scaled(5));
    rig.advance(ms(2_000));
    rig.alive = false;
    rig.advance(ms(4_000));
    rig.event(SourceEvent::Down);
    rig.advance(ms(26_000));
    let shown: Vec<_> = (rig.view.point_statuses(rig.now, &rig.database, 0).into_iter())
        .map(|point| (point.raw.and_then(|raw| raw.value), point.value, point.reason, point.age_ms))
        .collect();
    let failed = (Some(700.0), 5.25, Some(Reason::StationFailed), Some(30_000));
    assert_eq!(shown, [failed, (None, 0.0, Some(Reason::NeverRead), None)]);
    assert_eq!(rig.database.unmapped(rig.station), [Unmapped { address: 102, raw: Raw::Scaled(5).into() }]);
}

#[test]
fn a_value_is_not_held_for_a_sub_unit_whose_outstation_is_now_another() {
    let mut rig = both_read();
    let mut plan = plan(sum());
    plan.stations[0].identity = "another".into();
    rig.configure(plan);
    rig.read(NORTH, Raw::Float(1.0));
    assert_eq!(second(&mut rig)[0], (TOTAL, 1.0, Invalid));
}

#[test]
fn a_restored_value_is_found_old_when_the_host_s_clock_is_set_later() {
    let mut rig = restarted(sum(), 60_000);
    assert_eq!(second(&mut rig)[0], (TOTAL, 21.2, Good));
    rig.now.wall = rig.now.wall + HOUR * 24;
    assert_eq!(second(&mut rig)[0], (TOTAL, 21.2, Suspect));
}
