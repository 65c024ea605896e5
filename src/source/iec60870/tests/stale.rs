//! Ways in which an old value could stay Good while the link answers (F2 to F5).

use super::bench::*;
use crate::host::clock::Now;
use crate::protocol::iec60870::asdu::AsduWriter;

fn never_good(bench: &Bench, is_wrong: impl Fn(f64) -> bool) -> bool {
    bench.reports(MW).all(|report| report.quality != Good || !is_wrong(report.value))
}

#[test]
fn f5_a_point_that_an_interrogation_no_longer_returns_is_flagged() {
    for kind in KINDS {
        for terminated in [true, false] {
            let mut bench = Bench::on(kind, "interrogate_every = '20s'", |_| {}).settled();
            bench.tamper_with_asdus(move |header, asdu| {
                (header.type_id != TypeId::SCALED && (terminated || header.cause != Cause::TERMINATION))
                    .then_some(asdu)
            });
            bench.run(ms(if terminated { 15_000 } else { 25_000 }));
            assert_eq!((bench.latest(MW), bench.quality(BREAKER)), ((100.0, Suspect), Good));
            // With no poll and no termination, the next proof waits for the time limit (F6).
            assert!(bench.history(BREAKER).is_empty() || (kind != UNBALANCED && !terminated));
        }
    }
}

#[test]
fn f5_a_common_address_that_has_gone_is_flagged_but_a_polled_one_that_is_only_busy_is_not() {
    for kind in KINDS {
        // With no poll, a station that was quick a moment ago has no proof left.
        let busy = if kind == UNBALANCED { Good } else { Suspect };
        for (cause, quality) in [(Cause::UNKNOWN_COMMON_ADDRESS, Suspect), (Cause::CONFIRMATION, busy)] {
            let mut bench =
                Bench::on(kind, "interrogate_every = '20s'", |_| {}).settled().past_first_minute();
            bench.refuse_interrogations(cause);
            bench.run(ms(15_000));
            assert_eq!(bench.latest(MW), (100.0, quality));
        }
    }
}

#[test]
fn f5_a_change_that_was_dropped_leaves_its_point_flagged_unless_it_is_read_again() {
    for kind in KINDS {
        type Spoil = fn(Header, &asdu::AsduBytes, asdu::Widths) -> asdu::AsduBytes;
        let spoils: [Spoil; 4] = [
            |header, asdu, widths| AsduWriter::mirror(asdu, Header { test: true, ..header }, widths),
            |header, asdu, widths| AsduWriter::mirror(asdu, Header { negative: true, ..header }, widths),
            |header, asdu, widths| AsduWriter::mirror(asdu, Header { cause: Cause(50), ..header }, widths),
            |_, asdu, _| asdu.iter().copied().chain([0]).collect(),
        ];
        for (spoil, lasting) in spoils.into_iter().flat_map(|spoil| [(spoil, true), (spoil, false)]) {
            let mut bench = Bench::running_on(kind, "");
            let widths = bench.site.outstations[0].widths;
            bench.tamper_with_asdus(move |header, asdu| {
                let spoilt =
                    header.type_id == TypeId::SCALED_CP56 || (lasting && header.type_id == TypeId::SCALED);
                Some(if spoilt { spoil(header, &asdu, widths) } else { asdu })
            });
            bench.run(ms(1_000));
            bench.set(MW, scaled(5));
            bench.run(ms(4_500));
            assert_eq!(
                bench.history(MW),
                [(100.0, Good), if lasting { (100.0, Suspect) } else { (5.0, Good) }]
            );
        }
    }
}

/// Queues `count` changes from `minutes` ago, a second apart, and leaves the power at 100.
fn queue_history(bench: &mut Bench, minutes: i64, count: i16) {
    for second in 0..count {
        bench.application().clock.offset_ms = -minutes * 60_000 + i64::from(second) * 1000;
        bench.set(MW, scaled(if second == count - 1 { 100 } else { 1000 + second }));
    }
    bench.application().clock.offset_ms = 0;
}

#[test]
fn f2_a_queue_with_old_tags_that_forms_after_the_first_interrogation_is_not_good_for_long() {
    for kind in KINDS {
        for delay in [600, 900, 2_000, 4_000] {
            let mut bench = Bench::on(kind, "", |_| {});
            bench.run(ms(delay));
            queue_history(&mut bench, 60, 500);
            bench.run(ms(5_000));
            bench.sent.clear();
            bench.run(ms(15_000));
            assert!(never_good(&bench, |value| value != 100.0), "{delay}: {:?}", bench.history(MW));
            assert_eq!(bench.latest(MW), (100.0, Good));
        }
    }
}

