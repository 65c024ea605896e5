//! The data unit identifier, and the widths of the fields that the standard leaves to each utility.

use super::{DecodeError, TypeId, little_endian};

/// Octets in the cause of transmission, the common address and the information object address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Widths {
    cause: u8,
    common_address: u8,
    ioa: u8,
}

impl Widths {
    pub const IEC104: Self = Self { cause: 2, common_address: 2, ioa: 3 };

    /// None unless the standard allows them: 1 or 2, 1 or 2, and 1 to 3.
    pub const fn new(cause: u8, common_address: u8, ioa: u8) -> Option<Self> {
        match (cause, common_address, ioa) {
            (1..=2, 1..=2, 1..=3) => Some(Self { cause, common_address, ioa }),
            _ => None,
        }
    }

    pub fn cause(self) -> usize {
        self.cause.into()
    }

    pub fn common_address(self) -> usize {
        self.common_address.into()
    }

    pub fn ioa(self) -> usize {
        self.ioa.into()
    }

    pub fn header_len(self) -> usize {
        2 + self.cause() + self.common_address()
    }

    /// The common address that means every station.
    pub fn broadcast(self) -> u16 {
        u16::MAX >> (16 - 8 * self.common_address)
    }

    pub fn max_ioa(self) -> u32 {
        u32::MAX >> (32 - 8 * self.ioa)
    }
}

/// A cause of transmission, 0 to 63.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cause(pub u8);

impl Cause {
    pub const CYCLIC: Self = Self(1);
    pub const BACKGROUND: Self = Self(2);
    pub const SPONTANEOUS: Self = Self(3);
    pub const INITIALISED: Self = Self(4);
    pub const REQUESTED: Self = Self(5);
    pub const ACTIVATION: Self = Self(6);
    pub const CONFIRMATION: Self = Self(7);
    pub const DEACTIVATION: Self = Self(8);
    pub const DEACTIVATION_CONFIRMATION: Self = Self(9);
    pub const TERMINATION: Self = Self(10);
    pub const REMOTE_COMMAND: Self = Self(11);
    pub const LOCAL_COMMAND: Self = Self(12);
    pub const INTERROGATED: Self = Self(20);
    pub const COUNTER_INTERROGATED: Self = Self(37);
    pub const UNKNOWN_TYPE: Self = Self(44);
    pub const UNKNOWN_CAUSE: Self = Self(45);
    pub const UNKNOWN_COMMON_ADDRESS: Self = Self(46);
    pub const UNKNOWN_IOA: Self = Self(47);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    pub type_id: TypeId,
    pub cause: Cause,
    pub negative: bool,
    pub test: bool,
    /// On the wire only when the cause has two octets.
    pub originator: u8,
    pub common_address: u16,
}

impl Header {
    pub fn new(type_id: TypeId, cause: Cause, common_address: u16) -> Self {
        Self { type_id, cause, negative: false, test: false, originator: 0, common_address }
    }

    /// Reads the header of any ASDU, also of a type that this codec does not know.
    pub fn parse(bytes: &[u8], widths: Widths) -> Result<Self, DecodeError> {
        let Some([type_id, _, cause, rest @ ..]) = bytes.get(..widths.header_len()) else {
            return Err(DecodeError::NoHeader { length: bytes.len(), needed: widths.header_len() });
        };
        let (originator, common_address) = rest.split_at(widths.cause() - 1);
        Ok(Self {
            type_id: TypeId(*type_id),
            cause: Cause(cause & 0x3f),
            negative: cause & 0x40 != 0,
            test: cause & 0x80 != 0,
            originator: little_endian(originator) as u8,
            common_address: little_endian(common_address) as u16,
        })
    }

    pub(super) fn octets(self, qualifier: u8, widths: Widths) -> impl Iterator<Item = u8> {
        let cause = self.cause.0 & 0x3f | u8::from(self.negative) << 6 | u8::from(self.test) << 7;
        [self.type_id.0, qualifier, cause, self.originator]
            .into_iter()
            .take(2 + widths.cause())
            .chain(self.common_address.to_le_bytes().into_iter().take(widths.common_address()))
    }
}
