//! What is sent when, and with what time.

use super::*;

#[test]
fn n1_n2_a_steady_analogue_is_sent_once_a_second_and_a_steady_binary_or_step_never() {
    let mut rig = running();
    let mut sent = Vec::new();
    for tenth in 1..=100 {
        rig.read(BREAKER, Raw::Single(true));
        rig.read(TAP, Raw::Step(7));
        rig.advance(ms(100));
        sent.extend(rig.drain().iter().map(|report| (tenth, report.address)));
    }
    assert_eq!(sent, (1..=10).map(|second| (second * 10, MW)).collect::<Vec<_>>());
}

#[test]
fn n2_a_change_of_quality_is_a_change() {
    let mut rig = running();
    rig.read_flagged(TAP, Raw::Step(7), Flags::IN_TRANSIT);
    assert_eq!(summary(&rig.drain()), [(TAP, 7.0, Quality::Suspect)]);
}

#[test]
fn n3_f8_the_first_report_carries_the_readings_time_and_repeats_the_last_confirmation() {
    let mut rig = running();
    rig.advance(ms(500));
    let tag = rig.now.wall - ms(123);
    read_at(&mut rig, MW, Raw::Scaled(1), tag);
    assert_eq!(next_second(&mut rig).time, tag);
    rig.alive = false;
    let last_confirmation = rig.now.wall;
    assert_eq!(next_second(&mut rig).time, last_confirmation);
    assert_eq!(next_second(&mut rig).time, last_confirmation);
}

#[test]
fn f8_a_points_time_does_not_go_backwards() {
    let mut rig = running();
    let before = next_second(&mut rig).time;
    read_at(&mut rig, MW, Raw::Scaled(1), before - ms(500));
    assert_eq!(next_second(&mut rig).time, before);
}

#[test]
fn f8_a_change_of_state_carries_its_tag_unless_that_is_ahead_or_over_1_s_before_the_last_proof() {
    for (ahead_ms, kept) in [(3_600_000, false), (1, false), (0, true), (-1_000, true), (-1_001, false)] {
        let mut rig = running();
        rig.advance(ms(100_000));
        rig.drain();
        let tag = Timestamp(rig.now.wall.0 + ahead_ms);
        read_at(&mut rig, BREAKER, Raw::Single(false), tag);
        let sent = rig.drain()[0];
        assert_eq!(
            (sent.quality, sent.time),
            (Quality::Good, if kept { tag } else { rig.now.wall }),
            "{ahead_ms}"
        );
    }
}

#[test]
fn f2_nothing_is_good_4_s_after_the_last_proof() {
    let mut rig = running();
    rig.advance(ms(300));
    rig.alive = false;
    rig.advance(ms(3999));
    assert_eq!(summary(&rig.drain()), [(MW, 5.25, Quality::Good)]);
    assert_eq!(rig.view.deadline(&rig.database), rig.now.instant + ms(1));
    rig.advance(ms(1));
    assert_eq!(summary(&rig.drain())[..2], [(BREAKER, 1.0, Quality::Suspect), (TAP, 7.0, Quality::Suspect)]);
    assert_eq!(rig.outbox().peek(2).unwrap().quality, Quality::Suspect);
}

#[test]
fn n4_a_failed_station_is_flagged_at_once_with_last_values_and_the_time_of_detection() {
    let mut rig = running();
    rig.advance(ms(300));
    rig.alive = false;
    rig.advance(ms(4000));
    rig.drain();
    rig.event(SourceEvent::Down);
    let detection = rig.now.wall;
    rig.advance(ms(200));
    let reports = rig.drain();
    let invalid = Quality::Invalid;
    assert_eq!(summary(&reports), [(BREAKER, 1.0, invalid), (TAP, 7.0, invalid), (MW, 5.25, invalid)]);
    assert!(reports.iter().all(|report| report.time == detection));
}

#[test]
fn n4_after_a_stall_of_the_process_nothing_is_taken_as_good() {
    let mut rig = running();
    rig.now += ms(60_000);
    assert!((0..3).all(|index| rig.outbox().peek(index).unwrap().quality == Quality::Suspect));
}

