//! Scaling, sign, range and quality.

use super::*;

/// What is sent after each of `raws` in turn.
fn sent(spec: PointSpec, raws: &[(Raw, Flags)]) -> Report {
    let address = spec.address.unwrap();
    let mut rig = Rig::new(vec![spec]);
    for &(raw, flags) in raws {
        rig.read_flagged(address, raw, flags);
    }
    rig.advance(ms(1000));
    rig.outbox().take(0).unwrap()
}

fn analogue(min: f64, max: f64, scale: Option<f64>, offset: f64) -> PointSpec {
    let mut spec =
        PointSpec { range: Range::new(min, max, max / 20_000.0).unwrap(), ..point(MW, Kind::Analogue) };
    (source(&mut spec).scale, source(&mut spec).offset) = (scale, offset);
    spec
}

fn outcome(spec: PointSpec, raw: Raw) -> (f64, Quality) {
    let report = sent(spec, &[(raw, Flags::NONE)]);
    (report.value, report.quality)
}

#[test]
fn the_ofto_scaling_examples_hold() {
    for (offset, nominal, wire, expected) in [
        (0.0, 400.0, 10_000_u16, 200.0),
        (340.0, 440.0, 12_000, 400.0),
        (0.0, 1000.0, 2_000, 100.0),
        (0.0, 1000.0, 45_536, -1000.0),
        (0.0, 1000.0, 63_536, -100.0),
        (47.0, 52.0, 20_000, 52.0),
    ] {
        let spec = analogue(-1000.0, 1000.0, Some((nominal - offset) / 20_000.0), offset);
        assert_eq!(outcome(spec, Raw::Scaled(wire as i16)), (expected, Quality::Good));
    }
}

#[test]
fn i5_without_a_source_scale_20000_counts_are_display_max() {
    for max in [150.0, 300.0, 450.0] {
        assert_eq!(outcome(analogue(-max, max, None, 0.0), Raw::Scaled(20_000)), (max, Quality::Good));
    }
}

#[test]
fn m9_a_step_from_a_measured_value_takes_the_nearest_position() {
    for (measured, position) in [(6.98, 7.0), (7.4, 7.0), (-0.3, 0.0), (16.2, 16.0)] {
        assert_eq!(outcome(point(TAP, Kind::Step), Raw::Float(measured)), (position, Quality::Good));
    }
    let mut scaled = point(TAP, Kind::Step);
    source(&mut scaled).scale = Some(0.0008);
    assert_eq!(outcome(scaled, Raw::Scaled(8700)), (7.0, Quality::Good));
}

#[test]
fn d12_a_short_float_keeps_its_short_spelling() {
    assert_eq!(outcome(point(MW, Kind::Analogue), Raw::Float(5.1)).0.to_string(), "5.1");
    assert_eq!(outcome(analogue(0.0, 150.0, Some(0.001), 0.0), Raw::Float(5100.7)).0.to_string(), "5.1007");
}

#[test]
fn d9_invert_negates_after_scale_and_offset_and_never_gives_minus_zero() {
    let mut spec = analogue(-150.0, 150.0, Some(0.5), 10.0);
    source(&mut spec).invert = true;
    assert_eq!(outcome(spec.clone(), Raw::Scaled(4)).0, -12.0);
    assert_eq!(outcome(spec, Raw::Scaled(-20)).0.to_string(), "0");
}

#[test]
fn i6_a_single_point_on_is_closed_from_a_named_source_and_open_in_nesos_conventions() {
    for (neso_conventions, invert, raw, closed) in [
        (false, false, Raw::Single(true), 1.0),
        (false, true, Raw::Single(true), 0.0),
        (true, false, Raw::Single(true), 0.0),
        (true, true, Raw::Single(true), 1.0),
        (true, false, Raw::Double(2), 1.0),
        (false, false, Raw::Double(1), 0.0),
        (false, true, Raw::Double(1), 1.0),
    ] {
        let mut spec = point(BREAKER, Kind::Single);
        (source(&mut spec).neso_conventions, source(&mut spec).invert) = (neso_conventions, invert);
        assert_eq!(outcome(spec, raw), (closed, Quality::Good), "{neso_conventions} {invert} {raw:?}");
    }
}

