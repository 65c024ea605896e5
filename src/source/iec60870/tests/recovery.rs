//! Start-up, failure and recovery (N4, N5, F2, F5).

use super::bench::*;

#[test]
fn each_profile_starts_with_link_status_reset_end_of_initialisation_an_idle_poll_and_interrogation() {
    for profile in ["ofto", "enel", "endesa", "eskom"] {
        let mut bench = Bench::new(&format!("profile = '{profile}'"), |_| {});
        bench.run(ms(1000));
        let services: Vec<_> = bench.requests().take(5).map(|frame| frame.control.function()).collect();
        assert_eq!(
            services,
            [
                request::LINK_STATUS,
                request::RESET_LINK,
                request::CLASS_1,
                request::CLASS_2,
                request::USER_DATA
            ],
            "{profile}"
        );
        assert_eq!(bench.commands(TypeId::INTERROGATION), 1);
        assert_eq!(
            [MW, BREAKER, TAP].map(|address| bench.latest(address)),
            [(100.0, Good), (1.0, Good), (7.0, Good)]
        );
    }
}

#[test]
fn a_station_is_interrogated_every_30_minutes_and_after_each_end_of_initialisation() {
    // No interrogation is then sent for want of a proof.
    for kind in KINDS {
        let mut bench = Bench::running_on(kind, "freshness = 'link'");
        bench.run(ms(1_789_000));
        assert_eq!(bench.commands(TypeId::INTERROGATION), 0);
        bench.run(ms(2_000));
        assert_eq!(bench.commands(TypeId::INTERROGATION), 1);
        bench.set(MW, scaled(5));
        bench.application().restart();
        bench.run(ms(5_000));
        assert_eq!(bench.commands(TypeId::INTERROGATION), 2);
        assert_eq!(bench.history(MW), [(100.0, Good), (5.0, Good)]);
    }
}

#[test]
fn n4_n5_a_silent_station_is_flagged_within_4_s_whatever_its_repeats_and_recovers_by_itself() {
    for kind in KINDS {
        for profile in ["ofto", "eskom"] {
            let mut bench =
                Bench::on(kind, &format!("profile = '{profile}'"), |_| {}).settled().past_first_minute();
            bench.station().set_silent(true);
            // An unpolled station last confirmed up to 2 s before.
            let early = if kind == UNBALANCED { 3_800 } else { 1_900 };
            bench.run(ms(early));
            assert_eq!(bench.latest(MW), (100.0, Good));
            bench.run(ms(4_050 - early));
            assert_eq!(
                [MW, BREAKER, TAP].map(|address| bench.latest(address)),
                [(100.0, Invalid), (1.0, Invalid), (7.0, Invalid)]
            );
            bench.run(ms(60_000));
            bench.station().set_silent(false);
            bench.run(ms(2_500));
            assert_eq!([MW, BREAKER, TAP].map(|address| bench.latest(address).1), [Good; 3]);
        }
    }
}

#[test]
fn f2_an_ack_busy_a_link_status_or_an_undecodable_asdu_confirms_nothing() {
    for function in [reply::ACK, reply::BUSY, reply::LINK_STATUS, reply::USER_DATA] {
        let mut bench = Bench::running();
        bench.wires[0].tamper = Box::new(move |request, frame| {
            let asdu = [11, 1, 3, 1, 0, 9].into_iter().filter(|_| function == reply::USER_DATA).collect();
            let polled = matches!(request.control.function(), request::CLASS_1 | request::CLASS_2);
            Some(if polled {
                Frame { control: Control::reply(function, false, false), address: 1, asdu }
            } else {
                frame
            })
        });
        bench.run(ms(4_100));
        assert_eq!(bench.latest(MW), (100.0, Invalid), "{function}");
        bench.run(ms(20_000));
        assert_eq!(bench.good_or_invalid(MW), [(100.0, Good), (100.0, Invalid)]);
    }
}

#[test]
fn f5_no_buffered_event_is_sent_as_a_present_value() {
    for kind in KINDS {
        for (type_id, class) in
            [(TypeId::SCALED_CP56, Class::One), (TypeId::SCALED, Class::One), (TypeId::SCALED, Class::Two)]
        {
            for (overtakes, at_start) in [(false, false), (true, false), (false, true), (true, true)] {
                let mut bench = Bench::on(kind, "", |settings| {
                    (settings.interrogation_overtakes, settings.event_capacity) = (overtakes, 10_000);
                });
                bench.report_power(type_id, Reporting::Event(class));
                if !at_start {
                    bench.run(ms(5_000));
                    bench.set(MW, scaled(99));
                    bench.run(ms(5_000));
                }
                bench.station().set_silent(true);
                bench.run(ms(5_000));
                bench.sent.clear();
                for count in 1000..=1600 {
                    bench.set(MW, scaled(count));
                    bench.set(BREAKER, single(count % 300 != 0));
                    bench.run(ms(100));
                }
                bench.station().set_silent(false);
                // The backlog takes over 30 s at 9600 baud.
                bench.run(ms(40_000));
                let case = format!("{type_id:?} {class:?} {overtakes} {at_start}");
                assert!(
                    bench.reports(MW).all(|report| report.quality != Good || report.value == 1600.0),
                    "{case}"
                );
                assert!(
                    bench.reports(BREAKER).all(|report| report.quality != Good || report.value == 1.0),
                    "{case}"
                );
                assert_eq!(bench.latest(MW), (1600.0, Good), "{case}");
                bench.set(MW, scaled(7));
                // A second until it is asked, and another until the sample.
                bench.run(ms(2_200));
                assert_eq!(bench.latest(MW), (7.0, Good), "{case}");
            }
        }
    }
}

