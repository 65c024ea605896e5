//! Which proof a station rests on, what `status` says of it, and what proves nothing (F3, F4).

use super::bench::*;

fn proof(bench: &Bench) -> (Proof, Option<String>) {
    let status = bench.status();
    (status.proof.unwrap(), status.unproved)
}

fn assert_unproved(bench: &Bench, remedies: &[&str]) {
    let (proof, reason) = proof(bench);
    assert_eq!(proof, Proof::None);
    assert!(remedies.iter().all(|remedy| reason.as_ref().unwrap().contains(remedy)), "{reason:?}");
}

#[test]
fn f3_a_polled_station_rests_on_its_polls_and_needs_no_interrogation() {
    let mut bench = Bench::running().past_first_minute();
    bench.run(ms(60_000));
    assert_eq!((proof(&bench), bench.commands(TypeId::INTERROGATION)), ((Proof::Poll, None), 0));
    assert_eq!(bench.history(MW), [(100.0, Good)]);
}

#[test]
fn f3_a_quiet_station_with_no_poll_rests_on_snapshots() {
    for kind in UNPOLLED {
        let bench = Bench::running_on(kind, "").past_first_minute();
        assert_eq!(proof(&bench), (Proof::Snapshot, None));
    }
}

#[test]
fn f3_tagged_changes_prove_the_steady_points_too_and_need_no_interrogation() {
    for kind in UNPOLLED {
        let mut bench = Bench::running_on(kind, "");
        count_up(&mut bench, 10, 500);
        bench.forget();
        count_up(&mut bench, 100, 500);
        assert_eq!((proof(&bench), bench.commands(TypeId::INTERROGATION)), ((Proof::Tag, None), 0));
        assert!(bench.sent.iter().all(|(_, report)| report.quality == Good));
    }
}

#[test]
fn f3_a_quiet_station_whose_interrogation_is_slow_rests_on_silence() {
    for kind in UNPOLLED {
        let mut bench = Bench::on(kind, "", |_| {});
        bench.slow_down_interrogations();
        bench.run(ms(70_000));
        bench.forget();
        bench.run(ms(120_000));
        assert_eq!((proof(&bench), bench.history(MW)), ((Proof::Silence, None), vec![(100.0, Good)]));
    }
}

#[test]
fn f3_with_a_slow_interrogation_and_no_usable_tags_there_is_no_proof_and_status_gives_the_remedy() {
    for kind in UNPOLLED {
        for (type_id, remedy) in [(TypeId::SCALED, "time tags"), (TypeId::SCALED_CP56, "clock right")] {
            let mut bench = Bench::on(kind, "", |settings| settings.interrogation_overtakes = true);
            bench.report_power(type_id, Reporting::Event(Class::One));
            bench.application().clock.offset_ms = 3_600_000;
            bench.slow_down_interrogations();
            let ended = count_up(&mut bench, 50, 2_000);
            assert_no_good_value_is_over_5_s_old(&bench, &ended);
            assert_unproved(&bench, &["half of fail_after", remedy, "deadbands", "freshness = \"link\""]);
            assert_eq!((bench.latest(MW).1, bench.latest(BREAKER)), (Suspect, (1.0, Suspect)));
        }
    }
}

#[test]
fn f3_a_refused_interrogation_leaves_no_proof_and_status_points_to_the_common_address() {
    for kind in KINDS {
        let mut bench = Bench::on(kind, "", |_| {});
        bench.refuse_interrogations(Cause::CONFIRMATION);
        bench.run(ms(20_000));
        assert_unproved(&bench, &["refuses", "common_address"]);
    }
}

#[test]
fn f3_on_enel_a_tag_speaks_only_for_its_own_type() {
    for kind in UNPOLLED {
        for (profile, others) in [("ofto", Good), ("enel", Suspect), ("endesa", Suspect)] {
            let mut bench = Bench::running_on(kind, &format!("profile = '{profile}'"));
            bench.refuse_interrogations(Cause::CONFIRMATION);
            count_up(&mut bench, 60, 300);
            assert!(bench.reports(MW).all(|report| report.quality == Good), "{:?}", bench.history(MW));
            assert_eq!([bench.quality(BREAKER), bench.quality(TAP)], [others; 2]);
        }
    }
}

