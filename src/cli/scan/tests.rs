use clap::Parser;

use super::Args;
use crate::protocol::iec60870::asdu::Widths;
use crate::protocol::iec60870::ft12::AddressSize;
use crate::site::Parity;
use crate::tools::scan::driver::End;
use crate::tools::scan::report::Report;
use crate::tools::scan::{Found, Outcome, Speed, Station, Target};

fn args(line: &str) -> Args {
    #[derive(Parser)]
    struct Line {
        #[command(flatten)]
        args: Args,
    }
    Line::parse_from(["scan"].into_iter().chain(line.split(' '))).args
}

/// Common address 1 has been heard, in the widths of `endesa`.
fn heard() -> Outcome {
    let link = Found {
        target: Some(Target {
            dialect: Default::default(),
            speed: Speed::USUAL,
            size: AddressSize::Two,
            address: 1,
            balanced: false,
        }),
        widths: vec![Widths::new(1, 2, 2).unwrap()],
        stations: [(1, Station::default())].into(),
        takes_broadcast: true,
        sends_single_character: true,
    };
    Outcome { links: vec![link], ..Outcome::default() }
}

fn notes(line: &str, outcome: &Outcome, end: &End) -> String {
    Report::new(&args(line).asked(), outcome, end).notes.join("\n")
}

#[test]
fn pasted_toml_never_sets_a_clock_and_names_the_zone() {
    let mut outcome = heard();
    let toml = Report::new(&args("/dev/tty1").asked(), &outcome, &End::Finished).toml;
    assert!(
        toml.contains("profile = \"endesa\"") && toml.contains("\nsync_clock_every = \"never\" #"),
        "{toml}"
    );
    outcome.links[0].target = None;
    let toml = Report::new(&args("host:2404").asked(), &outcome, &End::Finished).toml;
    assert!(toml.contains("# Time tags are read as UTC"), "{toml}");
}

#[test]
fn a_flag_of_iec101_alone_implies_that_protocol() {
    for flag in
        ["--baud 9600", "--parity odd", "--balanced", "--unbalanced", "--link-address 1", "--ioa-size 2"]
    {
        assert!(!args(&format!("host:1 {flag}")).options().unwrap().iec104, "{flag}");
        assert!(args(&format!("host:1 {flag} --protocol iec104")).options().is_err(), "{flag}");
    }
    assert!(args("host:1 --common-address 1").options().unwrap().iec104);
}

#[test]
fn an_unanswered_startdt_gets_no_advice_on_baud() {
    let text = notes("host:1 --protocol iec104", &Outcome::default(), &End::Finished);
    assert!(text.contains("STARTDT went unanswered") && !text.contains("baud"), "{text}");
}

#[test]
fn a_lost_connection_is_not_blamed_on_the_common_address() {
    let mut outcome = heard();
    outcome.links[0].stations.clear();
    assert!(notes("host:1", &outcome, &End::Finished).contains("took no interrogation"));
    assert!(!notes("host:1", &outcome, &End::Lost("closed".into())).contains("took no interrogation"));
}

#[test]
fn an_address_that_was_never_asked_is_not_said_to_be_silent() {
    let text = notes("host:1 --common-address 5", &heard(), &End::Finished);
    assert!(text.contains("5 gave nothing, but 1 was heard") && !text.contains("answered no"), "{text}");
}

#[test]
fn equal_parities_may_be_the_doing_of_the_port() {
    let outcome = Outcome { other_speeds: vec![Speed { parity: Parity::Odd, ..Speed::USUAL }], ..heard() };
    assert!(notes("/dev/tty1 --baud 9600", &outcome, &End::Finished).contains("or the port ignores parity"));
}
