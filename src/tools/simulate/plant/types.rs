//! The type in which an outstation of each profile sends a point, and the element of each type.

use crate::points::Kind;
use crate::protocol::iec60870::asdu::{Element, Quality, TypeId};
use crate::site::Source;
use crate::site::{LineMode, Outstation, ProfileName};

pub(super) use crate::points::RawType as Form;

pub(super) fn form_of(station: &Outstation, source: &Source, kind: Kind, units: &str) -> Form {
    let profile = station.profile;
    // An `ofto` item number tells the type, by the thousand.
    let thousand = if profile == ProfileName::Ofto { (source.address >> 8) / 1000 } else { 0 };
    let is_energy = units.to_ascii_lowercase().ends_with('h');
    match (kind, thousand) {
        _ if let Some(named) = source.raw_type => named,
        _ if source.bit.is_some() => Form::Bits,
        (Kind::Double, 0) | (Kind::Single | Kind::Double, 2) => Form::Double,
        (Kind::Single | Kind::Double, _) => Form::Single,
        (Kind::Step, _) | (_, 3) => Form::Step,
        (_, 5) if source.scale.is_some() => Form::Normalised,
        (_, 6) => Form::Scaled,
        (_, 7) => Form::Float,
        (_, 8) => Form::Counter,
        _ if is_energy && station.counters.is_some() => Form::Counter,
        _ if profile == ProfileName::Enel => Form::Float,
        _ => Form::Scaled,
    }
}

pub(super) fn is_binary(form: Form) -> bool {
    matches!(form, Form::Single | Form::Double | Form::Bits)
}

pub(super) fn type_id_of(form: Form, station: &Outstation) -> TypeId {
    let is_iec104 = matches!(station.line.mode, LineMode::Iec104(_));
    let (plain, cp56) = match form {
        Form::Single => return TypeId::SINGLE_CP56,
        Form::Double => return TypeId::DOUBLE_CP56,
        Form::Bits => return TypeId(33),
        Form::Step => (TypeId::STEP, TypeId::STEP_CP56),
        Form::Normalised => (TypeId::NORMALISED, TypeId::NORMALISED_CP56),
        Form::Scaled => (TypeId::SCALED, TypeId::SCALED_CP56),
        Form::Float => (TypeId::FLOAT, TypeId::FLOAT_CP56),
        Form::Counter => (TypeId::COUNTER, TypeId(37)),
    };
    match station.profile {
        ProfileName::Ofto if form == Form::Step => cp56,
        ProfileName::Ofto | ProfileName::Endesa => plain,
        // The type with a CP24 tag, which IEC 104 does not have.
        ProfileName::Eskom if !is_iec104 => TypeId(plain.0 + 1),
        ProfileName::Eskom | ProfileName::Enel => cp56,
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
