//! Balanced IEC 101 and IEC 104, where a station speaks unasked.

use super::bench::*;
use crate::protocol::iec60870::time::{Cp56, TimeTag};

#[test]
fn a_stream_of_unknown_types_is_ignored_and_flags_nothing() {
    for kind in KINDS {
        let mut bench = Bench::running_on(kind, "");
        bench.tamper_with_asdus(|header, mut asdu| {
            asdu[0] = if header.cause == Cause::SPONTANEOUS { 140 } else { asdu[0] };
            Some(asdu)
        });
        for count in 0..40 {
            bench.set(TAP, step(count % 2, false));
            bench.run(ms(400));
        }
        assert_eq!(bench.history(MW), [(100.0, Good)]);
    }
}

#[test]
fn d7_every_change_of_state_arrives_at_once_from_a_server_with_any_window_across_the_wrap_of_its_numbers() {
    for (k, bursts) in [(1, 20), (2, 20), (7, 20), (12, 340)] {
        let bench = Bench::on(IEC104, "", |_| {});
        bench.plant().k = k;
        let mut bench = bench.settled();
        for burst in 1..=bursts {
            // The types take turns, so each event is a frame.
            for change in 0..50 {
                bench.set(BREAKER, single(change % 2 == 1));
                bench.set(MW, scaled(change));
            }
            bench.run(ms(500));
            assert_eq!(bench.application().waiting_events(), 0, "{k} {burst}");
        }
        assert_eq!((bench.history(BREAKER).len(), bench.wires[0].openings), (bursts * 50, 1));
    }
}

#[test]
fn f5_a_backlog_is_not_the_present_however_slowly_it_is_sent() {
    for (kind, k, latency, pace) in [
        (IEC104, 1, 150, 0),
        (IEC104, 12, 1, 100),
        (IEC104, 12, 1, 250),
        (IEC104, 12, 1, 1_000),
        (BALANCED, 1, 1, 400),
    ] {
        for (offset_ms, at_start) in [(0, false), (0, true), (-600_000, false), (600_000, false)] {
            let mut bench = Bench::on(kind, "", |_| {});
            (bench.plants[0].borrow_mut().k, bench.wires[0].latency) = (k, ms(latency));
            bench.application().clock.offset_ms = offset_ms;
            for count in (1..=4).filter(|_| !at_start) {
                bench.run(ms(5_000));
                bench.set(MW, scaled(count));
            }
            bench.run(ms(if at_start { 0 } else { 2_000 }));
            bench.station().set_silent(true);
            for count in 1001..=1030 {
                bench.run(ms(5_000));
                bench.set(MW, scaled(count));
                bench.set(BREAKER, single(count % 2 == 0));
            }
            bench.run(ms(5_000));
            bench.sent.clear();
            bench.plant().pace = ms(pace);
            bench.station().set_silent(false);
            bench.run(ms(150_000));
            if pace >= 400 && !at_start {
                bench.recover_pace();
            } else if pace >= 400 {
                // Silence counts only after an interrogation, and those have backed off meanwhile (F6).
                bench.run(ms(305_000));
            }
            let (mut good, case) = (bench.history(MW), format!("{k} {pace} {offset_ms} {at_start}"));
            good.retain(|&(value, quality)| quality == Good && value != 1030.0);
            assert_eq!((good, bench.latest(MW)), (vec![], (1030.0, Good)), "{case}");
            bench.set(MW, scaled(7));
            bench.run(ms(2_000));
            assert_eq!(bench.latest(MW), (7.0, Good), "{case}");
        }
    }
}

