//! What `simulate` prints. Playing goes on whether or not anyone reads it.

use std::path::Path;
use std::process::ExitCode;

use serde_json::{Map, Value, json};

use super::input::variable;
use crate::cli::output::{self, Cell, RED, columns};
use crate::host::clock::Now;
use crate::host::text::printable;
use crate::site::LineMode;
use crate::tools::simulate::Endpoint;
use crate::tools::simulate::plant::{Order, Plant, Wiring};

const STATE_DIR: &str = "OPMETER__STATE_DIR";
const WARNING: &str = "SIMULATED VALUES. They must never go to NESO's live system as real metering.";

fn print(text: &str) {
    output::print(text, ExitCode::SUCCESS);
}

fn protocol(wiring: &Wiring) -> &'static str {
    match wiring.settings.mode {
        LineMode::Unbalanced => "iec101",
        LineMode::Balanced => "iec101-balanced",
        LineMode::Iec104(_) => "iec104",
    }
}

/// The variables that lead the bridge to lines that are not where the site says.
fn overrides<'a>(lines: &[(&Wiring, &'a Endpoint)]) -> Vec<(String, &'a str)> {
    let mut variables = Vec::new();
    for (wiring, endpoint) in lines.iter().filter(|(_, endpoint)| endpoint.moved_because.is_some()) {
        for (name, is_backup) in &wiring.outstations {
            let prefix = if *is_backup { "backup_" } else { "" };
            let key = format!("{prefix}{}", if endpoint.kind == "tcp" { "tcp" } else { "serial" });
            variables.push((variable("outstation", name, &key), &*endpoint.address));
        }
    }
    variables
}

fn quoted(word: &str) -> String {
    let is_plain = word.chars().all(|c| c.is_ascii_alphanumeric() || "/._-:".contains(c));
    if is_plain { word.into() } else { format!("'{}'", printable(word).replace('\'', r"'\''")) }
}

pub fn started(plant: &Plant, endpoints: &[Endpoint], config: &Path, state_dir: &Path, as_json: bool) {
    let lines: Vec<_> = plant.lines.iter().map(|line| &line.wiring).zip(endpoints).collect();
    let (outstations, points) = (plant.outstation_count(), plant.point_count());
    let state_dir = state_dir.to_string_lossy();
    let overrides = [vec![(STATE_DIR.to_owned(), &*state_dir)], overrides(&lines)].concat();
    if as_json {
        let describe = |(wiring, endpoint): &(&Wiring, &Endpoint)| {
            let channel = |(name, is_backup): &(String, bool)| json!({ "name": name, "backup": is_backup });
            json!({
                "address": endpoint.address, "kind": endpoint.kind, "protocol": protocol(wiring),
                "outstations": wiring.outstations.iter().map(channel).collect::<Value>(),
            })
        };
        let started = json!({
            "event": "started", "warning": WARNING, "outstations": outstations, "points": points,
            "lines": lines.iter().map(describe).collect::<Value>(),
            "environment": overrides.into_iter().map(|(name, value)| (name, value.into())).collect::<Map<_, _>>(),
        });
        return print(&format!("{started}\n"));
    }
    let row = |(wiring, endpoint): &(&Wiring, &Endpoint)| {
        let name = |(name, is_backup): &(String, bool)| {
            format!("{name}{}", if *is_backup { " (backup)" } else { "" })
        };
        let names = wiring.outstations.iter().map(name).collect::<Vec<_>>().join(", ");
        let moved = endpoint.moved_because.as_deref().unwrap_or_default();
        [&*names, protocol(wiring), endpoint.kind, &endpoint.address, moved].map(Cell::new).to_vec()
    };
    let table = columns(2, &lines.iter().map(row).collect::<Vec<_>>());
    let variables: String =
        overrides.iter().map(|(name, value)| format!("{name}={} ", quoted(value))).collect();
    let (config, state_dir) = (quoted(&config.to_string_lossy()), quoted(&state_dir));
    let plural = |count| if count == 1 { "" } else { "s" };
    print(&format!(
        "{RED}{WARNING}{RED:#}\n\nPlaying {outstations} outstation{} with {points} point{}:\n{table}\n\
         Start the bridge, with its uplink set to a test system, by:\n  {variables}opmeter run --config {config}\n\
         and look into it by:\n  {STATE_DIR}={state_dir} opmeter status --config {config}\n\n\
         Type a fault, and outstations if not all: silence, cut, restart, bad-quality, wrong-clock or trip.\n\
         `bad-quality OUTSTATION:IOA` fails one point, and `set OUTSTATION:IOA VALUE` holds its raw value.\n\
         `end FAULT` ends one, and `end` ends all. Ctrl-C stops.\n",
        plural(outstations),
        plural(points),
    ));
}

pub fn obeyed(now: Now, order: &Order, as_json: bool) {
    if as_json {
        let event = if order.ends { "fault_ended" } else { "fault" };
        let (fault, outstations) = (order.fault_name(), &order.outstations);
        print(&format!(
            "{}\n",
            json!({ "event": event, "time": now.wall, "fault": fault, "outstations": outstations, "points": order.point_names(), "value": order.value })
        ));
    } else {
        print(&format!("{} {}\n", now.wall, printable(&order.to_string())));
    }
}
