//! `freshness = "link"`, which takes any answer as a proof (F3).

use super::bench::*;

const LINK: &str = "freshness = 'link'";

#[test]
fn f3_a_trusted_link_never_adds_an_interrogation_whether_the_station_is_quiet_busy_or_cyclic() {
    for kind in KINDS {
        for (reporting, steps, pace_ms) in [
            (Reporting::Never, 0, 0),
            (Reporting::Event(Class::One), 600, 100),
            (Reporting::Cyclic, 60, 1_000),
        ] {
            let bench = Bench::on(kind, LINK, |_| {});
            bench.report_power(TypeId::SCALED, reporting);
            let mut bench = bench.settled();
            count_up(&mut bench, steps, pace_ms);
            bench.queue_changes_of_state(2);
            bench.run(ms(60_000));
            assert_eq!((bench.commands(TypeId::INTERROGATION), bench.commands(TypeId::TEST)), (0, 0));
            assert!(bench.sent.iter().all(|(_, report)| report.quality == Good), "{reporting:?}");
            assert_eq!((bench.latest(MW).0, bench.history(BREAKER).len()), (f64::from(100 + steps), 2));
            assert_eq!((bench.status().proof, bench.status().unproved), (Some(Proof::Link), None));
        }
    }
}

#[test]
fn f3_a_trusted_link_keeps_a_frozen_application_good_but_not_a_silent_station() {
    for kind in KINDS {
        let mut bench = Bench::running_on(kind, LINK);
        bench.tamper_with_asdus(|_, _| None);
        bench.run(ms(60_000));
        assert_eq!(bench.history(MW), [(100.0, Good)]);
        bench.station().set_silent(true);
        bench.run(ms(4_050));
        assert_eq!(bench.latest(MW), (100.0, Invalid));
    }
}

#[test]
fn f7_a_trusted_link_holds_back_a_backlog_until_the_interrogation_behind_it_is_answered() {
    for kind in KINDS {
        let bench = Bench::on(kind, LINK, |_| {});
        bench.report_power(TypeId::SCALED, Reporting::Event(Class::One));
        bench.add(BREAKER, TypeId::SINGLE, single(true), Reporting::Event(Class::One));
        let mut bench = bench.settled();
        bench.wires[0].unplugged = true;
        bench.run(ms(5_000));
        for count in 1..=100 {
            bench.set(MW, scaled(count * 2));
            bench.set(BREAKER, single(count % 2 == 0));
            bench.run(ms(500));
        }
        bench.run(ms(10_000));
        bench.sent.clear();
        bench.plant().pace = ms(30);
        bench.wires[0].unplugged = false;
        bench.run(ms(30_000));
        let good = |address| bench.history(address).into_iter().filter(|&(_, quality)| quality == Good);
        assert!(good(MW).eq([(200.0, Good)]), "{:?}", bench.history(MW));
        assert!(good(BREAKER).eq([(1.0, Good)]), "{:?}", bench.history(BREAKER));
    }
}