#[test]
fn a_cp24_backlog_from_an_hour_ago_is_not_the_present() {
    for kind in KINDS {
        let mut bench = Bench::running_on(kind, "");
        bench.report_power(TypeId(12), Reporting::Event(Class::One));
        bench.set(MW, scaled(99));
        bench.run(ms(2_000));
        bench.station().set_silent(true);
        bench.run(ms(10_000));
        queue_history(&mut bench, 61, 300);
        bench.sent.clear();
        bench.station().set_silent(false);
        bench.run(ms(20_000));
        assert!(never_good(&bench, |value| value != 100.0), "{:?}", bench.history(MW));
        assert_eq!(bench.latest(MW), (100.0, Good));
    }
}

#[test]
fn f3_a_cp24_backlog_that_takes_minutes_to_reach_an_hour_ago_is_not_the_present() {
    for kind in UNPOLLED {
        let mut bench = Bench::running_on(kind, "");
        bench.report_power(TypeId(12), Reporting::Event(Class::One));
        bench.station().set_silent(true);
        let ended = count_up(&mut bench, 400, 10_000);
        bench.plant().pace = ms(4_000);
        bench.application().habits.pause = ms(2_000);
        bench.sent.clear();
        bench.station().set_silent(false);
        bench.run(ms(400_000));
        let is_stale = |value: f64| (value as usize) < 100 + ended.len();
        assert!(never_good(&bench, is_stale), "{:?}", bench.history(MW));
    }
}

#[test]
fn late_events_are_suspect_also_when_the_clock_is_wrong_or_not_yet_judged() {
    for offset_ms in [None, Some(3_600_000), Some(-3_600_000)] {
        let mut bench = Bench::new("", |settings| settings.event_capacity = 10_000).settled();
        bench.run(ms(20_000));
        if let Some(offset_ms) = offset_ms {
            bench.application().clock.offset_ms = offset_ms;
            bench.set(BREAKER, single(false));
            bench.run(ms(3_000));
        }
        // An untagged event comes first, so no tag follows a pause.
        bench.add(7, TypeId::SCALED, scaled(0), Reporting::Event(Class::One));
        bench.set(7, scaled(1));
        (1..=900).for_each(|count| bench.set(MW, scaled(count)));
        bench.run(ms(4_500));
        bench.sent.clear();
        bench.run(ms(25_000));
        assert!(never_good(&bench, |value| value != 900.0), "{offset_ms:?}: {:?}", bench.history(MW));
        assert_eq!(bench.latest(MW), (900.0, Good));
    }
}

#[test]
fn a_tag_that_goes_backwards_prompts_an_interrogation_which_puts_the_value_right_within_2_s() {
    for kind in KINDS {
        let mut bench = Bench::running_on(kind, "").past_first_minute();
        bench.set(MW, scaled(20));
        bench.run(ms(500));
        let widths = bench.site.outstations[0].widths;
        let time = Some(crate::protocol::iec60870::time::TimeTag::Cp56(
            bench.application().clock.clone().read(Now { wall: bench.now.wall - ms(2_000), ..bench.now }),
        ));
        bench.tamper_with_asdus(move |header, asdu| match header.type_id {
            TypeId::SINGLE_CP56 => {
                let header = Header { type_id: TypeId::SCALED_CP56, ..header };
                AsduWriter::single(header, widths, &Object { address: MW, element: scaled(15), time }).ok()
            }
            _ => Some(asdu),
        });
        bench.forget();
        bench.set(BREAKER, single(false));
        bench.run(ms(2_000));
        assert!(bench.commands(TypeId::INTERROGATION) > 0);
        assert_eq!(bench.latest(MW), (20.0, Good));
        bench.forget();
        bench.run(ms(6_000));
        assert_eq!(bench.history(MW), [(20.0, Good)]);
    }
}

#[test]
fn an_untagged_event_from_before_the_request_does_not_outlive_the_interrogation() {
    let mut bench = Bench::new("interrogate_every = '20s'", |_| {}).settled();
    bench.report_power(TypeId::SCALED, Reporting::Event(Class::One));
    bench.run(ms(9_000));
    (1..=300).for_each(|count| bench.set(MW, scaled(count)));
    // The last change finds the event buffer full.
    bench.add(MW, TypeId::SCALED, scaled(500), Reporting::Event(Class::One));
    bench.run(ms(7_000));
    assert_eq!(bench.latest(MW), (500.0, Good));
}

#[test]
fn a_station_that_restarts_during_an_interrogation_is_asked_again_at_once() {
    for kind in KINDS {
        let mut bench = Bench::on(kind, "", |_| {});
        bench.run_until_command(TypeId::INTERROGATION);
        bench.application().restart();
        bench.run(ms(1_000));
        assert_eq!(bench.latest(MW), (100.0, Good));
    }
}

#[test]
fn full_frames_at_1200_baud_keep_a_station_up() {
    let mut bench = Bench::new("baud = 1200", |_| {});
    for address in 1..=80 {
        bench.add(address, TypeId::SCALED, scaled(0), Reporting::Cyclic);
    }
    bench.run(ms(60_000));
    // It is never out of data and is slow to interrogate, so it has no proof (F3).
    assert_eq!(
        (bench.latest(MW), bench.wires[0].openings, bench.status().timeouts),
        ((100.0, Suspect), 1, 0)
    );
}

