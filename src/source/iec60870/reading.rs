//! From an information element to a raw value and its flags (D5).

use crate::points::{Flags, Raw, Reading};
use crate::protocol::iec60870::asdu::{Element, Quality};

/// None for an element that is not a measurement.
#[inline]
pub fn interpret(element: Element, zero_tap_is_unknown: bool) -> Option<Reading> {
    let (raw, flags) = match element {
        Element::Single { on, quality } => (Raw::Single(on), flags(quality)),
        Element::Double { state, quality } => (Raw::Double(state), flags(quality)),
        Element::Step { position, in_transit, quality } => {
            let is_unknown = position == 0 && zero_tap_is_unknown;
            (
                Raw::Step(position),
                flags(quality).with(Flags::IN_TRANSIT, in_transit).with(Flags::UNKNOWN_POSITION, is_unknown),
            )
        }
        Element::Normalised { count, quality } => (Raw::Normalised(count), flags(quality)),
        Element::BareNormalised { count } => (Raw::Normalised(count), Flags::NONE),
        Element::Scaled { count, quality } => (Raw::Scaled(count), flags(quality)),
        Element::Float { value, quality } => (Raw::Float(value), flags(quality)),
        Element::Counter { count, invalid, .. } => {
            (Raw::Counter(count), Flags::NONE.with(Flags::INVALID, invalid))
        }
        Element::Bits { bits, quality } => (Raw::Bits { bits, count: 32 }, flags(quality)),
        Element::PackedSingles { states, quality, .. } => {
            (Raw::Bits { bits: states.into(), count: 16 }, flags(quality))
        }
        _ => return None,
    };
    Some(Reading { raw, flags })
}

/// A station may hold such a state back for many seconds, in case it is only passing, and then send it under its
/// first tag. That tag says nothing of a queue or of the clock.
pub(super) fn may_be_filtered(reading: Reading) -> bool {
    matches!(reading.raw, Raw::Double(0 | 3)) || reading.flags.has(Flags::UNKNOWN_POSITION)
}

fn flags(quality: Quality) -> Flags {
    Flags::NONE
        .with(Flags::INVALID, quality.has(Quality::INVALID))
        .with(Flags::NOT_TOPICAL, quality.has(Quality::NOT_TOPICAL))
        .with(Flags::BLOCKED, quality.has(Quality::BLOCKED))
        .with(Flags::SUBSTITUTED, quality.has(Quality::SUBSTITUTED))
        .with(Flags::OVERFLOW, quality.has(Quality::OVERFLOW))
}
