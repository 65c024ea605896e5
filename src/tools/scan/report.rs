//! The result, as `--json` prints it.

use serde::Serialize;
use serde_json::{Value, json};

use super::asked::Asked;
use super::driver::End;
use super::words::parity_name;
use super::{Found, Outcome, Speed};
use super::{notes, paste};
use crate::protocol::iec60870::asdu::{Element, Quality, Widths};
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

#[derive(Serialize)]
pub struct Outstation {
    pub name: String,
    pub protocol: &'static str,
    /// None over TCP.
    pub baud: Option<u32>,
    pub parity: Option<&'static str>,
    /// None on IEC 104.
    pub balanced: Option<bool>,
    pub link_address: Option<u16>,
    pub link_address_size: Option<usize>,
    pub cause_size: usize,
    pub common_address_size: usize,
    pub ioa_size: usize,
    pub common_address: u16,
    /// Each holds the settings that could be changed with no difference to be seen.
    pub also_fits: Vec<Value>,
    /// The station ended its answer, so the list is whole.
    pub complete: bool,
    pub points: Vec<Point>,
}

#[derive(Serialize)]
pub struct Point {
    pub ioa: u32,
    pub type_id: u8,
    pub kind: &'static str,
    pub raw: Value,
    pub flags: Vec<&'static str>,
    pub interrogated: bool,
    #[serde(skip)]
    pub element: Element,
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
                        .filter_map(|(&ioa, point)| Point::new(ioa, point))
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

impl Point {
    fn new(ioa: u32, &super::Point { type_id, element, interrogated }: &super::Point) -> Option<Self> {
        let (kind, raw, quality) = match element {
            Element::Single { on, quality } => ("single", json!(u8::from(on)), quality),
            Element::Double { state, quality } => ("double", json!(state), quality),
            Element::Step { position, quality, .. } => ("step", json!(position), quality),
            Element::Bits { bits, quality } => ("bits", json!(bits), quality),
            Element::PackedSingles { states, quality, .. } => ("bits", json!(states), quality),
            Element::Normalised { count, quality } => ("normalised", json!(count), quality),
            Element::BareNormalised { count } => ("normalised", json!(count), Quality::GOOD),
            Element::Scaled { count, quality } => ("scaled", json!(count), quality),
            // By way of text, or 49.98 would become 49.979999542236328.
            Element::Float { value, quality } => {
                ("float", json!(value.to_string().parse::<f64>().ok()), quality)
            }
            Element::Counter { count, invalid, .. } => {
                ("counter", json!(count), if invalid { Quality::INVALID } else { Quality::GOOD })
            }
            Element::ProtectionEvent { state: raw, quality, .. }
            | Element::ProtectionPacked { flags: raw, quality, .. } => ("protection", json!(raw), quality),
            _ => return None,
        };
        let names = [
            (Quality::INVALID, "invalid"),
            (Quality::NOT_TOPICAL, "not_topical"),
            (Quality::SUBSTITUTED, "substituted"),
            (Quality::BLOCKED, "blocked"),
            (Quality::OVERFLOW, "overflow"),
        ];
        let flags = names.into_iter().filter(|&(flag, _)| quality.has(flag)).map(|(_, name)| name).collect();
        Some(Self { ioa, type_id: type_id.0, kind, raw, flags, interrogated, element })
    }
}
