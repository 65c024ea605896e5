//! From an information element to a raw value and its flaw (D5).

use crate::points::{Raw, Reason};
use crate::protocol::iec60870::asdu::{Element, Quality};

/// None for an element that is not a measurement.
pub(super) fn interpret(element: Element, zero_tap_is_unknown: bool) -> Option<(Raw, Option<Reason>)> {
    Some(match element {
        Element::Single { on, quality } => (Raw::Single(on), flaw(quality)),
        Element::Double { state, quality } => (Raw::Double(state), flaw(quality)),
        Element::Step { position: 0, .. } if zero_tap_is_unknown => (Raw::Step(0), Some(Reason::TapUnknown)),
        Element::Step { position, in_transit, quality } => {
            (Raw::Step(position), flaw(quality).or(in_transit.then_some(Reason::InTransit)))
        }
        Element::Normalised { count, quality } => (Raw::Normalised(count), flaw(quality)),
        Element::BareNormalised { count } => (Raw::Normalised(count), None),
        Element::Scaled { count, quality } => (Raw::Scaled(count), flaw(quality)),
        Element::Float { value, quality } => (Raw::Float(value), flaw(quality)),
        Element::Counter { count, invalid, .. } => {
            (Raw::Counter(count), invalid.then_some(Reason::SourceInvalid))
        }
        Element::Bits { bits, quality } => (Raw::Bits { bits, count: 32 }, flaw(quality)),
        Element::PackedSingles { states, quality, .. } => {
            (Raw::Bits { bits: states.into(), count: 16 }, flaw(quality))
        }
        _ => return None,
    })
}

fn flaw(quality: Quality) -> Option<Reason> {
    [
        (Quality::INVALID, Reason::SourceInvalid),
        (Quality::NOT_TOPICAL, Reason::NotTopical),
        (Quality::BLOCKED, Reason::Blocked),
        (Quality::SUBSTITUTED, Reason::Substituted),
        (Quality::OVERFLOW, Reason::Overflow),
    ]
    .into_iter()
    .find_map(|(flag, reason)| quality.has(flag).then_some(reason))
}
