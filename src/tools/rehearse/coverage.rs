//! What a rehearsal leaves unproved.

use serde::Serialize;

use super::neso::{Protocol, Rule};

/// Rules that NESO's side of the connection gives no way to judge.
#[derive(Serialize)]
pub struct Unseen {
    pub ids: &'static [&'static str],
    /// For whoever runs the rehearsal.
    pub reason: String,
    /// For any reader.
    #[serde(skip)]
    pub subject: &'static str,
}

const COMPARE: &str = " Compare the points with the plant.";

/// The rules, what is not judged of them, and what the user can do about it.
type Gap = (&'static [&'static str], &'static str, &'static str);

pub fn unseen(protocol: Protocol) -> Vec<Unseen> {
    let common: [Gap; 3] = [
        (&["N3"], "Whether a value and its time are those of the meter.", COMPARE),
        (
            &["N4", "N5"],
            "How soon a meter's failure and its return are reported.",
            " Cut its link, and time both.",
        ),
        (&["N8", "N9", "N10"], "Totals, since the CSV does not say which points are totals, or of what.", ""),
    ];
    let own: [Gap; 2] = match protocol {
        Protocol::Mqtt => [
            (
                &["M1", "M2"],
                "Trust in public authorities, DHE suites, and a fresh name lookup on each connect.",
                "",
            ),
            (&["M9"], "Whether 1 really is closed, and the units are right.", COMPARE),
        ],
        Protocol::Iec104 => [
            (&["I6"], "Whether open and closed are the right way round.", COMPARE),
            (
                &["I1", "I8", "I9"],
                "The VPN, group and counter interrogation, clock setting and a full window.",
                "",
            ),
        ],
    };
    let unseen = |(ids, subject, advice): Gap| Unseen { ids, subject, reason: format!("{subject}{advice}") };
    common.into_iter().chain(own).map(unseen).collect()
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