#[test]
fn f7_a_server_that_waits_for_a_delayed_acknowledgement_has_not_ended_its_backlog() {
    let bench = Bench::on(IEC104, "", |settings| settings.interrogation_overtakes = true);
    bench.add(BREAKER, TypeId::SINGLE, single(true), Reporting::Event(Class::One));
    bench.report_power(TypeId::SCALED, Reporting::Event(Class::One));
    let mut bench = bench.settled();
    bench.wires[0].unplugged = true;
    for change in 0..200 {
        bench.run(ms(100));
        bench.set(BREAKER, single(change % 2 == 1));
        bench.set(MW, scaled(change));
    }
    bench.run(ms(10_000));
    bench.sent.clear();
    bench.wires[0].unplugged = false;
    while bench.application().waiting_events() > 350 {
        bench.run(ms(1));
    }
    // What the server has just sent arrives, and our acknowledgement does not.
    bench.run(ms(1));
    for (cut, millis) in [(true, 1_200), (false, 10_000)] {
        bench.wires[0].cut = cut;
        bench.run(ms(millis));
    }
    assert_eq!(bench.history(BREAKER), [(1.0, Good)]);
}

#[test]
fn f7_a_server_that_sends_changes_once_a_scan_loses_no_change_of_state() {
    for (type_id, offset_ms) in [(TypeId::SCALED, 0), (TypeId::SCALED_CP56, 3_600_000)] {
        let mut bench = Bench::on(IEC104, "", |_| {});
        bench.report_power(type_id, Reporting::Event(Class::One));
        bench.application().clock.offset_ms = offset_ms;
        for scan in 0..250 {
            bench.set(MW, scaled(scan));
            if scan >= 50 && scan % 10 == 0 {
                [false, true].into_iter().for_each(|on| bench.set(BREAKER, single(on)));
            }
            for (cut, millis) in [(false, 1), (true, 199)] {
                bench.wires[0].cut = cut;
                bench.run(ms(millis));
            }
        }
        assert!(bench.values(BREAKER).ends_with(&[0.0, 1.0].repeat(20)), "{:?}", bench.history(BREAKER));
        assert_eq!(bench.latest(BREAKER), (1.0, Good));
    }
}

#[test]
fn an_interrogation_answered_with_old_time_tags_gives_present_values_and_no_verdict_on_the_clock() {
    for kind in KINDS {
        let mut bench = Bench::on(kind, "profile = 'enel'", |_| {});
        let widths = bench.site.outstations[0].widths;
        let last_change = Cp56::local(bench.now.wall - ms(86_400_000), &jiff::tz::TimeZone::UTC);
        bench.tamper_with_asdus(move |header, asdu| match header.type_id {
            TypeId::SCALED => {
                let object =
                    Object { address: MW, element: scaled(100), time: Some(TimeTag::Cp56(last_change)) };
                asdu::AsduWriter::single(Header { type_id: TypeId::SCALED_CP56, ..header }, widths, &object)
                    .ok()
            }
            _ => Some(asdu),
        });
        bench.run(ms(10_000));
        assert_eq!((bench.history(MW), bench.status().clock_offset_ms), (vec![(100.0, Good)], None));
        assert!(bench.sent.iter().all(|(now, report)| now.wall.millis_since(report.time) < 3_000));
    }
}

#[test]
fn a_wrong_number_or_a_bad_frame_from_a_server_is_shown_and_costs_one_connection_and_no_value() {
    for (bytes, shown) in [
        (&[0x68, 4, 1, 0, 200, 0][..], "receive number 100"),
        (&[0x68, 5, 200, 0, 0, 0, 1], "send number 100"),
        (&[0x68, 4, 0x07, 0, 0, 0], "wrong end"),
        (b"HTTP/1.1", ""),
    ] {
        let mut bench = Bench::running_on(IEC104, "");
        bench.wires[0].inject(bench.now.instant, bytes);
        bench.run(ms(100));
        assert!(bench.shows(shown), "{:?}", bench.status());
        bench.set(MW, scaled(5));
        bench.run(ms(10_000));
        assert_eq!((bench.latest(MW), bench.wires[0].openings), ((5.0, Good), 2));
        assert!(bench.sent.iter().all(|(_, report)| report.quality == Good));
    }
}

