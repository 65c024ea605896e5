//! Ports that come and go, and lines and links that several stations share.

use super::bench::*;

/// The keys of further outstations on the first one's line, given the link and common address of each.
fn others(kind: &str, addresses: impl IntoIterator<Item = (u16, u16)>) -> String {
    let table = |((link, common), n)| {
        let kind = kind.replace("link_address = 1", &format!("link_address = {link}"));
        format!("[outstation.s{n}]\n{kind}common_address = {common}\n")
    };
    addresses.into_iter().zip(1..).map(table).collect()
}

#[test]
fn a_port_that_is_missing_unplugged_or_hung_is_flagged_in_time_and_reopened_while_the_rest_runs_on() {
    let other =
        "[outstation.s1]\nprotocol = 'iec101'\nserial = 'other'\nlink_address = 1\ncommon_address = 1";
    for kind in KINDS {
        let mut bench = Bench::on(kind, other, |_| {});
        bench.wires[0].unplugged = true;
        bench.run(ms(10_000));
        assert!(bench.latest(MW) == (0.0, Invalid) && bench.shows("unplugged"));
        for (count, hangs) in [(5, false), (6, true), (7, false)] {
            (bench.wires[0].unplugged, bench.wires[0].cut) = (false, false);
            bench.set(MW, scaled(count));
            bench.run(ms(4_000));
            assert_eq!(bench.latest(MW), (count.into(), Good));
            (bench.wires[0].unplugged, bench.wires[0].cut) = (!hangs, hangs);
            let openings = bench.wires[0].openings;
            bench.run(ms(4_000));
            assert_eq!(bench.latest(MW), (count.into(), Invalid));
            bench.run(ms(20_000));
            assert_eq!(bench.wires[0].openings > openings, hangs);
        }
        assert_eq!(bench.history(MW + 1), [(100.0, Good)]);
    }
}

#[test]
fn eight_busy_stations_share_a_line_evenly_and_a_dead_one_leaves_the_others_good() {
    for dead in [0, 3, 7] {
        let mut bench = Bench::running_on(UNBALANCED, &others(UNBALANCED, (2..=8).map(|link| (link, 1))))
            .past_first_minute();
        bench.plants[dead].borrow_mut().station.set_silent(true);
        for count in 101..=220 {
            for plant in &bench.plants {
                plant.borrow_mut().station.application().set(bench.now, MW, scaled(count)).unwrap();
            }
            bench.run(ms(250));
        }
        bench.run(ms(2_000));
        let mut turns = Vec::new();
        for index in (0..8).filter(|&index| index != dead as u16) {
            let history = bench.history(MW + u32::from(index));
            assert!(history.iter().all(|&(_, quality)| quality == Good), "{history:?}");
            assert_eq!(history.last(), Some(&(220.0, Good)));
            turns.push(bench.requests().filter(|frame| frame.address == index + 1).count());
        }
        assert!(turns.iter().max().unwrap() * 9 <= turns.iter().min().unwrap() * 10, "{turns:?}");
        assert_eq!(bench.latest(MW + dead as u32), (100.0, Invalid));
        bench.plants[dead].borrow_mut().station.set_silent(false);
        // Its backlog and its interrogations share the line with seven others.
        bench.run(ms(15_000));
        assert_eq!((bench.latest(MW + dead as u32), bench.wires[0].openings), ((220.0, Good), 1));
    }
}

#[test]
fn each_common_address_on_a_link_is_interrogated_and_keeps_its_own_values() {
    for kind in KINDS {
        let mut bench = Bench::running_on(kind, &others(kind, [(1, 2), (1, 3)])).past_first_minute();
        bench.station().application_at(3).unwrap().set(bench.now, MW, scaled(3)).unwrap();
        bench.run(ms(1_500));
        assert_eq!([0, 1, 2].map(|n| bench.latest(MW + n)), [(100.0, Good), (100.0, Good), (3.0, Good)]);
        bench.station().application_at(2).unwrap().restart();
        bench.run(ms(6_000));
        assert!(kind != UNBALANCED || bench.commands(TypeId::INTERROGATION) == 1);
        for (silent, quality) in [(true, Invalid), (false, Good)] {
            bench.station().set_silent(silent);
            bench.run(ms(5_000));
            assert_eq!([0, 1, 2].map(|n| bench.latest(MW + n).1), [quality; 3]);
        }
    }
}

#[test]
fn wrong_field_widths_are_shown_with_a_pointer_to_scan() {
    for kind in [UNBALANCED, BALANCED] {
        let mut bench = Bench::on(kind, "", |settings| settings.widths = asdu::Widths::new(1, 2, 2).unwrap());
        bench.run(ms(10_000));
        assert!(bench.shows("opmeter scan"), "{:?}", bench.status());
        assert_eq!(bench.history(MW), [(0.0, Invalid)]);
    }
}

#[test]
fn an_interrogation_that_is_refused_or_never_terminated_is_retried_and_shown_while_it_fails() {
    for (kind, refused) in KINDS.into_iter().flat_map(|kind| [(kind, false), (kind, true)]) {
        let mut bench = Bench::on(kind, "", |_| {});
        let widths = bench.site.outstations[0].widths;
        bench.tamper_with_asdus(move |header, asdu| match header.cause {
            Cause::CONFIRMATION => {
                Some(asdu::AsduWriter::mirror(&asdu, Header { negative: refused, ..header }, widths))
            }
            Cause::INTERROGATED if !refused => Some(asdu),
            _ => None,
        });
        bench.run(ms(30_000));
        // Once its usual points are known, an answer needs no termination.
        assert_eq!((bench.shows("refused"), bench.shows("not terminated")), (refused, false));
        assert!(bench.commands(TypeId::INTERROGATION) >= 3);
        assert_eq!(bench.latest(MW), if refused { (0.0, Invalid) } else { (100.0, Good) });
    }
}

#[test]
fn a_station_that_is_deaf_after_its_reply_needs_no_repeat_once_turnaround_covers_that() {
    // 33 bits take 3.4 ms at 9600 baud.
    for (keys, deaf_ms, is_covered) in [("", 3, true), ("", 20, false), ("turnaround = '25ms'", 20, true)] {
        let mut bench = Bench::running_on(UNBALANCED, keys);
        bench.wires[0].deaf_for = ms(deaf_ms);
        count_up(&mut bench, 100, 200);
        assert_eq!(
            (bench.status().timeouts == 0, bench.shows("raise turnaround")),
            (is_covered, !is_covered)
        );
    }
}

#[test]
fn a_balanced_station_with_two_addresses_or_the_other_dir_bit_is_read_by_the_key_that_status_names() {
    for (key, value) in [("master_link_address", "9"), ("reverse_direction_bit", "true")] {
        let mut bench = Bench::running_on(BALANCED, &format!("{key} = {value}"));
        bench.reload(|site| site.outstations[0].line.dialect = Default::default());
        count_up(&mut bench, 15, 1_000);
        assert!(bench.shows(key), "{:?}", bench.status().problem);
    }
}

#[test]
fn a_point_at_address_0_is_read() {
    for kind in KINDS {
        let mut bench = Bench::running_on(kind, "");
        bench.add(0, TypeId::SCALED, scaled(42), Reporting::Event(Class::One));
        bench.reload(|site| super::reload::source(site, MW).address = 0);
        bench.run(ms(5_000));
        assert_eq!(bench.latest(MW), (42.0, Good));
    }
}
