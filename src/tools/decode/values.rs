//! Information objects, as the values that were on the wire.

use serde::Serialize;
use serde_json::Value;

use super::octets::spaced;
use crate::protocol::iec60870::asdu::{self as codec, Element, Quality};
use crate::protocol::iec60870::time::{Cp24, Cp56, TimeTag};

const QUALITY: [(u8, &str); 6] = [
    (0x80, "invalid"),
    (0x40, "not_topical"),
    (0x20, "substituted"),
    (0x10, "blocked"),
    (0x08, "elapsed_time_invalid"),
    (0x01, "overflow"),
];

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Object {
    pub address: u32,
    /// A number, as a rule. Text for a float that is not finite, and null where the type has no value.
    pub value: Value,
    /// For a person: what the value means, and the element's other fields.
    pub detail: Option<String>,
    /// The flags that are set.
    pub quality: Vec<&'static str>,
    /// As it was sent, in the sender's zone.
    pub time: Option<String>,
}

pub(super) fn little_endian(octets: &[u8]) -> u32 {
    octets.iter().rev().fold(0, |value, &octet| value << 8 | u32::from(octet))
}

pub(super) fn monitored(codec::Object { address, element, time }: codec::Object) -> Object {
    let good = Quality::GOOD;
    let (value, detail, Quality(bits)): (Value, String, _) = match element {
        Element::Single { on, quality } => (u8::from(on).into(), state(1 + u8::from(on)).into(), quality),
        Element::Double { state: code, quality } => (code.into(), state(code).into(), quality),
        Element::Step { position, in_transit, quality } => {
            (position.into(), if in_transit { "in transit" } else { "" }.into(), quality)
        }
        Element::Bits { bits, quality } => (bits.into(), format!("{bits:#010x}"), quality),
        Element::Normalised { count, quality } => (count.into(), fraction(count), quality),
        Element::BareNormalised { count } => (count.into(), fraction(count), good),
        Element::Scaled { count, quality } => (count.into(), String::new(), quality),
        Element::Float { value, quality } => (float(value), String::new(), quality),
        Element::Counter { count, sequence, carry, adjusted, invalid } => {
            let (carry, adjusted) =
                (if carry { ", carry" } else { "" }, if adjusted { ", adjusted" } else { "" });
            let quality = if invalid { Quality::INVALID } else { good };
            (count.into(), format!("sequence {sequence}{carry}{adjusted}"), quality)
        }
        Element::ProtectionEvent { state: code, quality, elapsed_ms } => {
            (code.into(), format!("{}, {elapsed_ms} ms", state(code)), quality)
        }
        Element::ProtectionPacked { flags, quality, elapsed_ms } => {
            (flags.into(), format!("{flags:#010b}, {elapsed_ms} ms"), quality)
        }
        Element::PackedSingles { states, changed, quality } => {
            (states.into(), format!("{states:#06x}, changed {changed:#06x}"), quality)
        }
        Element::EndOfInitialisation { cause } => {
            let why = ["power on", "local reset", "remote reset"].get(usize::from(cause & 0x7f));
            (cause.into(), why.copied().unwrap_or_default().into(), good)
        }
        Element::Interrogation { qualifier } => {
            let scope = match qualifier {
                20 => "station".into(),
                21..=36 => format!("group {}", qualifier - 20),
                _ => String::new(),
            };
            (qualifier.into(), scope, good)
        }
        Element::CounterInterrogation { qualifier } => {
            let action = ["read", "freeze", "freeze and reset", "reset"].get(usize::from(qualifier >> 6));
            let scope =
                if qualifier & 0x3f == 5 { "all".into() } else { format!("group {}", qualifier & 0x3f) };
            (qualifier.into(), format!("{} {scope}", action.unwrap_or(&"")), good)
        }
        Element::ClockSync => (Value::Null, String::new(), good),
        Element::Test { pattern } => (pattern.into(), format!("{pattern:#06x}"), good),
    };
    let quality = QUALITY.iter().filter(|(bit, _)| bits & bit != 0).map(|(_, name)| *name).collect();
    Object { address, value, detail: (!detail.is_empty()).then_some(detail), quality, time: time.map(tag) }
}

/// An object of a command, parameter or file type.
pub(super) fn other(type_id: u8, address: u32, element: &[u8], time: &[u8]) -> Object {
    let select = |qualifier: u8| if qualifier & 0x80 != 0 { "select" } else { "execute" };
    let command =
        |meaning, octet: u8| format!("{meaning}, {}, qualifier {}", select(octet), octet >> 2 & 0x1f);
    let set_point = |octet: u8| format!("{}, qualifier {}", select(octet), octet & 0x7f);
    let (value, detail): (Value, String) = match (type_id, element) {
        (45 | 58, &[q]) => ((q & 1).into(), command(state(1 + (q & 1)), q)),
        (46 | 59, &[q]) => ((q & 3).into(), command(state(q & 3), q)),
        (47 | 60, &[q]) => {
            let way = ["not permitted", "lower", "higher"].get(usize::from(q & 3));
            ((q & 3).into(), command(way.unwrap_or(&"not permitted"), q))
        }
        (48 | 49 | 61 | 62, &[a, b, q]) => (i16::from_le_bytes([a, b]).into(), set_point(q)),
        (50 | 63, &[a, b, c, d, q]) => (float(f32::from_le_bytes([a, b, c, d])), set_point(q)),
        (110 | 111, &[a, b, q]) => (i16::from_le_bytes([a, b]).into(), format!("qualifier {q}")),
        (112, &[a, b, c, d, q]) => (float(f32::from_le_bytes([a, b, c, d])), format!("qualifier {q}")),
        (51 | 64, _) => (little_endian(element).into(), format!("{:#010x}", little_endian(element))),
        (105 | 106 | 113, _) => (little_endian(element).into(), String::new()),
        (120.., &[a, b, ref rest @ ..]) => {
            (Value::Null, format!("file {}: {}", u16::from_le_bytes([a, b]), spaced(rest)))
        }
        _ => (Value::Null, String::new()),
    };
    let time = time.try_into().ok().map(|octets| tag(TimeTag::Cp56(Cp56::from_bytes(octets))));
    Object { address, value, detail: (!detail.is_empty()).then_some(detail), quality: Vec::new(), time }
}

fn state(code: u8) -> &'static str {
    match code {
        1 => "OFF",
        2 => "ON",
        _ => "indeterminate",
    }
}

fn fraction(count: i16) -> String {
    format!("{:.5} of full scale", f64::from(count) / 32_768.0)
}

/// By way of text, so that 5.1 does not become 5.099999904632568.
fn float(value: f32) -> Value {
    let text = value.to_string();
    text.parse().ok().and_then(serde_json::Number::from_f64).map_or(Value::String(text), Value::Number)
}

fn tag(tag: TimeTag) -> String {
    let (start, Cp24 { millisecond, minute, invalid }, summer) = match tag {
        TimeTag::Cp24(within_hour) => ("--".into(), within_hour, false),
        TimeTag::Cp56(Cp56 { within_hour, hour, summer, day, month, year, .. }) => {
            (format!("{}-{month:02}-{day:02} {hour:02}", 2000 + u16::from(year)), within_hour, summer)
        }
    };
    let (summer, invalid) = (if summer { " summer" } else { "" }, if invalid { " invalid" } else { "" });
    format!("{start}:{minute:02}:{:02}.{:03}{summer}{invalid}", millisecond / 1000, millisecond % 1000)
}
