//! An outstation and its points, as the report lists them.

use serde::Serialize;
use serde_json::{Value, json};

use crate::protocol::iec60870::asdu::{Element, Quality};
use crate::source::iec60870::interpret;

#[derive(Default, Serialize)]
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

impl Point {
    pub(super) fn new(
        ioa: u32,
        &super::Point { type_id, element, interrogated }: &super::Point,
    ) -> Option<Self> {
        let (raw, quality) = match element {
            Element::Single { on, quality } => (json!(u8::from(on)), quality),
            Element::Double { state, quality } => (json!(state), quality),
            Element::Step { position, quality, .. } => (json!(position), quality),
            Element::Bits { bits, quality } => (json!(bits), quality),
            Element::PackedSingles { states, quality, .. } => (json!(states), quality),
            Element::Normalised { count, quality } => (json!(count), quality),
            Element::BareNormalised { count } => (json!(count), Quality::GOOD),
            Element::Scaled { count, quality } => (json!(count), quality),
            // By way of text, or 49.98 would become 49.979999542236328.
            Element::Float { value, quality } => (json!(value.to_string().parse::<f64>().ok()), quality),
            Element::Counter { count, invalid, .. } => {
                (json!(count), if invalid { Quality::INVALID } else { Quality::GOOD })
            }
            Element::ProtectionEvent { state: raw, quality, .. }
            | Element::ProtectionPacked { flags: raw, quality, .. } => (json!(raw), quality),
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
        Some(Self { ioa, type_id: type_id.0, kind: kind(element), raw, flags, interrogated, element })
    }
}

pub(super) fn kind(element: Element) -> &'static str {
    interpret(element, false).map_or("protection", |reading| reading.raw.raw_type().name())
}
