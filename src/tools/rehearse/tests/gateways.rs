//! Whole rehearsals of hand-made gateways, through the stand-in to the report.

use std::time::Duration;

use crate::tools::rehearse::checks::Mark;
use crate::tools::rehearse::inputs::Declared;
use crate::tools::rehearse::neso::testing::{Gateway, points};
use crate::tools::rehearse::report::{Report, Verdict};
use crate::tools::rehearse::session::{OUTAGE, Session};

const STEP_MS: u64 = 100;
const BOTH: &[u32] = &[1000, 1001];
const INVALID: &str = r#"1,"q":1"#;

/// Where a gateway stands when it is asked to act.
#[derive(Clone, Copy)]
struct Turn {
    connection: u32,
    connected_ms: u64,
}

/// Connects whenever it may. `act` gives the milliseconds for which to hang up, if at all.
fn rehearse(seconds: u64, act: impl Fn(&mut Gateway, Turn) -> Option<u64>) -> Report {
    let mut gateway = Gateway::logged_in();
    let mut session = Session::new(gateway.now, Duration::from_secs(seconds), Duration::from_secs(300));
    let (mut turn, mut back) = (Turn { connection: 1, connected_ms: 0 }, None);
    while !session.is_over(gateway.now) {
        assert!(session.elapsed(gateway.now).as_secs() < seconds + 120, "the rehearsal never ends");
        gateway.wait(STEP_MS);
        if back.take_if(|back| gateway.now.instant >= *back).is_some() {
            gateway.reconnect();
            turn = Turn { connection: turn.connection + 1, connected_ms: 0 };
        }
        if let Some(away) = back.is_none().then(|| act(&mut gateway, turn)).flatten() {
            gateway.server.handle_closed(gateway.now, gateway.id, "closed");
            back = Some(gateway.now.instant + Duration::from_millis(away));
        }
        turn.connected_ms += STEP_MS;
        std::iter::from_fn(|| gateway.server.judge_mut().poll_event())
            .for_each(|event| session.handle(&event));
        if session.advance(gateway.now) {
            gateway.server.drop_connection(gateway.now, OUTAGE);
            back = Some(gateway.now.instant + OUTAGE);
        }
    }
    let declared = Declared { points: points(), casdu: 5, company: None, version: None };
    let address = ([127, 0, 0, 1], 8883).into();
    Report::new(gateway.now, &declared, address, &session, gateway.server.judge_mut(), None)
}

/// The Integrity set, and then both analogues every `interval`, with those of `invalid` flagged.
fn meter(gateway: &mut Gateway, turn: Turn, interval: u64, invalid: &[u32]) -> Option<u64> {
    let cause = if turn.connected_ms == 0 { r#","c":1"# } else { "" };
    if turn.connected_ms == 0 {
        gateway.integrity(&[1700, 1900]);
    }
    if turn.connected_ms.is_multiple_of(interval) {
        let value = |address: &u32| {
            let rest = if invalid.contains(address) { INVALID } else { "1" };
            gateway.value(*address, 0, &format!("{rest}{cause}"))
        };
        let values: Vec<_> = BOTH.iter().map(value).collect();
        gateway.publish(&format!(r#"{{"m":[{}]}}"#, values.join(",")));
    }
    None
}

fn failed(report: &Report) -> Vec<&str> {
    report.checks.iter().filter(|check| check.outcome == Mark::Failed).map(|check| &*check.id).collect()
}

fn said<'a>(report: &'a Report, id: &str) -> &'a str {
    let check = report.checks.iter().find(|check| check.id == id).unwrap();
    check.problem.as_ref().or(check.note.as_ref()).unwrap()
}

#[test]
fn n1_only_once_a_second_passes_however_short_the_run() {
    for seconds in [10, 30, 60] {
        let report = rehearse(seconds, |gateway, turn| meter(gateway, turn, 1000, &[]));
        assert_eq!(report.verdict, Verdict::Passed);
        assert!(!report.tally().contains(';'), "{}", report.tally());
        for interval in [400, 1200, 4000] {
            let report = rehearse(seconds, |gateway, turn| meter(gateway, turn, interval, &[]));
            assert_eq!(failed(&report), ["N1"], "every {interval} ms for {seconds} s");
        }
    }
}

#[test]
fn a_gateway_that_sends_one_set_and_hangs_up_fails_what_it_left_unproved() {
    let report = rehearse(60, |gateway, turn| meter(gateway, turn, 1000, &[]).or(Some(25_000)));
    assert_eq!((report.verdict, failed(&report)), (Verdict::Failed, vec!["recovery", "N1"]));
}

#[test]
fn a_flapping_gateway_fails_and_its_disconnects_are_in_the_headline() {
    let report = rehearse(60, |gateway, turn| {
        meter(gateway, turn, 1000, &[]).or((turn.connected_ms == 6000).then_some(1000))
    });
    assert_eq!(failed(&report), ["recovery"]);
    assert!(report.tally().ends_with("; 8 unplanned disconnects"), "{}", report.tally());
}

#[test]
fn data_needs_a_good_analogue_and_names_the_points_that_never_were() {
    let report = rehearse(60, |gateway, turn| meter(gateway, turn, 1000, BOTH));
    assert_eq!(failed(&report), ["data", "recovery"]);
    assert_eq!(
        report.flagged().unwrap(),
        "Not Good at the end, 2 of 4: 1000 UNIT ACTIVE POWER (invalid), 1001 UNIT VOLTAGE (invalid)."
    );
    assert!(said(&report, "data").ends_with("1000 UNIT ACTIVE POWER, 1001 UNIT VOLTAGE"));

    let report = rehearse(60, |gateway, turn| meter(gateway, turn, 1000, &[1001]));
    assert_eq!((report.verdict, said(&report, "data")), (Verdict::Passed, "never Good: 1001 UNIT VOLTAGE"));
    assert!(report.tally().ends_with("; 1 point never Good"), "{}", report.tally());
}

#[test]
fn recovery_needs_what_was_good_to_be_good_again_but_not_for_ever() {
    for (invalid_ms, expected) in [
        (0..u64::MAX, &["recovery"][..]),
        (1..u64::MAX, &["recovery"]),
        (0..50_000, &[]),
        (5000..u64::MAX, &[]),
    ] {
        let report = rehearse(120, |gateway, turn| {
            let is_invalid = turn.connection > 1 && invalid_ms.contains(&turn.connected_ms);
            meter(gateway, turn, 1000, if is_invalid { &[1001] } else { &[] })
        });
        assert_eq!(failed(&report), expected, "{invalid_ms:?}");
        assert_eq!(said(&report, "recovery").contains(": 1001 UNIT VOLTAGE."), !expected.is_empty());
    }
}
