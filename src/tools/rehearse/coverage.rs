//! What a rehearsal leaves unproved.

use serde::Serialize;

use super::neso::{Protocol, Rule};

/// Rules that NESO's side of the connection gives no way to judge.
#[derive(Serialize)]
pub struct Unseen {
    pub ids: &'static [&'static str],
    pub reason: &'static str,
}

pub fn unseen(protocol: Protocol) -> Vec<Unseen> {
    let common: [(&[&str], &str); 3] = [
        (&["N3"], "Whether a value and its time are those of the meter: compare the points with the plant."),
        (
            &["N4", "N5"],
            "Only you know when a meter fails. Cut its link, and time the Invalid flag and the return.",
        ),
        (&["N8", "N9", "N10"], "The CSV does not say which points are totals, or of what."),
    ];
    let own: [(&[&str], &str); 2] = match protocol {
        Protocol::Mqtt => [
            (
                &["M1", "M2"],
                "Trust in public authorities, DHE suites, and a fresh name lookup on each connect.",
            ),
            (
                &["M9"],
                "Whether 1 really is closed, and the units are right: compare the points with the plant.",
            ),
        ],
        Protocol::Iec104 => [
            (&["I6"], "Whether open and closed are the right way round: compare the points with the plant."),
            (
                &["I1", "I8", "I9"],
                "The VPN, group and counter interrogation, clock setting and a full window are not tried.",
            ),
        ],
    };
    common.into_iter().chain(own).map(|(ids, reason)| Unseen { ids, reason }).collect()
}

pub fn how_to_exercise(rule: Rule) -> &'static str {
    use Rule::*;
    match rule {
        N1 => "needs five updates of an analogue that is not Invalid",
        N2 => "needs a binary or a step that changes, or rests for 5 s",
        N3 => "needs a Good analogue with a recent timestamp",
        N6 => "needs fresh analogues after the planned drop, which needs --duration 20s or more",
        N7 => "needs two or more analogues, sent for 11 s on one connection",
        M1 | M3 | M4 => "needs a gateway that completes TLS and tries to log in",
        M5 | M6 | M7 | M10 => "needs a message that can be read",
        M8 => "needs a connection that lasts 6 s",
        M9 => "needs a binary or a step",
        I1 | I2 | I4 | I7 => "needs a gateway that starts data transfer and sends values",
        I3 | I8 => "needs an answer, or a connection that lasts 20 s",
        I5 => "needs a Good analogue of a scaled type",
    }
}