#[test]
fn d4_n5_an_invalid_analogue_repeats_with_the_time_of_sending_until_it_is_read_again() {
    let mut rig = running();
    rig.event(SourceEvent::Down);
    rig.drain();
    rig.advance(ms(250));
    for _ in 0..3 {
        let report = next_second(&mut rig);
        assert_eq!((report.quality, report.time), (Quality::Invalid, rig.now.wall));
    }
    assert_eq!(rig.outbox().take(0).unwrap().time, rig.now.wall);
    rig.read(MW, Raw::Scaled(700));
    assert_eq!(next_second(&mut rig).quality, Quality::Good);
}

#[test]
fn f5_a_point_that_may_have_missed_a_change_keeps_its_old_time_and_is_flagged_unless_it_is_read_again() {
    let mut rig = running();
    let as_of = rig.now.wall;
    rig.event(SourceEvent::Gap { key: None });
    for (key, raw) in [(BREAKER, Raw::Single(true)), (TAP, Raw::Step(7))] {
        rig.event(SourceEvent::Snapshot { key, reading: raw.into(), asked: rig.now.instant });
    }
    for _ in 0..3 {
        let report = next_second(&mut rig);
        assert_eq!((report.quality, report.time), (Quality::Good, as_of));
    }
    assert_eq!(summary(&[next_second(&mut rig)]), [(MW, 5.25, Quality::Suspect)]);
}

#[test]
fn f2_f8_a_late_analogue_keeps_its_tag_and_is_suspect_until_the_station_has_caught_up() {
    let mut rig = Rig::new(vec![point(MW, Kind::Analogue)]);
    rig.read(MW, Raw::Scaled(700));
    rig.alive = false;
    rig.advance(ms(20_000));
    let tag = rig.now.wall - ms(10_000);
    read_at(&mut rig, MW, Raw::Scaled(1), tag);
    rig.prove(ms(10_000));
    let late = next_second(&mut rig);
    assert_eq!((late.quality, late.time), (Quality::Suspect, tag));
    read_at(&mut rig, MW, Raw::Scaled(2), tag + ms(1));
    rig.alive = true;
    let caught_up = next_second(&mut rig);
    assert_eq!((caught_up.quality, caught_up.time), (Quality::Good, rig.now.wall - ms(100)));
}

#[test]
fn d4_the_uplinks_wait_for_the_first_interrogation_and_3_s_at_most() {
    let starting = || Rig::starting(plan(vec![point(MW, Kind::Analogue)]));
    let mut rig = starting();
    rig.advance(ms(2999));
    assert!(!rig.view.is_ready());
    rig.advance(ms(1));
    assert!(rig.view.is_ready());

    let mut rig = starting();
    rig.event(SourceEvent::Snapshot { key: MW, reading: Raw::Scaled(700).into(), asked: rig.now.instant });
    rig.event(SourceEvent::Asked { can_help: true });
    assert!(rig.view.is_ready());
    assert_eq!(summary(&[rig.outbox().take(0).unwrap()]), [(MW, 5.25, Quality::Good)]);
}

#[test]
fn d10_a_step_of_the_wall_clock_causes_no_burst_gap_or_failure() {
    for step_ms in [-3_600_000, 3_600_000] {
        let mut rig = running();
        rig.now.wall.0 += step_ms;
        for _ in 0..6 {
            let report = next_second(&mut rig);
            assert_eq!((report.quality, report.time), (Quality::Good, rig.now.wall - ms(100)));
        }
    }
}

#[test]
fn n1_a_good_analogue_taken_late_in_its_second_is_still_under_4_s_old() {
    let mut rig = running();
    rig.advance(ms(200));
    rig.alive = false;
    rig.advance(ms(3_800));
    rig.alive = true;
    rig.advance(ms(900));
    let report = rig.outbox().take(2).unwrap();
    assert_eq!((report.quality, report.time), (Quality::Good, rig.now.wall));
}

#[test]
fn n1_a_reload_sends_no_extra_sample() {
    let mut rig = running();
    rig.advance(ms(500));
    rig.configure(plan(vec![point(MW, Kind::Analogue)]));
    assert_eq!(rig.drain(), []);
    rig.advance(ms(500));
    assert_eq!(summary(&rig.drain()), [(MW, 5.25, Quality::Good)]);
}
