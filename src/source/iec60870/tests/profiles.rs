//! What each profile asks of a master: its polls, tests, clock settings and overflow signal.

use super::bench::*;
use crate::host::clock::Timestamp;

const HOUR: u64 = 3_600_000;

#[test]
fn an_idle_station_gets_class_2_polls_at_its_profiles_pace() {
    for (profile, pause) in [("ofto", 100), ("enel", 500), ("endesa", 100), ("eskom", 100)] {
        let mut bench = Bench::running_on(UNBALANCED, &format!("profile = '{profile}'")).past_first_minute();
        bench.run(ms(5_000));
        assert!(bench.requests().count() > 8);
        for pair in bench.wires[0].requests.windows(2) {
            assert_eq!(pair[1].1.control.function(), request::CLASS_2);
            assert!((ms(pause)..ms(pause + 25)).contains(&(pair[1].0 - pair[0].0)));
        }
    }
}

#[test]
fn only_ofto_is_tested_every_12_hours_and_only_enel_and_endesa_have_their_clocks_set() {
    for (profile, tests, sets_clock) in
        [("ofto", 1, false), ("enel", 0, true), ("endesa", 0, true), ("eskom", 0, false)]
    {
        let mut bench = Bench::new(&format!("profile = '{profile}'\npoll_interval = '3s'"), |_| {});
        bench.run(ms(12 * HOUR - 1_000));
        assert_eq!(bench.commands(TypeId::TEST), 0);
        bench.run(ms(20_000));
        assert_eq!(
            (bench.commands(TypeId::TEST), bench.commands(TypeId::CLOCK_SYNC) > 0),
            (tests, sets_clock)
        );
        assert_eq!((bench.history(MW), bench.status().problem), (vec![(100.0, Good)], None));
    }
}

#[test]
fn the_test_command_is_type_104_with_its_pattern_or_on_iec_104_type_107() {
    for kind in KINDS {
        let mut bench = Bench::running_on(kind, "test_every = '20s'");
        bench.run(ms(60_000));
        let mut commands = bench.plant().commands.clone();
        commands.retain(|(_, asdu)| asdu[0] != TypeId::INTERROGATION.0);
        assert_eq!((commands.len(), bench.status().problem), (3, None));
        match kind {
            IEC104 => assert_eq!(commands[0].1[..9], [107, 1, 6, 0, 1, 0, 0, 0, 0]),
            _ => assert_eq!(commands[0].1[..], [104, 1, 6, 1, 0, 0, 0, 0, 0xaa, 0x55]),
        }
    }
}

#[test]
fn a_command_that_is_refused_or_ignored_is_shown_by_its_key_and_flags_nothing() {
    for (key, type_id) in [
        ("test_every", TypeId::TEST),
        ("sync_clock_every", TypeId::CLOCK_SYNC),
        ("counters_every", TypeId::COUNTER_INTERROGATION),
    ] {
        for refused in [true, false] {
            let mut bench = Bench::running_on(UNBALANCED, &format!("{key} = '20s'"));
            let widths = bench.site.outstations[0].widths;
            bench.tamper_with_asdus(move |header, asdu| {
                let refusal = Header { negative: true, cause: Cause::UNKNOWN_TYPE, ..header };
                if header.type_id != type_id {
                    return Some(asdu);
                }
                refused.then(|| asdu::AsduWriter::mirror(&asdu, refusal, widths))
            });
            bench.run(ms(25_000));
            assert!(bench.shows(key));
            assert_eq!(bench.history(MW), [(100.0, Good)]);
        }
    }
}

#[test]
fn enel_sets_a_restarted_clock_to_local_time_right_after_the_first_interrogation() {
    for kind in KINDS {
        let mut bench = Bench::on(kind, "profile = 'enel'", |_| {});
        // 2026-07-01 12:00 UTC.
        bench.now.wall = Timestamp(1_782_907_200_000);
        for _ in 0..2 {
            bench.application().clock.set(bench.now, Timestamp(946_684_800_000));
            bench.application().restart();
            bench.run(ms(5_000));
            let commands = std::mem::take(&mut bench.plant().commands);
            let mut types: Vec<_> = commands.iter().map(|(_, asdu)| asdu[0]).collect();
            types.dedup();
            assert_eq!(types[..2], [100, 103]);
            let (_, sync) = commands.iter().find(|(_, asdu)| asdu[0] == 103).unwrap();
            assert_eq!(sync[sync.len() - 4], 0x80 | 13, "13 h, with the summer bit");
            assert!(bench.application().clock.offset_ms.abs() < 100);
        }
    }
}