#[test]
fn f4_an_interrogated_value_never_replaces_a_change_from_after_the_request() {
    let mut bench = Bench::new("interrogate_every = '20s'", |_| {}).settled().past_first_minute();
    let widths = bench.site.outstations[0].widths;
    // The station answers the next request from a copy that it made when it was asked.
    let mut has_copy = true;
    bench.tamper_with_asdus(move |header, asdu| match (header.type_id, header.cause) {
        (TypeId::SCALED, Cause::INTERROGATED) if std::mem::take(&mut has_copy) => asdu::AsduWriter::single(
            header,
            widths,
            &Object { address: MW, element: scaled(100), time: None },
        )
        .ok(),
        _ => Some(asdu),
    });
    bench.run_until_command(TypeId::INTERROGATION);
    bench.run(ms(5));
    bench.set(MW, scaled(200));
    bench.run(ms(5_000));
    assert_eq!(bench.history(MW), [(100.0, Good), (200.0, Good)]);
}

#[test]
fn f3_with_the_interrogation_refused_or_ignored_only_polls_make_cyclic_data_and_new_events_good() {
    for kind in KINDS {
        for refused in [true, false] {
            let mut bench = Bench::on(kind, "", |_| {});
            bench.report_power(TypeId::SCALED, Reporting::Cyclic);
            let widths = bench.site.outstations[0].widths;
            bench.tamper_with_asdus(move |header, asdu| match header.cause {
                Cause::CONFIRMATION if refused => {
                    Some(asdu::AsduWriter::mirror(&asdu, Header { negative: true, ..header }, widths))
                }
                Cause::CONFIRMATION | Cause::INTERROGATED | Cause::TERMINATION => None,
                _ => Some(asdu),
            });
            bench.run(ms(5_000));
            bench.set(BREAKER, single(false));
            bench.run(ms(25_000));
            if kind == UNBALANCED {
                assert_eq!((bench.latest(MW), bench.latest(BREAKER)), ((100.0, Good), (0.0, Good)));
            } else {
                // The cycle leaves no silence, and the breaker's tag has grown old.
                assert_eq!((bench.quality(MW) == Good, bench.latest(BREAKER)), (false, (0.0, Suspect)));
            }
            assert_eq!(bench.reports(TAP).count(), 0);
            assert!((2..=6).contains(&bench.commands(TypeId::INTERROGATION)));
        }
    }
}

#[test]
fn f5_a_short_cut_leaves_the_points_good_and_a_change_during_it_is_not_missed() {
    for kind in KINDS {
        let mut bench = Bench::running_on(kind, "").past_first_minute();
        bench.station().set_silent(true);
        bench.run(ms(if kind == UNBALANCED { 2_300 } else { 1_300 }));
        bench.set(BREAKER, single(false));
        bench.station().set_silent(false);
        bench.run(ms(10_000));
        assert_eq!((bench.history(MW), bench.history(BREAKER)), (vec![(100.0, Good)], vec![(0.0, Good)]));
    }
}

#[test]
fn f6_a_station_that_always_has_data_is_followed_whether_or_not_it_has_tags() {
    for kind in KINDS {
        for type_id in [TypeId::SCALED_CP56, TypeId::SCALED] {
            let mut bench = Bench::on(kind, "", |_| {});
            bench.report_power(type_id, Reporting::Event(Class::Two));
            for count in 0..1500 {
                bench.set(MW, scaled(count));
                bench.run(ms(20));
            }
            let (value, quality) = bench.latest(MW);
            assert!(quality == Good && value > 1350.0, "{type_id:?} {value} {quality:?}");
        }
    }
}

#[test]
fn a_port_on_which_nothing_answers_is_closed_after_6_s_and_opened_again() {
    let mut bench = Bench::running();
    bench.station().set_silent(true);
    bench.run(ms(6_300));
    assert_eq!(bench.wires[0].openings, 1);
    bench.run(ms(400));
    assert_eq!(bench.wires[0].openings, 2);
}