#[test]
fn f3_on_enel_interrogations_keep_the_other_types_good() {
    for kind in UNPOLLED {
        let mut bench = Bench::running_on(kind, "profile = 'enel'");
        count_up(&mut bench, 100, 300);
        assert!(bench.sent.iter().all(|(_, report)| report.quality == Good));
        assert_eq!(proof(&bench), (Proof::Snapshot, None));
    }
}

#[test]
fn f3_no_data_does_not_speak_for_a_common_address_that_has_died_on_a_shared_link() {
    for kind in KINDS {
        let other = format!("[outstation.s1]\n{kind}common_address = 2");
        let mut bench = Bench::running_on(kind, &other).past_first_minute();
        bench.tamper_with_asdus(|header, asdu| (header.common_address != 2).then_some(asdu));
        bench.run(ms(5_000));
        assert_ne!(bench.latest(MW + 1).1, Good);
        bench.sent.clear();
        bench.run(ms(60_000));
        assert!(bench.reports(MW + 1).all(|report| report.quality != Good));
        assert_eq!(
            (bench.history(MW), bench.status_of("s1").proof),
            (vec![(100.0, Good)], Some(Proof::None))
        );
        bench.tamper_with_asdus(|_, asdu| Some(asdu));
        bench.station().application_at(2).unwrap().restart();
        bench.run(ms(10_000));
        assert_eq!(bench.latest(MW + 1), (100.0, Good));
    }
}

#[test]
fn f3_link_tests_prove_nothing_of_a_frozen_application_which_is_flagged_and_recovers() {
    for kind in UNPOLLED {
        let mut bench = Bench::running_on(kind, "").past_first_minute();
        bench.tamper_with_asdus(|_, _| None);
        let ended = count_up(&mut bench, 1, 5_000);
        assert_eq!([MW, BREAKER, TAP].map(|address| bench.quality(address)), [Suspect; 3]);
        assert_unproved(&bench, &["application"]);
        let openings = bench.wires[0].openings;
        bench.run(ms(60_000));
        assert!(kind == BALANCED || bench.wires[0].openings > openings, "a new connection may bring it back");
        bench.tamper_with_asdus(|_, asdu| Some(asdu));
        bench.run(ms(20_000));
        assert_eq!((bench.latest(MW), bench.latest(BREAKER)), ((101.0, Good), (1.0, Good)));
        assert_no_good_value_is_over_5_s_old(&bench, &ended);
    }
}

#[test]
fn f4_a_value_with_a_long_cycle_is_never_taken_for_a_steady_one_even_in_the_first_minute() {
    for kind in KINDS {
        let bench = Bench::on(kind, "", |settings| settings.cycle = ms(45_000));
        bench.report_power(TypeId::SCALED, Reporting::Cyclic);
        // The bridge starts just after a cycle.
        let mut is_first = true;
        bench.tamper_with_asdus(move |header, asdu| {
            (header.cause != Cause::CYCLIC || !std::mem::take(&mut is_first)).then_some(asdu)
        });
        let mut bench = bench.settled();
        let ended = count_up(&mut bench, 150, 1_000);
        assert_no_good_value_is_over_5_s_old(&bench, &ended);
        assert!(bench.reports(MW).all(|report| report.quality == Good), "{:?}", bench.history(MW));
    }
}

#[test]
fn f3_an_asdu_for_another_common_address_interrupts_silence() {
    for kind in UNPOLLED {
        let mut bench = Bench::on(kind, "", |_| {});
        bench.slow_down_interrogations();
        bench.run(ms(190_000));
        assert_eq!(proof(&bench), (Proof::Silence, None));
        // Our change waits behind the other's, while the answers to tests overtake both.
        let other = bench.power_asdu(Cause::SPONTANEOUS, 2);
        bench.plant().queued.extend(vec![other; 50]);
        let ended = count_up(&mut bench, 1, 15_000);
        assert_eq!(bench.latest(MW), (100.0, Suspect));
        assert_no_good_value_is_over_5_s_old(&bench, &ended);
    }
}