#[test]
fn a_command_that_waits_behind_a_full_frame_at_1200_baud_does_not_restart_a_balanced_link() {
    let mut bench =
        Bench::on(BALANCED, "baud = 1200\ntest_every = '7s'", |settings| settings.cycle = ms(3_000));
    (1..=40).for_each(|address| bench.add(address, TypeId::SCALED, scaled(0), Reporting::Cyclic));
    bench.run(ms(20_000));
    bench.forget();
    bench.run(ms(120_000));
    assert!(bench.commands(TypeId::TEST) > 10);
    assert!(bench.reports(MW).all(|report| report.quality != Invalid));
    assert_eq!(bench.status().timeouts, 0);
}

#[test]
fn f7_a_station_that_never_pauses_stays_good_and_loses_no_change_of_state() {
    for kind in KINDS {
        for type_id in [TypeId::SCALED_CP56, TypeId::SCALED] {
            let mut bench = Bench::on(kind, "", |_| {});
            bench.report_power(type_id, Reporting::Event(Class::Two));
            for count in 0..600 {
                bench.set(MW, scaled(count));
                if count >= 200 && count % 100 == 0 {
                    bench.set(BREAKER, single(false));
                    bench.set(BREAKER, single(true));
                }
                bench.run(ms(100));
                assert!(count < 30 || bench.latest(MW).0 > f64::from(count - 30));
            }
            assert!(bench.values(BREAKER).ends_with(&[0.0, 1.0].repeat(4)), "{type_id:?}");
            assert_eq!(bench.latest(BREAKER), (1.0, Good));
            assert!(bench.reports(MW).all(|report| report.quality == Good));
        }
    }
}

#[test]
fn d7_each_change_of_state_arrives_once_on_a_balanced_line_whichever_frame_is_lost() {
    let mut bench = Bench::running_on(BALANCED, "");
    for change in 0..60 {
        bench.set(BREAKER, single(change % 2 == 1));
        for (cut, millis) in [(false, change), (true, 5), (false, 1_500)] {
            bench.wires[0].cut = cut;
            bench.run(ms(millis));
        }
    }
    let sent: Vec<_> = bench.reports(BREAKER).map(|report| (report.value, report.quality)).collect();
    assert_eq!(sent, [(0.0, Good), (1.0, Good)].repeat(30));
}

#[test]
fn a_healthy_station_shows_no_timeouts() {
    for kind in KINDS {
        assert_eq!(Bench::running_on(kind, "").status().timeouts, 0);
    }
}

#[test]
fn one_hiccup_costs_a_busy_station_no_flag_and_no_change_of_state_though_its_clock_is_a_little_slow() {
    for (kind, offset_ms) in [BALANCED, IEC104].into_iter().flat_map(|kind| [(kind, 0), (kind, -1_500)]) {
        let mut bench = Bench::running_on(kind, "");
        bench.application().clock.offset_ms = offset_ms;
        bench.add(BREAKER, TypeId::SINGLE, single(true), Reporting::Event(Class::One));
        for second in 0..40 {
            bench.set(MW, scaled(second));
            bench.run(ms(300));
            match (second, kind) {
                (10, BALANCED) => bench.wires[0].inject(bench.now.instant, &[0x10, 0, 1, 2, 0x16]),
                (10, _) => bench.now += ms(1_400),
                _ => {}
            }
            bench.set(BREAKER, single(second % 2 == 1));
            bench.run(ms(700));
        }
        assert!(bench.reports(MW).all(|report| report.quality == Good), "{:?}", bench.history(MW));
        assert_eq!(bench.history(BREAKER), [(0.0, Good), (1.0, Good)].repeat(20));
    }
}

#[test]
fn f8_a_clock_that_has_stopped_is_found_to_be_wrong_and_arrival_times_are_used() {
    for kind in KINDS {
        let mut bench = Bench::running_on(kind, "");
        for second in 0..70 {
            bench.application().clock.offset_ms = -1_000 * i64::from(second);
            bench.set(MW, scaled(second));
            bench.run(ms(1_000));
        }
        bench.run(ms(1_000));
        assert_eq!((bench.status().clock, bench.latest(MW)), (ClockState::Wrong, (69.0, Good)));
    }
}