#[test]
fn d10_a_step_of_our_own_clock_hides_no_change_and_fails_no_station() {
    for kind in KINDS {
        for step in [3_600_000, -3_600_000] {
            let mut bench = Bench::running_on(kind, "");
            bench.set(MW, scaled(99));
            bench.run(ms(2_000));
            bench.now.wall.0 += step;
            bench.application().clock.offset_ms = -step;
            for count in 1..=5 {
                bench.set(MW, scaled(count));
                bench.run(ms(2_500));
                assert_eq!(bench.latest(MW), (count.into(), Good), "{step}");
            }
            assert!(bench.reports(MW).all(|report| report.quality == Good));
        }
    }
}

#[test]
fn f1_the_answer_to_a_repeat_is_dated_by_the_first_request() {
    let mut bench = Bench::running_on(UNBALANCED, "profile = 'eskom'");
    let mut replies = 0;
    bench.wires[0].tamper = Box::new(move |_, frame| {
        replies += 1;
        (replies == 4).then_some(frame)
    });
    bench.run(ms(200));
    bench.set(MW, scaled(5));
    bench.run(ms(4_000));
    assert_eq!(bench.latest(MW), (100.0, Suspect));
}

#[test]
fn what_a_balanced_station_repeats_into_a_new_link_is_history_and_so_is_the_queue_behind_it() {
    // The moment of its next repeat differs with the length of the cut.
    let leftovers = [Cause::SPONTANEOUS, Cause::CYCLIC, Cause::BACKGROUND, Cause::LOCAL_COMMAND];
    for (cut_ms, cause) in
        (8_000..10_000).step_by(200).flat_map(|cut_ms| leftovers.map(|cause| (cut_ms, cause)))
    {
        let mut bench = Bench::running_on(BALANCED, "");
        bench.add(BREAKER, TypeId::SINGLE, single(true), Reporting::Event(Class::One));
        bench.plant().repeats = (ms(1_000), 200);
        bench.wires[0].restart_plant_link(bench.now.instant);
        bench.run(ms(10_000));
        bench.wires[0].cut = true;
        let mut first = Some(cause);
        bench.tamper_with_asdus(move |_, mut asdu| {
            asdu[2] = first.take().map_or(asdu[2], |cause| cause.0);
            Some(asdu)
        });
        bench.queue_changes_of_state(400);
        bench.run(ms(cut_ms));
        bench.wires[0].cut = false;
        bench.run(ms(15_000));
        assert!(!bench.history(BREAKER).contains(&(0.0, Good)), "{cut_ms} {cause:?}");
        assert_eq!(bench.latest(BREAKER), (1.0, Good));
    }
}

#[test]
fn f5_a_change_that_a_gap_lost_is_found_though_a_fast_clock_tagged_the_history_with_the_present() {
    for kind in KINDS {
        let mut bench = Bench::running_on(kind, "");
        (1..=3).for_each(|count| {
            bench.set(MW, scaled(100 + count));
            bench.run(ms(2_000));
        });
        bench.wires[0].unplugged = true;
        bench.run(ms(6_000));
        bench.set(MW, scaled(1));
        for count in 0..20 {
            bench.application().clock.offset_ms = 10_000 + 100 * i64::from(count);
            bench.set(MW, scaled(2 + count));
        }
        bench.application().clock.offset_ms = 0;
        bench.add(MW, TypeId::SCALED_CP56, scaled(50), Reporting::Event(Class::One));
        bench.run(ms(10_000));
        bench.wires[0].unplugged = false;
        bench.run(ms(10_000));
        // F3 assumes that no queue hides a clock that is ahead, so the history may be Good for a moment.
        assert_eq!(bench.latest(MW), (50.0, Good), "{:?}", bench.status());
    }
}

#[test]
fn f7_a_balanced_station_that_is_slow_to_speak_on_a_new_link_has_not_thereby_caught_up() {
    let mut bench =
        Bench::on(BALANCED, "reply_timeout = '1s'", |settings| settings.interrogation_overtakes = true)
            .settled();
    bench.add(BREAKER, TypeId::SINGLE, single(true), Reporting::Event(Class::One));
    bench.wires[0].unplugged = true;
    bench.run(ms(20_000));
    bench.wires[0].unplugged = false;
    bench.run_until_command(TypeId::INTERROGATION);
    bench.plant().active = usize::MAX;
    // These stand for its backlog, which comes after the interrogation's answer.
    [false, true].into_iter().for_each(|on| bench.set(BREAKER, single(on)));
    bench.run(ms(1_500));
    bench.plant().active = 0;
    bench.run(ms(10_000));
    assert_eq!((bench.values(BREAKER), bench.latest(BREAKER)), (vec![1.0], (1.0, Good)));
}
