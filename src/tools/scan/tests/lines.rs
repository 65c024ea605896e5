//! Speeds, link addresses and the faults of a line.

use std::time::Duration;

use super::bench::{Bench, assert_whole, station};
use crate::protocol::iec60870::ft12::AddressSize;
use crate::site::Parity;
use crate::tools::scan::{BAUDS, Options, Outcome, PARITIES, Speed};
use crate::tools::simulate::outstation::SingleCharacter;

fn bench(link_address: u16) -> Bench {
    Bench::new(AddressSize::Two, [station(link_address, 7)])
}

fn links(outcome: &Outcome) -> Vec<u16> {
    outcome
        .links
        .iter()
        .inspect(|found| assert_whole(found, &[7]))
        .map(|found| found.target.unwrap().address)
        .collect()
}

#[test]
fn every_baud_and_parity_is_found_and_the_usual_one_within_seconds() {
    for speed in BAUDS.into_iter().flat_map(|baud| PARITIES.map(|parity| Speed { baud, parity })) {
        let mut bench = Bench { speeds: vec![speed], ..bench(3) };
        let outcome = bench.scan(Options::default());
        assert_eq!(links(&outcome), [3]);
        assert_eq!((outcome.links[0].target.unwrap().speed, outcome.other_speeds), (speed, vec![]));
        assert!(speed != Speed::USUAL || bench.took < Duration::from_secs(10), "{:?}", bench.took);
    }
}

#[test]
fn a_parity_that_fits_equally_is_given() {
    let odd = Speed { baud: 9600, parity: Parity::Odd };
    let outcome = Bench { speeds: vec![Speed::USUAL, odd], ..bench(1) }.scan(Options::default());
    assert_eq!(outcome.other_speeds, [odd]);
}

#[test]
fn a_silent_line_takes_as_long_as_was_estimated_and_an_echo_is_no_station() {
    let mut bench = Bench { speeds: vec![], echo: true, ..bench(1) };
    let outcome = bench.scan(Options::default());
    assert!(outcome.links.is_empty() && outcome.noisy.is_empty() && outcome.echoes, "{outcome:?}");
    assert!(bench.took.abs_diff(bench.first_estimate) < bench.took / 50, "{:?}", bench.took);
}

#[test]
fn a_station_is_found_through_echo_noise_delay_and_e5() {
    for (echo, delay) in [(false, 10), (true, 10), (false, 700), (true, 700)] {
        for noise in [None, Some((5, &[0xe5][..])), Some((3, &[0x68, 0x10, 0xe5][..]))] {
            let mut bench = Bench { echo, noise, delay: Duration::from_millis(delay), ..bench(20) };
            bench.line.station(20).unwrap().single_character = SingleCharacter::NoDataAndAck;
            let outcome = bench.scan(Options::default());
            assert_eq!(links(&outcome), [20], "{echo} {delay} {noise:?}");
            assert!(outcome.links[0].sends_single_character && !outcome.links[0].target.unwrap().balanced);
        }
    }
}

#[test]
fn a_station_that_gives_its_status_as_e5_is_found() {
    let answer = |answer: &mut Vec<u8>| {
        if matches!(answer[..], [0x10, control, ..] if control & 0x0f == 11) {
            *answer = vec![0xe5];
        }
    };
    assert_eq!(links(&Bench { answer, ..bench(20) }.scan(Options::default())), [20]);
}

#[test]
fn e5_after_every_request_makes_no_station() {
    let mut bench = Bench { speeds: vec![], noise: Some((1, &[0xe5])), ..bench(1) };
    let options = Options {
        bauds: vec![9600],
        parities: vec![Parity::Even],
        link_addresses: vec![1],
        common_addresses: vec![1],
        ..Options::default()
    };
    let outcome = bench.scan(options);
    assert!(outcome.links.is_empty() && outcome.noisy == [Speed::USUAL], "{outcome:?}");
}

#[test]
fn the_search_goes_on_to_other_stations_only_if_asked() {
    let bench = || Bench::new(AddressSize::Two, [2, 77, 1000].map(|address| station(address, 7)));
    assert_eq!(links(&bench().scan(Options::default())), [2]);
    assert_eq!(links(&bench().scan(Options { all: true, ..Options::default() })), [2, 77, 1000]);
    assert_eq!(links(&bench().scan(Options { link_addresses: vec![77], ..Options::default() })), [77]);
}

#[test]
fn a_terminal_server_is_found_once_iec104_has_failed() {
    for echo in [false, true] {
        assert_eq!(
            links(&Bench { echo, ..bench(3) }.scan(Options { iec104: true, ..Options::default() })),
            [3]
        );
    }
}

#[test]
fn another_masters_poll_stops_the_scan() {
    let mut bench = Bench { noise: Some((1, &[0x10, 0x5b, 9, 0, 0x64, 0x16])), ..bench(1) };
    let outcome = bench.scan(Options::default());
    assert!(outcome.links.is_empty() && outcome.other_master == Some(Speed::USUAL), "{outcome:?}");
}

#[test]
fn a_station_is_found_that_says_a2_for_no_data_or_sends_only_variable_frames() {
    let says_a2: fn(&mut Vec<u8>) = |answer| {
        if answer.starts_with(&[0x10, 9]) {
            *answer = vec![0xa2];
        }
    };
    let is_never_fixed: fn(&mut Vec<u8>) = |answer| {
        if answer.starts_with(&[0x10]) {
            answer.splice(..1, [0x68, 3, 3, 0x68]);
        }
    };
    for (answer, is_single) in [(says_a2, true), (is_never_fixed, false)] {
        let outcome = Bench { answer, ..bench(3) }.scan(Options::default());
        assert_eq!((links(&outcome), outcome.links[0].sends_single_character), (vec![3], is_single));
    }
}
