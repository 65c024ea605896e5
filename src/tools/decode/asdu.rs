//! Explains an ASDU: through the codec where it knows the type, else from the lengths below.

use serde::Serialize;

use super::names;
use super::problem::Problem;
use super::values::{self, Object};
use crate::protocol::iec60870::asdu::{self as codec, DecodeError, Header, Widths};

/// Types from here up are each vendor's own.
const FIRST_PRIVATE_TYPE: u8 = 128;

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Asdu {
    #[serde(rename = "type")]
    pub type_id: u8,
    /// As `M_SP_NA_1`.
    pub name: Option<&'static str>,
    pub description: &'static str,
    pub cause: u8,
    pub cause_name: Option<String>,
    pub negative: bool,
    pub test: bool,
    pub originator: u8,
    pub common_address: u16,
    pub sequence: bool,
    pub objects: Vec<Object>,
}

/// The header is given even if the objects cannot be read.
pub(super) fn explain(octets: &[u8], widths: Widths) -> (Option<Asdu>, Option<Problem>) {
    let Header { type_id, cause, negative, test, originator, common_address } =
        match Header::parse(octets, widths) {
            Ok(header) => header,
            Err(error) => return (None, Some(Problem::new(octets.len(), error))),
        };
    let qualifier = octets.get(1).copied().unwrap_or_default();
    let objects = match codec::Asdu::parse(octets, widths) {
        Ok(asdu) => Ok(asdu.objects().map(values::monitored).collect()),
        Err(DecodeError::UnknownType(FIRST_PRIVATE_TYPE..)) => Ok(Vec::new()),
        Err(DecodeError::UnknownType(type_id)) => other_objects(type_id, qualifier, octets, widths),
        Err(error) => Err(error),
    };
    let problem = objects.as_ref().err().map(|&error| match error {
        DecodeError::UnknownType(id) => Problem::new(0, format_args!("the standard has no type {id}")),
        DecodeError::AddressOverflow { .. } => Problem::new(widths.header_len(), error),
        _ => Problem::new(1, error),
    });
    let named = names::type_id(type_id.0);
    let unnamed = if type_id.0 < FIRST_PRIVATE_TYPE { "undefined" } else { "private" };
    let asdu = Asdu {
        type_id: type_id.0,
        name: named.map(|(name, _)| name),
        description: named.map_or(unnamed, |(_, description)| description),
        cause: cause.0,
        cause_name: names::cause(cause.0),
        negative,
        test,
        originator,
        common_address,
        sequence: qualifier & 0x80 != 0,
        objects: objects.unwrap_or_default(),
    };
    (Some(asdu), problem)
}

/// Commands, parameters and files, which the bridge never reads.
fn other_objects(
    type_id: u8,
    qualifier: u8,
    octets: &[u8],
    widths: Widths,
) -> Result<Vec<Object>, DecodeError> {
    let body = octets.get(widths.header_len()..).unwrap_or_default();
    let (element_len, tag_len) = match type_id {
        102 => (0, 0),
        45..=47 | 105 | 113 => (1, 0),
        106 => (2, 0),
        48 | 49 | 110 | 111 => (3, 0),
        51 | 122 | 124 => (4, 0),
        50 | 112 | 123 => (5, 0),
        120 => (6, 0),
        121 => (7, 0),
        125 => (4 + body.get(widths.ioa() + 3).copied().map_or(0, usize::from), 0),
        127 => (16, 0),
        58..=60 => (1, 7),
        61 | 62 => (3, 7),
        63 => (5, 7),
        64 => (4, 7),
        126 => (6, 7),
        // Secure authentication: named, but not taken apart.
        _ if names::type_id(type_id).is_some() => return Ok(Vec::new()),
        _ => return Err(DecodeError::UnknownType(type_id)),
    };
    let (is_sequence, count) = (qualifier & 0x80 != 0, usize::from(qualifier & 0x7f));
    if count == 0 {
        return Err(DecodeError::NoObjects(type_id));
    }
    let addresses = if is_sequence { 1 } else { count };
    let expected = widths.header_len() + addresses * widths.ioa() + count * (element_len + tag_len);
    if expected != octets.len() {
        return Err(DecodeError::WrongLength { type_id, count, expected, length: octets.len() });
    }
    let mut rest = body;
    let mut take = |length| rest.split_off(..length).unwrap_or_default();
    let mut address = 0;
    let objects = (0..count).map(|index| {
        address = if index < addresses { values::little_endian(take(widths.ioa())) } else { address + 1 };
        values::other(type_id, address, take(element_len), take(tag_len))
    });
    Ok(objects.collect())
}
