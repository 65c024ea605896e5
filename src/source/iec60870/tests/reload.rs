//! What a reload keeps, and what it must not.

use std::rc::Rc;

use super::bench::*;
use crate::site::Site;
use crate::site::{Origin, Source};

pub fn source(site: &mut Site, address: u32) -> &mut Source {
    match &mut site.lists[0].points.iter_mut().find(|point| point.address == Some(address)).unwrap().origin {
        Origin::Source(source) => source,
        _ => panic!("a total"),
    }
}

fn resets(bench: &Bench, address: u16) -> usize {
    let is_reset =
        |frame: &&Frame| frame.address == address && frame.control.function() == request::RESET_LINK;
    bench.requests().filter(is_reset).count()
}

#[test]
fn a_new_scale_counts_at_once_with_no_flag_reset_or_interrogation() {
    for kind in KINDS {
        let mut bench = Bench::running_on(kind, "").past_first_minute();
        bench.reload(|site| source(site, MW).scale = Some(0.5));
        bench.run(ms(10_000));
        assert_eq!((bench.history(MW), bench.history(BREAKER)), (vec![(50.0, Good)], vec![]));
        assert_eq!(resets(&bench, 1), 0);
        // With no poll, one is due every 2 s anyway (F6).
        assert_eq!(bench.commands(TypeId::INTERROGATION), if kind == UNBALANCED { 0 } else { 5 });
    }
}

#[test]
fn a_point_with_a_new_source_is_invalid_until_the_interrogation_that_follows_at_once() {
    let mut bench = Bench::running();
    bench.add(5, TypeId::SCALED, scaled(42), Reporting::Event(Class::One));
    bench.reload(|site| source(site, MW).address = 5);
    bench.run(ms(1_300));
    assert_eq!(bench.history(MW), [(0.0, Invalid), (42.0, Good)]);
}

#[test]
fn an_outstation_that_joins_or_leaves_a_line_does_not_disturb_the_others() {
    let mut bench = Bench::running();
    let line = bench.wires[0].line.clone();
    bench.reload(|site| {
        let mut other = site.outstations[0].clone();
        (other.name, other.channel.link_address) = ("other".into(), 2);
        site.outstations.insert(0, other);
    });
    bench.run(ms(10_030));
    assert!(bench.requests().any(|frame| frame.address == 2));
    bench.reload(|site| drop(site.outstations.remove(0)));
    bench.run(ms(10_000));
    assert!(Rc::ptr_eq(&line, &bench.metering.acquisition.lines()[0]));
    assert_eq!((bench.history(MW), resets(&bench, 1)), (vec![(100.0, Good)], 0));
}

#[test]
fn a_retuned_outstation_stays_good_but_another_station_does_not_inherit_its_values() {
    let mut bench = Bench::running();
    bench.reload(|site| site.outstations[0].link.repeats = 1);
    bench.run(ms(10_000));
    assert_eq!((bench.history(MW), resets(&bench, 1)), (vec![(100.0, Good)], 1));
    bench.reload(|site| site.outstations[0].common_address = 2);
    bench.run(ms(5));
    assert_eq!(bench.latest(MW), (0.0, Invalid));
    bench.sent.clear();
    bench.run(ms(10_000));
    assert_eq!(bench.history(MW), [(0.0, Invalid)]);
}

#[test]
fn a_line_is_replaced_only_if_its_own_settings_change() {
    let mut bench = Bench::running();
    let line = bench.wires[0].line.clone();
    bench.reload(|site| site.outstations[0].line.baud = 19_200);
    assert!(!Rc::ptr_eq(&line, &bench.metering.acquisition.lines()[0]));
}

#[test]
fn a_reload_that_retunes_a_dead_outstation_does_not_put_off_its_failure() {
    for kind in KINDS {
        let mut bench = Bench::running_on(kind, "");
        bench.wires[0].cut = true;
        bench.run(ms(2_000));
        bench.reload(|site| site.outstations[0].interrogate_every += ms(1));
        bench.run(ms(2_050));
        assert_eq!(bench.latest(MW), (100.0, Invalid));
    }
}

#[test]
fn f3_a_reload_does_not_make_the_pauses_of_a_queue_count_as_silence() {
    for kind in UNPOLLED {
        let mut bench = Bench::on(kind, "", |_| {});
        bench.slow_down_interrogations();
        bench.report_power(TypeId::SCALED, Reporting::Event(Class::One));
        bench.run(ms(70_000));
        bench.plant().pace = ms(3_000);
        let ended = burst(&bench, 101..=140);
        bench.run(ms(30_000));
        bench.reload(|site| site.outstations[0].interrogate_every += ms(1));
        bench.run(ms(60_000));
        assert_no_good_value_is_over_5_s_old(&bench, &ended);
    }
}