#[test]
fn a_host_clock_that_was_never_set_is_not_passed_on() {
    let mut bench = Bench::new("profile = 'enel'", |_| {});
    let true_time = std::mem::replace(&mut bench.now.wall, Timestamp(1_000_000));
    bench.application().clock.set(bench.now, true_time);
    bench.run(ms(10_000));
    assert_eq!(bench.commands(TypeId::CLOCK_SYNC), 0);
    bench.now.wall = true_time;
    bench.run(ms(1_000));
    assert_eq!(bench.commands(TypeId::CLOCK_SYNC), 1);
}

#[test]
fn d7_no_change_of_state_is_lost_to_a_clock_setting() {
    for kind in KINDS {
        for offset_ms in [0, 800, -2_000, 60_000, -60_000] {
            let mut bench = Bench::running_on(kind, "sync_clock_every = '20s'");
            bench.application().clock.offset_ms = offset_ms;
            for change in 0..200 {
                bench.set(BREAKER, single(change % 2 == 1));
                bench.run(ms(if change == 0 { 3_000 } else { 170 }));
            }
            bench.run(ms(1_000));
            assert_eq!(bench.values(BREAKER).len(), 200, "{offset_ms}");
        }
    }
}

#[test]
fn local_tags_give_utc_through_the_end_of_summer_time_with_or_without_the_summer_bit() {
    for (type_id, sets_summer_bit) in
        [(TypeId::SINGLE_CP56, true), (TypeId::SINGLE_CP56, false), (TypeId(2), true)]
    {
        let mut bench = Bench::new("profile = 'endesa'\nsync_clock_every = 'never'", |_| {});
        // 2026-10-25 00:59:40 UTC, 20 s before the clocks go back.
        bench.now.wall = Timestamp(1_792_889_980_000);
        bench.application().clock.sets_summer_bit = sets_summer_bit;
        bench.add(BREAKER, type_id, single(true), Reporting::Event(Class::One));
        let mut bench = bench.settled();
        for change in 0..20 {
            bench.run(ms(if change == 0 { 990 } else { 0 }));
            let happened = bench.now.wall;
            bench.set(BREAKER, single(change % 2 == 1));
            bench.run(ms(1_000));
            assert_eq!(bench.reports(BREAKER).last().unwrap().time, happened);
        }
    }
}

#[test]
fn f5_the_overflow_point_brings_an_interrogation_each_time_it_turns_on() {
    for kind in KINDS {
        let bench = Bench::on(kind, "profile = 'eskom'\noverflow_point = 9\nfreshness = 'link'", |_| {});
        bench.add(9, TypeId::SINGLE_CP56, single(false), Reporting::Event(Class::One));
        let mut bench = bench.settled();
        for (on, count, interrogations) in [(true, 5, 1), (false, 5, 1), (true, 6, 2)] {
            bench.add(MW, TypeId::SCALED_CP56, scaled(count), Reporting::Event(Class::One));
            bench.set(9, single(on));
            bench.run(ms(10_000));
            assert_eq!(
                (bench.commands(TypeId::INTERROGATION), bench.latest(MW)),
                (interrogations, (count.into(), Good))
            );
        }
    }
}

#[test]
fn what_was_left_in_an_overflowed_buffer_does_not_outlive_the_interrogation() {
    for kind in KINDS {
        let bench = Bench::on(kind, "overflow_point = 9", |settings| settings.interrogation_overtakes = true);
        bench.add(9, TypeId::SINGLE_CP56, single(false), Reporting::Event(Class::One));
        let mut bench = bench.settled();
        bench.set(9, single(true));
        (1..=400).for_each(|count| bench.set(MW, scaled(count)));
        // The last change finds the buffer full.
        bench.add(MW, TypeId::SCALED_CP56, scaled(500), Reporting::Event(Class::One));
        bench.run(ms(15_000));
        assert_eq!(bench.latest(MW), (500.0, Good));
    }
}
