//! The result, as `--json` prints it.

use serde::Serialize;
use serde_json::{Value, json};

use super::asked::Asked;
use super::driver::End;
use super::listing::{Outstation, Point};
use super::words::parity_name;
use super::{Found, Outcome, Speed};
use super::{notes, paste};
use crate::protocol::iec60870::asdu::Widths;
use crate::site::Port;

#[derive(Serialize)]
pub struct Report {
    pub port: String,
    /// False if the scan was cut short.
    pub finished: bool,
    pub outstations: Vec<Outstation>,
    pub notes: Vec<String>,
    pub toml: String,
    pub csv: String,
}

impl Report {
    pub fn new(asked: &Asked, outcome: &Outcome, end: &End) -> Self {
        let (mut outstations, mut tables) = (Vec::new(), Vec::new());
        for link in &outcome.links {
            let Some(&widths) = link.widths.first() else { continue };
            for (&common_address, station) in &link.stations {
                let name = match outstations.len() {
                    0 => asked.name.clone(),
                    earlier => format!("{}_{}", asked.name, earlier + 1),
                };
                let speed =
                    link.target.map(|target| target.speed).filter(|_| matches!(asked.port, Port::Serial(_)));
                let outstation = Outstation {
                    name,
                    protocol: if link.target.is_some() { "iec101" } else { "iec104" },
                    baud: speed.map(|speed| speed.baud),
                    parity: speed.map(|speed| parity_name(speed.parity)),
                    balanced: link.target.map(|target| target.balanced),
                    link_address: link.target.map(|target| target.address),
                    link_address_size: link.target.map(|target| target.size.octets()),
                    cause_size: widths.cause(),
                    common_address_size: widths.common_address(),
                    ioa_size: widths.ioa(),
                    common_address,
                    also_fits: also_fits(link, &outcome.other_speeds),
                    complete: station.complete,
                    points: station
                        .points
                        .iter()
                        .filter_map(|(&(ioa, _), point)| Point::new(ioa, point))
                        .collect(),
                };
                tables.push(paste::toml(&asked.port, link, &outstation));
                outstations.push(outstation);
            }
        }
        Self {
            port: asked.port.to_string(),
            finished: *end == End::Finished && outcome.other_master.is_none(),
            notes: notes::all(asked, outcome, end),
            toml: tables.join("\n"),
            csv: paste::csv(&outstations),
            outstations,
        }
    }
}

fn also_fits(link: &Found, speeds: &[Speed]) -> Vec<Value> {
    let speed = |speed: &Speed| json!({ "baud": speed.baud, "parity": parity_name(speed.parity) });
    let widths = |widths: &Widths| {
        json!({
            "cause_size": widths.cause(),
            "common_address_size": widths.common_address(),
            "ioa_size": widths.ioa(),
        })
    };
    speeds.iter().map(speed).chain(link.widths.iter().skip(1).map(widths)).collect()
}
