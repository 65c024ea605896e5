//! Warning of a line that is too slow for its points.

use std::collections::HashMap;
use std::time::Duration;

use super::table::Table;
use crate::site::{LineLoad, Outstation, PointList, line_loads};

/// The share of `fail_after` from which a cycle leaves too little for a repeat or a slow station.
const NEAR: f64 = 0.8;

pub fn check(outstations: &[Outstation], tables: &[Table<'_>], lists: &[PointList]) {
    let tables: HashMap<_, _> = outstations.iter().map(|station| &station.name).zip(tables).collect();
    for line in line_loads(outstations, lists) {
        let LineLoad { port, baud, analogues, worst_cycle, analogues_take, .. } = line;
        let Some(Outstation { name, fail_after, .. }) =
            line.stations.iter().min_by_key(|station| station.fail_after)
        else {
            continue;
        };
        let Some(table) = tables.get(name) else { continue };
        let warn = |problem: String, remedy: &str| {
            let message = format!("the line {port} is too slow at {baud} baud: {problem}; {remedy}");
            table.findings.warn(table.place_of("baud"), message);
        };
        if analogues_take > Duration::from_secs(1) {
            let seconds = analogues_take.as_secs_f64();
            warn(
                format!(
                    "its {analogues} analogues take {seconds:.2} s, so not all can be fresh each second, as NESO asks"
                ),
                "raise `baud` at both ends, or spread the points over more lines",
            );
        }
        // A `fail_after` within the pause has its own error.
        let is_refused = line.stations.iter().any(|station| station.fail_after <= station.link.poll_interval);
        if worst_cycle > fail_after.mul_f64(NEAR) && !is_refused {
            let seconds = worst_cycle.as_secs_f64();
            warn(
                format!("a poll cycle can take {seconds:.2} s, and `{name}` fails after {fail_after:?}"),
                "raise `baud` at both ends, use more lines, shorten `poll_interval`, or raise `fail_after` up to 5 s",
            );
        }
    }
}
