//! Reports as ASDUs, in NESO's types, scaling and polarity (I3 to I6).

use crate::points::{self, Kind};
use crate::protocol::iec60870::asdu::{
    AsduBytes, AsduWriter, Cause, Element, Header, Object, Quality, TypeId, Widths,
};
use crate::protocol::iec60870::session104::MAX_ASDU_LEN;
use crate::protocol::iec60870::time::{Cp56, TimeTag};
use crate::site::AnalogueType;
use crate::uplink::neso::Report;

const NORMALISED_ONE: f64 = 32_768.0;

/// One ASDU of as many reports as fit (N7), or None if there are none. `next` gives reports of `kind`, and is
/// asked only while there is room. The type comes from `kind` and the cause: only spontaneous data has tags.
pub(super) fn pack(
    header: Header,
    kind: Kind,
    analogues: AnalogueType,
    mut next: impl FnMut() -> Option<Report>,
) -> Option<AsduBytes> {
    let tagged = header.cause == Cause::SPONTANEOUS;
    let header = Header { type_id: type_id(kind, analogues, tagged), ..header };
    let mut writer = AsduWriter::new(header, Widths::IEC104, MAX_ASDU_LEN).ok()?;
    while writer.has_room()
        && let Some(report) = next()
    {
        let time = tagged.then(|| TimeTag::Cp56(Cp56::utc(report.time)));
        let pushed =
            writer.push(&Object { address: report.address, element: element(&report, analogues), time });
        debug_assert_eq!(pushed, Ok(()), "a site's addresses fit three octets");
    }
    writer.finish()
}

fn type_id(kind: Kind, analogues: AnalogueType, tagged: bool) -> TypeId {
    let (plain, with_tag) = match (kind, analogues) {
        (Kind::Single, _) => (TypeId::SINGLE, TypeId::SINGLE_CP56),
        (Kind::Double, _) => (TypeId::DOUBLE, TypeId::DOUBLE_CP56),
        (Kind::Step, _) => (TypeId::STEP, TypeId::STEP_CP56),
        (Kind::Analogue, AnalogueType::Scaled) => (TypeId::SCALED, TypeId::SCALED_CP56),
        (Kind::Analogue, AnalogueType::Normalised) => (TypeId::NORMALISED, TypeId::NORMALISED_CP56),
        (Kind::Analogue, AnalogueType::Float) => (TypeId::FLOAT, TypeId::FLOAT_CP56),
    };
    if tagged { with_tag } else { plain }
}

pub(super) fn element(report: &Report, analogues: AnalogueType) -> Element {
    let Report { value, range, .. } = *report;
    let closed = value != 0.0;
    // A value that the type cannot hold is out of range too, and must not go as Good.
    let fit = |number: f64, min: f64, max: f64| {
        (number.clamp(min, max), quality(report, !(min..=max).contains(&number)))
    };
    match (report.kind, analogues) {
        (Kind::Single, _) => Element::Single { on: !closed, quality: quality(report, false) },
        (Kind::Double, _) => Element::Double { state: 1 + u8::from(closed), quality: quality(report, false) },
        (Kind::Step, _) => {
            let (position, quality) = fit(value.round(), -64.0, 63.0);
            Element::Step { position: position as i8, in_transit: false, quality }
        }
        (Kind::Analogue, AnalogueType::Scaled) => {
            let (count, quality) = fit((value / range.scale()).round(), i16::MIN.into(), i16::MAX.into());
            Element::Scaled { count: count as i16, quality }
        }
        (Kind::Analogue, AnalogueType::Normalised) => {
            let full_scale = if range.max() > 0.0 { range.max() } else { -range.min() };
            let (fraction, quality) = fit(value / full_scale, -1.0, 1.0);
            // The cast saturates, so Display Max itself is 32,767.
            Element::Normalised { count: (fraction * NORMALISED_ONE).round() as i16, quality }
        }
        (Kind::Analogue, AnalogueType::Float) => {
            let (value, quality) = fit(value, f32::MIN.into(), f32::MAX.into());
            Element::Float { value: value as f32, quality }
        }
    }
}

/// D5 and D6. A value that was clamped but is still Good was only transducer noise.
fn quality(report: &Report, saturated: bool) -> Quality {
    let overflow = saturated || (report.clamped && report.quality != points::Quality::Good);
    let flag = match report.quality {
        points::Quality::Good => Quality::GOOD,
        points::Quality::Suspect => Quality::NOT_TOPICAL,
        points::Quality::Invalid => Quality::INVALID,
    };
    if overflow { flag | Quality::OVERFLOW | Quality::NOT_TOPICAL } else { flag }
}
