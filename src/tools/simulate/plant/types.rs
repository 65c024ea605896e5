//! The type in which an outstation of each profile sends a point, and the element of each type.

use crate::points::Kind;
use crate::protocol::iec60870::asdu::{Element, Quality, TypeId};
use crate::site::Source;
use crate::site::{LineMode, Outstation, ProfileName};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Form {
    Single,
    Double,
    Step,
    Bits,
    Normalised,
    Scaled,
    Float,
    Counter,
}

impl Form {
    pub fn of(station: &Outstation, source: &Source, kind: Kind, units: &str) -> Self {
        let profile = station.profile;
        // An `ofto` item number tells the type, by the thousand.
        let thousand = if profile == ProfileName::Ofto { (source.address >> 8) / 1000 } else { 0 };
        let is_energy = units.to_ascii_lowercase().ends_with('h');
        match (kind, thousand) {
            _ if source.bit.is_some() => Self::Bits,
            (Kind::Double, 0) | (Kind::Single | Kind::Double, 2) => Self::Double,
            (Kind::Single | Kind::Double, _) => Self::Single,
            (Kind::Step, _) | (_, 3) => Self::Step,
            (_, 5) if source.scale.is_some() => Self::Normalised,
            (_, 6) => Self::Scaled,
            (_, 7) => Self::Float,
            (_, 8) => Self::Counter,
            _ if is_energy && station.counters.is_some() => Self::Counter,
            _ if profile == ProfileName::Enel => Self::Float,
            _ => Self::Scaled,
        }
    }

    pub fn is_binary(self) -> bool {
        matches!(self, Self::Single | Self::Double | Self::Bits)
    }

    pub fn type_id(self, station: &Outstation) -> TypeId {
        let is_iec104 = matches!(station.line.mode, LineMode::Iec104(_));
        let (plain, cp56) = match self {
            Self::Single => return TypeId::SINGLE_CP56,
            Self::Double => return TypeId::DOUBLE_CP56,
            Self::Bits => return TypeId(33),
            Self::Step => (TypeId::STEP, TypeId::STEP_CP56),
            Self::Normalised => (TypeId::NORMALISED, TypeId::NORMALISED_CP56),
            Self::Scaled => (TypeId::SCALED, TypeId::SCALED_CP56),
            Self::Float => (TypeId::FLOAT, TypeId::FLOAT_CP56),
            Self::Counter => (TypeId::COUNTER, TypeId(37)),
        };
        match station.profile {
            ProfileName::Ofto if self == Self::Step => cp56,
            ProfileName::Ofto | ProfileName::Endesa => plain,
            // The type with a CP24 tag, which IEC 104 does not have.
            ProfileName::Eskom if !is_iec104 => TypeId(plain.0 + 1),
            ProfileName::Eskom | ProfileName::Enel => cp56,
        }
    }
}

/// What a point of `type_id` holds when its number on the wire is `raw`. Other types than these are floats.
pub fn element(type_id: TypeId, raw: f64, quality: Quality) -> Element {
    match type_id.without_tag().unwrap_or(type_id) {
        TypeId::SINGLE => Element::Single { on: raw != 0.0, quality },
        TypeId::DOUBLE => Element::Double { state: raw as u8, quality },
        TypeId::STEP => Element::Step { position: raw.round() as i8, in_transit: false, quality },
        TypeId(7) => Element::Bits { bits: raw as u32, quality },
        TypeId::NORMALISED => Element::Normalised { count: raw.round() as i16, quality },
        TypeId::SCALED => Element::Scaled { count: raw.round() as i16, quality },
        TypeId::COUNTER => {
            let invalid = quality != Quality::GOOD;
            Element::Counter {
                count: raw.round() as i32,
                sequence: 0,
                carry: false,
                adjusted: false,
                invalid,
            }
        }
        _ => Element::Float { value: raw as f32, quality },
    }
}
