//! The application layer that 101 and 104 share, for any field widths.

mod element;
mod error;
mod header;
mod read;
mod type_id;
mod write;

pub use element::{Element, Quality};
pub use error::{DecodeError, EncodeError};
pub use header::{Cause, Header, Widths};
pub use read::Asdu;
pub use type_id::TypeId;
pub use write::{AsduBytes, AsduWriter};

use super::time::TimeTag;

/// The qualifier of a station (general) interrogation; groups 1 to 16 follow it.
pub const STATION_INTERROGATION: u8 = 20;

/// One information object.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Object {
    pub address: u32,
    pub element: Element,
    pub time: Option<TimeTag>,
}

impl Object {
    /// The single object, at address 0, of a system command or an end of initialisation.
    pub fn system(element: Element) -> Self {
        Self { address: 0, element, time: None }
    }
}

/// No field has more than three octets.
#[inline]
fn little_endian(bytes: &[u8]) -> u32 {
    match *bytes {
        [] => 0,
        [a] => a.into(),
        [a, b] => u32::from_le_bytes([a, b, 0, 0]),
        [a, b, c, ..] => u32::from_le_bytes([a, b, c, 0]),
    }
}

#[cfg(test)]
mod tests;

#[cfg(test)]
mod properties;
