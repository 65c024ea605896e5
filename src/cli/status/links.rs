//! The outstations and the uplinks, each with its problems beneath it.

use anstyle::Style;

use super::text::header;
use crate::cli::duration::brief;
use crate::cli::output::{Cell, GREEN, PLAIN, RED, YELLOW, columns};
use crate::cli::stability::summary;
use crate::host::clock::Timestamp;
use crate::host::text::printable;
use crate::monitor::status::{
    ClockState, InterrogationState, OutstationState, OutstationStatus, Proof, UplinkState, UplinkStatus,
};
use crate::record::stability::Verdict;

pub fn outstations(now: Timestamp, outstations: &[OutstationStatus]) -> String {
    let titles = [
        "NAME",
        "STATE",
        "FOR",
        "PORT",
        ">CASDU",
        "PROOF",
        "INTERROGATION",
        ">SENT",
        "CLOCK",
        ">POLLS",
        ">TIMEOUTS",
        ">BAD FRAMES",
    ];
    let row = |outstation: &OutstationStatus| {
        let state = match outstation.state {
            OutstationState::Starting => Cell::new("starting").style(YELLOW),
            OutstationState::Up => Cell::new("up").style(GREEN),
            OutstationState::Failed => Cell::new("failed").style(RED),
        };
        let interrogation = match outstation.interrogation {
            InterrogationState::Pending => Cell::new("pending"),
            InterrogationState::Complete => Cell::new("complete"),
            InterrogationState::Refused => Cell::new("refused").style(RED),
            InterrogationState::Unterminated => Cell::new("unterminated").style(YELLOW),
        };
        let mut cells = vec![
            Cell::new(&outstation.name),
            state,
            Cell::new(brief(now.millis_since(outstation.since))),
            ports(outstation),
            count(outstation.common_address.into()),
            proof(outstation),
            interrogation,
            count(outstation.interrogations),
            clock(outstation),
        ];
        cells.extend([outstation.polls, outstation.timeouts, outstation.bad_frames].map(count));
        cells
    };
    table(&titles, outstations.iter().map(|each| (row(each), vec![&each.problem, &each.unproved])))
}

fn proof(outstation: &OutstationStatus) -> Cell {
    match outstation.proof {
        // A bridge of an earlier release names none.
        None => Cell::new("-"),
        Some(Proof::Poll) => Cell::new("poll"),
        Some(Proof::Snapshot) => Cell::new("snapshot"),
        Some(Proof::Tag) => Cell::new("tag"),
        Some(Proof::Silence) => Cell::new("silence"),
        Some(Proof::Link) => Cell::new("link").style(YELLOW),
        Some(Proof::None) => Cell::new("none").style(RED),
    }
}

fn ports(outstation: &OutstationStatus) -> Cell {
    let Some(standby) = &outstation.standby else { return Cell::new(&outstation.port) };
    let (state, style) = match standby.answers {
        Some(true) => ("answers", PLAIN),
        Some(false) => ("silent", YELLOW),
        None => ("not asked yet", PLAIN),
    };
    let (live, other) = if outstation.on_backup { ("backup", "main") } else { ("main", "backup") };
    Cell::new(format!("{} ({live}; {other} {state})", outstation.port)).style(style)
}

fn clock(outstation: &OutstationStatus) -> Cell {
    let (state, style) = match outstation.clock {
        ClockState::Unknown => ("unknown", PLAIN),
        ClockState::Good => ("good", PLAIN),
        ClockState::Wrong => ("wrong", YELLOW),
    };
    let offset = outstation.clock_offset_ms.filter(|_| outstation.clock == ClockState::Wrong).map(|offset| {
        format!(", {} {}", brief(offset.saturating_abs()), if offset < 0 { "behind" } else { "ahead" })
    });
    Cell::new(format!("{state}{}", offset.unwrap_or_default())).style(style)
}

pub fn uplinks(now: Timestamp, uplinks: &[UplinkStatus]) -> String {
    let row = |uplink: &UplinkStatus| {
        let state = match uplink.state {
            UplinkState::Down => Cell::new("down").style(RED),
            _ if uplink.rejecting => Cell::new("rejected").style(RED),
            UplinkState::Up => Cell::new("up").style(GREEN),
            UplinkState::Congested => Cell::new("congested").style(YELLOW),
        };
        let peer = uplink.peer.as_ref().map(|peer| format!(", client {peer}")).unwrap_or_default();
        vec![
            Cell::new(&uplink.name),
            state,
            Cell::new(brief(now.millis_since(uplink.since))),
            Cell::new(&uplink.protocol),
            Cell::new(format!("{}{peer}", uplink.endpoint)),
            count(uplink.connects),
        ]
    };
    let titles = ["NAME", "STATE", "FOR", "PROTOCOL", "ENDPOINT", ">CONNECTS"];
    table(&titles, uplinks.iter().map(|uplink| (row(uplink), vec![&uplink.problem])))
}

/// A line for each uplink.
pub fn stability(uplinks: &[UplinkStatus]) -> String {
    let row = |UplinkStatus { name, stability, .. }: &UplinkStatus| {
        vec![Cell::new(name), Cell::new(summary(stability)).style(verdict_style(stability.verdict))]
    };
    columns(2, &uplinks.iter().map(row).collect::<Vec<_>>())
}

pub fn verdict_style(verdict: Verdict) -> Style {
    match verdict {
        Verdict::Running => PLAIN,
        Verdict::Pass => GREEN,
        Verdict::Fail => RED,
    }
}

fn count(count: u64) -> Cell {
    Cell::new(count.to_string()).right()
}

/// Each row has a line beneath it for each of its problems.
fn table<'a>(titles: &[&str], links: impl Iterator<Item = (Vec<Cell>, Vec<&'a Option<String>>)>) -> String {
    let (rows, problems): (Vec<_>, Vec<_>) = [(header(titles), Vec::new())].into_iter().chain(links).unzip();
    let mut text = String::new();
    for (line, problems) in columns(2, &rows).lines().zip(problems) {
        text += &format!("{line}\n");
        for problem in problems.into_iter().flatten() {
            text += &format!("    {YELLOW}{}{YELLOW:#}\n", printable(problem));
        }
    }
    text
}
