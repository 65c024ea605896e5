//! Field widths and common addresses.

use super::bench::{Bench, IOAS, OFTO, application, assert_whole, station};
use crate::protocol::iec60870::asdu::Widths;
use crate::protocol::iec60870::ft12::{AddressSize, Frame};
use crate::tools::scan::{Options, all_widths};
use crate::tools::simulate::outstation::{Outstation, Settings};

fn is_broadcast(frame: &Frame) -> bool {
    frame.asdu.contains(&0xff)
}

fn ignore_broadcast(frame: &mut Frame) {
    if is_broadcast(frame) {
        frame.asdu.truncate(1);
    }
}

fn refuse_broadcast(frame: &mut Frame) {
    if is_broadcast(frame) {
        frame.asdu[2] = 3;
    }
}

#[test]
fn every_combination_of_widths_is_found_whatever_becomes_of_a_broadcast() {
    assert_eq!(all_widths().len(), 12);
    let fates: [fn(&mut Frame); 3] = [|_| {}, ignore_broadcast, refuse_broadcast];
    for size in [AddressSize::One, AddressSize::Two] {
        for widths in all_widths() {
            for (fate, announces) in (0..3).flat_map(|fate| [(fate, true), (fate, false)]) {
                let settings =
                    Settings { sends_end_of_initialisation: announces, ..Settings::new(widths, 7) };
                let mut bench = Bench::new(size, [Outstation::simulated(11, application(settings, &IOAS))]);
                bench.tamper = fates[fate];
                let outcome = bench.scan(Options::default());
                let [found] = &outcome.links[..] else { panic!("{outcome:?}") };
                let target = found.target.unwrap();
                assert_eq!((target.size, target.address, target.balanced), (size, 11, false));
                assert_eq!(found.widths[0], widths, "fate {fate}, {announces}: {found:?}");
                assert!(fate > 0 || found.widths.len() == 1, "{found:?}");
                assert_eq!(found.takes_broadcast, fate == 0);
                assert_whole(found, &[7]);
            }
        }
    }
}

#[test]
fn widths_that_nothing_tells_apart_are_all_given() {
    // 07 00 65 00 is station 7's point 101, or its point 25,856 if a common address has one octet.
    let (ours, other) = (Widths::new(1, 2, 2).unwrap(), Widths::new(1, 1, 3).unwrap());
    let station = Outstation::simulated(1, application(Settings::new(ours, 7), &[101]));
    let mut bench = Bench::new(AddressSize::Two, [station]);
    bench.tamper = ignore_broadcast;
    assert_eq!(bench.scan(Options::default()).links[0].widths, [ours, other]);
}

#[test]
fn several_common_addresses_are_found_by_a_broadcast_or_one_by_one() {
    let bench = |tamper| {
        let mut station = station(1, 7);
        let quiet = Settings { sends_end_of_initialisation: false, ..Settings::new(OFTO, 200) };
        station.add_application(application(quiet, &IOAS));
        Bench { tamper, ..Bench::new(AddressSize::Two, [station]) }
    };
    assert_whole(&bench(|_| {}).scan(Options::default()).links[0], &[7, 200]);
    assert_whole(&bench(ignore_broadcast).scan(Options::default()).links[0], &[7]);
    assert_whole(
        &bench(ignore_broadcast).scan(Options { all: true, ..Options::default() }).links[0],
        &[7, 200],
    );
}

#[test]
fn a_link_that_takes_no_interrogation_is_given_with_no_widths_until_its_address_is_named() {
    let bench = || {
        let quiet = Settings { sends_end_of_initialisation: false, ..Settings::new(OFTO, 4000) };
        let station = Outstation::simulated(1, application(quiet, &IOAS));
        Bench { tamper: refuse_broadcast, ..Bench::new(AddressSize::Two, [station]) }
    };
    let outcome = bench().scan(Options::default());
    let [found] = &outcome.links[..] else { panic!("{outcome:?}") };
    assert!(found.stations.is_empty() && found.widths.is_empty());
    let outcome = bench().scan(Options { common_addresses: (3990..4010).collect(), ..Options::default() });
    assert_whole(&outcome.links[0], &[4000]);
}

#[test]
fn a_point_at_address_0_is_listed_under_every_set_of_widths() {
    for widths in all_widths() {
        let station = Outstation::simulated(1, application(Settings::new(widths, 7), &[0, 1, 101]));
        let found = Bench::new(AddressSize::One, [station]).scan(Options::default()).links.remove(0);
        assert_eq!(found.widths[0], widths);
        assert_eq!(found.stations[&7].points.keys().map(|key| key.0).collect::<Vec<_>>(), [0, 1, 101]);
    }
}

#[test]
fn each_type_at_one_address_is_listed_and_named_in_its_row() {
    use crate::tools::scan::{evidence::Evidence, listing, paste};
    let mut evidence = Evidence::new(&[super::bench::OFTO]);
    for asdu in [&[11, 1, 20, 7, 0, 1, 0, 0, 5, 0, 0][..], &[13, 1, 20, 7, 0, 1, 0, 0, 0, 0, 0x80, 0x3f, 0]] {
        evidence.add(asdu, None);
    }
    let points = &evidence.best()[0].stations[&7].points;
    let points = points.iter().filter_map(|(key, point)| listing::Point::new(key.0, point)).collect();
    let csv = paste::csv(&[listing::Outstation { name: "rtu".into(), points, ..Default::default() }]);
    assert!(csv.contains(",rtu:1/float,") && csv.contains(",rtu:1/scaled,"), "{csv}");
}
