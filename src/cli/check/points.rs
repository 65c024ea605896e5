//! What each point will do, in words.

use serde::Serialize;

use crate::points::Kind;
use crate::site::{AnalogueType, PointList, Uplink, UplinkProtocol};
use crate::site::{Origin, PointSpec, Source};

#[derive(Serialize)]
pub struct Point<'a> {
    pub name: &'a str,
    pub line: usize,
    /// In a workbook, where `line` is the row.
    #[serde(skip_serializing_if = "Option::is_none")]
    sheet: Option<&'a str>,
    #[serde(skip)]
    pub place: String,
    address: Option<u32>,
    pub kind: Kind,
    /// None for a total.
    pub source: Option<Read<'a>>,
    pub members: Vec<&'a str>,
    /// The total that counts it.
    pub total: Option<&'a str>,
    pub formula: String,
    pub min: f64,
    pub max: f64,
    pub units: &'a str,
    pub sent: Vec<Sent<'a>>,
}

#[derive(Serialize)]
pub struct Read<'a> {
    pub outstation: &'a str,
    pub ioa: u32,
}

#[derive(Serialize)]
pub struct Sent<'a> {
    pub uplink: &'a str,
    pub description: String,
}

pub fn describe<'a>(list: &'a PointList, uplinks: Vec<&'a Uplink>) -> Vec<Point<'a>> {
    let mut totals = vec![None; list.points.len()];
    for total in &list.points {
        for (index, _) in total.origin.sub_units() {
            totals.get_mut(index).into_iter().for_each(|slot| *slot = Some(total.name.as_str()));
        }
    }
    let name = |(index, _)| list.points.get(index).map(|member: &PointSpec| member.name.as_str());
    (list.points.iter().zip(&list.sheet.rows).zip(totals))
        .map(|((point, row), total)| Point {
            name: &point.name,
            line: list.sheet.places.row(row.line).1,
            sheet: list.sheet.places.row(row.line).0.map(|sheet| &**sheet),
            place: list.sheet.places.name(row.line),
            address: point.address,
            kind: point.kind,
            source: match &point.origin {
                Origin::Source(source) => Some(Read { outstation: &source.station, ioa: source.address }),
                Origin::Sum(_) | Origin::WeightedMean(_) => None,
            },
            members: point.origin.sub_units().filter_map(name).collect(),
            total,
            formula: formula(point),
            min: point.range.min(),
            max: point.range.max(),
            units: &row.units,
            sent: (uplinks.iter())
                .filter_map(|uplink| Some(Sent { uplink: &uplink.name, description: sent(point, uplink)? }))
                .collect(),
        })
        .collect()
}

fn formula(point: &PointSpec) -> String {
    let source = match &point.origin {
        Origin::Source(source) => source,
        Origin::Sum(_) => return "the sum of the sub-units".into(),
        Origin::WeightedMean(_) => return "the mean of the sub-units, by Weight".into(),
    };
    if point.kind.is_binary() {
        let state = |open| if open { "open" } else { "closed" };
        let (on, two) = (state(source.neso_conventions != source.invert), state(source.invert));
        return format!("single point ON is {on}; double point 2 is {two}");
    }
    match (source.scale, point.kind) {
        (Some(scale), _) => linear(source, scale),
        (None, Kind::Step) => linear(source, 1.0),
        (None, _) => {
            let (scaled, float) = (linear(source, point.range.scale()), linear(source, 1.0));
            format!("{scaled} if scaled; {float} if a float; Invalid if normalised")
        }
    }
}

fn linear(source: &Source, scale: f64) -> String {
    let mut text = if scale == 1.0 { "raw".to_owned() } else { format!("raw * {scale}") };
    if source.offset != 0.0 {
        text += &format!(" {} {}", if source.offset < 0.0 { '-' } else { '+' }, source.offset.abs());
    }
    if source.invert { format!("-({text})") } else { text }
}

/// None for a point with no address.
fn sent(point: &PointSpec, uplink: &Uplink) -> Option<String> {
    let (address, range) = (point.address?, point.range);
    let when = if point.kind == Kind::Analogue { "every second" } else { "on change" };
    let UplinkProtocol::Iec104(server) = &uplink.protocol else {
        let what = if point.kind.is_binary() { "0 is open and 1 is closed" } else { "the value itself" };
        return Some(format!("address {address}, {when}: {what}"));
    };
    let what = match (point.kind, server.analogues) {
        (Kind::Single, _) => "single point (type 30), 1 is open and 0 is closed".to_owned(),
        (Kind::Double, _) => "double point (type 31), 1 is open and 2 is closed".to_owned(),
        (Kind::Step, _) => "step position (type 32)".to_owned(),
        (Kind::Analogue, AnalogueType::Scaled) => {
            let [min, max] = [range.min(), range.max()].map(|bound| (bound / range.scale()).round() as i64);
            format!("scaled (type 35), {min} to {max} counts of {}", range.scale())
        }
        (Kind::Analogue, AnalogueType::Normalised) => {
            format!("normalised (type 34), as a fraction of {}", range.max())
        }
        (Kind::Analogue, AnalogueType::Float) => "float (type 36), the value itself".to_owned(),
    };
    Some(format!("IOA {address}, {when}: {what}"))
}
