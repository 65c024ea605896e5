//! Warning of settings under which an outstation may have no proof that its values are current (F3, F6).

use std::collections::HashMap;
use std::time::Duration;

use super::table::Table;
use crate::site::line_load::{LinkLoad, link_loads};
use crate::site::{Freshness, LineMode, Outstation, PointList};

/// How often each common address on a shared polled link is sent a test command.
const TEST_PERIOD: Duration = Duration::from_secs(1);

pub fn check(outstations: &[Outstation], tables: &[Table<'_>], lists: &[PointList]) {
    let tables: HashMap<_, _> = outstations.iter().map(|station| &station.name).zip(tables).collect();
    for station in outstations.iter().filter(|station| station.freshness == Freshness::Link) {
        if let Some(table) = tables.get(&station.name) {
            warn_of_trusted_link(station, table);
        }
    }
    for link in link_loads(outstations, lists) {
        let need_proof = link.stations.iter().filter(|station| station.freshness == Freshness::Auto);
        if let Some(strictest) = need_proof.min_by_key(|station| station.fail_after)
            && let Some(table) = tables.get(&strictest.name)
        {
            warn_of_slow_interrogation(&link, strictest, table);
            warn_of_rare_tests(&link, strictest, table);
        }
    }
}

fn warn_of_trusted_link(Outstation { name, .. }: &Outstation, table: &Table<'_>) {
    let message = format!(
        "is \"link\", so the values of `{name}` are Good whenever it answers, even if it is frozen or behind with \
         its changes; remove the key unless `{name}` can give no other proof"
    );
    table.warn("freshness", message);
}

fn warn_of_slow_interrogation(link: &LinkLoad<'_>, station: &Outstation, table: &Table<'_>) {
    let Outstation { name, fail_after, line, .. } = station;
    if link.interrogations_take <= *fail_after / 2 {
        return;
    }
    let (consequence, remedy) = match (line.mode, link.stations.len()) {
        (LineMode::Balanced, _) => (
            format!("`{name}` will be Suspect unless its changes carry time tags from a right clock"),
            "turn on its time tags, raise `baud` at both ends, or run the line unbalanced",
        ),
        // Its polls are its proof.
        (_, 1) => return,
        (_, count) => (
            format!("any of its {count} common addresses that ignores test commands will be Suspect"),
            "confirm that each answers them, raise `baud` at both ends, or give each its own `link_address`",
        ),
    };
    let (points, baud, seconds) = (link.points, line.baud, link.interrogations_take.as_secs_f64());
    let message = format!(
        "interrogating the {points} points on the link of `{name}` takes {seconds:.2} s at {baud} baud, over half \
         of its `fail_after` of {fail_after:?}, so {consequence}; {remedy}"
    );
    table.findings.warn(table.place_of("baud"), message);
}

fn warn_of_rare_tests(link: &LinkLoad<'_>, station: &Outstation, table: &Table<'_>) {
    let pause = station.link.poll_interval;
    let is_shared = station.line.mode == LineMode::Unbalanced && link.stations.len() > 1;
    // A `fail_after` within the pause has its own error.
    if is_shared && pause < station.fail_after && station.fail_after <= TEST_PERIOD + pause {
        let (name, period) = (&station.name, TEST_PERIOD + pause);
        let message = format!(
            "is too short for a link with several common addresses, where `{name}` may be confirmed only every \
             {period:?}; raise it, shorten `poll_interval`, or give each address its own `link_address`"
        );
        table.warn("fail_after", message);
    }
}
