//! Counters, bits and `max_age`.

use super::bench::*;
use super::reload::source;
use crate::points::Reason;

fn counter(count: i32, invalid: bool) -> Element {
    Element::Counter { count, sequence: 0, carry: false, adjusted: false, invalid }
}

#[test]
fn counters_are_read_at_the_start_on_schedule_and_after_a_failure() {
    for kind in KINDS {
        let bench = Bench::on(kind, "counters_every = '1m'", |_| {});
        bench.add(MW, TypeId::COUNTER, counter(100, false), Reporting::Never);
        let mut bench = bench.settled();
        bench.set(MW, counter(101, false));
        bench.run(ms(55_000));
        assert_eq!(bench.history(MW), [(100.0, Good), (101.0, Good)]);
        let request = bench.plant().commands.iter().find(|(_, asdu)| asdu[0] == 101).cloned();
        assert_eq!(request.unwrap().1.last(), Some(&0x05), "all counters, read");
        bench.station().set_silent(true);
        bench.run(ms(5_000));
        bench.set(MW, counter(102, false));
        bench.station().set_silent(false);
        bench.run(ms(5_000));
        bench.set(MW, counter(103, true));
        bench.run(ms(60_000));
        assert_eq!(bench.history(MW)[2..], [(101.0, Invalid), (102.0, Good), (103.0, Invalid)]);
    }
}

#[test]
fn in_mode_d_counters_are_frozen_without_a_reset_and_come_unasked() {
    for kind in KINDS {
        let mut bench = Bench::on(kind, "counters_every = '10s'\ncounter_mode = 'freeze'", |_| {});
        bench.add(MW, TypeId(37), counter(0, false), Reporting::Event(Class::One));
        for count in 1..=4 {
            bench.run_until_command(TypeId::COUNTER_INTERROGATION);
            assert_eq!(bench.plant().commands.last().unwrap().1.last(), Some(&0x45));
            bench.set(MW, counter(count, false));
        }
        bench.run(ms(2_000));
        assert_eq!(bench.latest(MW), (4.0, Good));
    }
}

#[test]
fn a_counter_that_stops_coming_is_flagged_and_an_ignored_request_is_made_again() {
    let bench = Bench::new("counters_every = '5m'", |_| {});
    bench.add(MW, TypeId::COUNTER, counter(100, false), Reporting::Never);
    let mut bench = bench.settled();
    bench.tamper_with_asdus(|header, asdu| (!matches!(header.type_id.0, 15 | 101)).then_some(asdu));
    bench.run(ms(610_000));
    assert_eq!(bench.latest(MW), (100.0, Suspect));
    bench.tamper_with_asdus(|_, asdu| Some(asdu));
    bench.run(ms(65_000));
    assert_eq!(bench.latest(MW), (100.0, Good));
}

#[test]
fn a_binary_follows_its_own_bit_of_a_bit_string_or_a_packed_point() {
    let bits = |bits, quality| Element::Bits { bits, quality };
    let packed = |states: u32, quality| Element::PackedSingles { states: states as u16, changed: 0, quality };
    type Make = fn(u32, asdu::Quality) -> Element;
    let forms: [(u8, u8, Make); 4] = [(33, 0, bits), (7, 31, bits), (20, 0, packed), (20, 15, packed)];
    for (type_id, bit, element) in forms {
        let (mut bench, good) = (Bench::new("", |_| {}), asdu::Quality::GOOD);
        bench.add(BREAKER, TypeId(type_id), element(0, good), Reporting::Event(Class::One));
        bench.reload(|site| source(site, BREAKER).bit = Some(bit));
        let mut bench = bench.settled();
        for value in [1 << bit, u32::MAX, !(1 << bit), 0] {
            bench.set(BREAKER, element(value, good));
        }
        bench.set(BREAKER, element(0, asdu::Quality::INVALID));
        bench.run(ms(1_000));
        let sent: Vec<_> = bench.reports(BREAKER).map(|report| (report.value, report.quality)).collect();
        assert_eq!(sent, [(1.0, Good), (0.0, Good), (0.0, Invalid)]);
    }
}

#[test]
fn a_bit_that_the_source_does_not_have_is_invalid() {
    let packed = Element::PackedSingles { states: u16::MAX, changed: 0, quality: asdu::Quality::GOOD };
    for (type_id, element, bit) in [(20, packed, Some(16)), (20, packed, None), (1, single(true), Some(0))] {
        let bench = Bench::new("", |_| {});
        bench.add(5, TypeId(type_id), element, Reporting::Never);
        let mut bench = bench.settled().past_first_minute();
        bench.reload(|site| source(site, BREAKER).address = 5);
        bench.reload(|site| source(site, BREAKER).bit = bit);
        bench.run(ms(5_000));
        assert_eq!(
            (bench.commands(TypeId::INTERROGATION), bench.history(BREAKER)),
            (1, vec![(0.0, Invalid)])
        );
    }
}

#[test]
fn max_age_flags_an_analogue_that_stops_coming_though_the_link_answers() {
    for kind in KINDS {
        let bench = Bench::on(kind, "max_age = '3s'", |_| {});
        bench.report_power(TypeId::SCALED, Reporting::Cyclic);
        let mut bench = bench.settled();
        bench.run(ms(10_000));
        bench.report_power(TypeId::SCALED, Reporting::Never);
        bench.run(ms(1_900));
        assert_eq!(bench.history(MW), [(100.0, Good)]);
        bench.run(ms(2_200));
        assert_eq!(bench.latest(MW), (100.0, Reason::Overdue.quality()));
        bench.report_power(TypeId::SCALED, Reporting::Cyclic);
        bench.run(ms(2_200));
        assert_eq!(
            (bench.history(MW).len(), bench.history(BREAKER), bench.history(TAP)),
            (3, vec![], vec![])
        );
    }
}
