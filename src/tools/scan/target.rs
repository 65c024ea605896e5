//! One guess at a link.

use crate::host::port::Parity;
use crate::protocol::iec60870::ft12::AddressSize;
use crate::protocol::iec60870::link101::balanced::Dialect;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Speed {
    pub baud: u32,
    pub parity: Parity,
}

impl Speed {
    pub const USUAL: Self = Self { baud: 9600, parity: Parity::Even };
}

/// Where and how an IEC 101 link may answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Target {
    pub speed: Speed,
    pub size: AddressSize,
    pub address: u16,
    pub balanced: bool,
    pub dialect: Dialect,
}

impl Target {
    pub(super) fn is_broadcast(self) -> bool {
        self.size != AddressSize::Zero && u32::from(self.address) + 1 == 1 << (8 * self.size.octets())
    }
}