#[test]
fn d5_a_value_that_is_none_gives_the_last_good_one_invalid() {
    let suspect = Flags::NOT_TOPICAL;
    for (kind, good, other, bad, flags, expected) in [
        (Kind::Analogue, Raw::Float(2.5), Raw::Float(9.0), Raw::Float(f32::NAN), Flags::NONE, 2.5),
        (Kind::Analogue, Raw::Float(2.5), Raw::Float(9.0), Raw::Float(f32::NEG_INFINITY), Flags::NONE, 2.5),
        (Kind::Double, Raw::Double(2), Raw::Double(1), Raw::Double(0), Flags::NONE, 1.0),
        (Kind::Double, Raw::Double(2), Raw::Double(1), Raw::Double(3), Flags::NONE, 1.0),
        (Kind::Step, Raw::Step(7), Raw::Step(8), Raw::Step(0), Flags::UNKNOWN_POSITION, 7.0),
    ] {
        let report = sent(point(1, kind), &[(good, Flags::NONE), (other, suspect), (bad, flags)]);
        assert_eq!((report.value, report.quality), (expected, Quality::Invalid), "{bad:?}");
    }
}

#[test]
fn a_type_that_does_not_fit_or_has_no_scale_is_invalid() {
    assert_eq!(outcome(point(MW, Kind::Analogue), Raw::Single(true)), (0.0, Quality::Invalid));
    assert_eq!(outcome(point(BREAKER, Kind::Single), Raw::Scaled(1)), (0.0, Quality::Invalid));
    assert_eq!(outcome(point(MW, Kind::Analogue), Raw::Normalised(100)), (0.0, Quality::Invalid));
    assert_eq!(outcome(analogue(0.0, 150.0, Some(0.01), 0.0), Raw::Normalised(100)), (1.0, Quality::Good));
}

#[test]
fn d6_out_of_range_is_clamped_and_suspect_beyond_half_a_percent_of_the_span() {
    for (raw, value, quality) in [
        (151.5, 150.0, Quality::Good),
        (151.6, 150.0, Quality::Suspect),
        (-151.5, -150.0, Quality::Good),
        (-f32::MAX, -150.0, Quality::Suspect),
    ] {
        let report = sent(point(MW, Kind::Analogue), &[(Raw::Float(raw), Flags::NONE)]);
        assert_eq!(
            (report.value, report.quality, report.clamped),
            (value, quality, quality != Quality::Good),
            "{raw}"
        );
    }
    let invalid = sent(point(MW, Kind::Analogue), &[(Raw::Float(999.0), Flags::INVALID)]);
    assert_eq!((invalid.value, invalid.quality), (150.0, Quality::Invalid));
}

#[test]
fn d4_a_point_never_read_is_zero_or_its_nearest_bound_and_invalid() {
    for (min, expected) in [(-150.0, 0.0), (47.0, 47.0)] {
        let report = sent(analogue(min, 150.0, None, 0.0), &[]);
        assert_eq!((report.value, report.quality), (expected, Quality::Invalid));
    }
}

#[test]
fn n3_a_value_that_its_station_marks_invalid_is_stamped_when_sent_and_not_with_its_tag() {
    for (key, raw) in [(MW, Raw::Scaled(1)), (BREAKER, Raw::Single(false))] {
        let mut rig = running();
        rig.advance(ms(500));
        let (reading, tag) = (
            crate::points::Reading { raw, flags: Flags::INVALID },
            Some(Tag { time: rig.now.wall - ms(300), usable: None }),
        );
        rig.event(SourceEvent::Change { key, reading, tag, sent: Sent::OnChange });
        rig.advance(ms(500));
        let report = rig.drain().into_iter().find(|report| report.address == key).unwrap();
        assert_eq!((report.quality, report.time), (Quality::Invalid, rig.now.wall));
    }
}

#[test]
fn changes_of_quality_are_gathered_for_the_log_by_reason_with_a_few_names() {
    let mut rig = Rig::new((1700..1705).map(|address| point(address, Kind::Single)).collect());
    for _ in 0..2 {
        (1700..1705).for_each(|address| rig.read_flagged(address, Raw::Single(true), Flags::INVALID));
    }
    rig.read(1704, Raw::Single(true));
    let groups = &rig.view.lists.quality_log.groups;
    let gist: Vec<_> = groups.iter().map(|group| (group.reason, group.count, group.names.len())).collect();
    assert_eq!(gist, [(Some(Reason::SourceInvalid), 5, 3), (None, 1, 1)]);
}
