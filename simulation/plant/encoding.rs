//! A signal's raw value as an outstation holds it.

use opmeter::protocol::iec60870::asdu::{Element, Quality, TypeId};

use crate::scenario::Shape;

pub fn element(shape: Shape, raw: i16, quality: Quality) -> Element {
    match shape {
        Shape::Scaled => Element::Scaled { count: raw, quality },
        Shape::Normalised => Element::Normalised { count: raw, quality },
        Shape::Float => Element::Float { value: raw.into(), quality },
        Shape::Single => Element::Single { on: raw == 1, quality },
        Shape::Double => Element::Double { state: if raw == 1 { 2 } else { 1 }, quality },
        Shape::Step => Element::Step { position: raw as i8, in_transit: false, quality },
    }
}

/// The raw value of a binary or a step. None for an analogue, and for an indeterminate state.
pub fn raw_state(element: Element) -> Option<i16> {
    match element {
        Element::Single { on, .. } => Some(on.into()),
        Element::Double { state: state @ (1 | 2), .. } => Some((state == 2).into()),
        Element::Step { position, .. } => Some(position.into()),
        _ => None,
    }
}

pub fn type_id(shape: Shape, tag: usize) -> TypeId {
    let [plain, cp56] = match shape {
        Shape::Single => [1, 30],
        Shape::Double => [3, 31],
        Shape::Step => [5, 32],
        Shape::Normalised => [9, 34],
        Shape::Scaled => [11, 35],
        Shape::Float => [13, 36],
    };
    TypeId(if tag == 7 { cp56 } else { plain + u8::from(tag == 3) })
}
