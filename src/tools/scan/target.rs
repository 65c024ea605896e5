//! One guess at a link.

use super::options::Speed;
use crate::protocol::iec60870::ft12::AddressSize;

/// Where and how an IEC 101 link may answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Target {
    pub speed: Speed,
    pub size: AddressSize,
    pub address: u16,
    pub balanced: bool,
}

impl Target {
    pub(super) fn is_broadcast(self) -> bool {
        self.size != AddressSize::Zero && u32::from(self.address) + 1 == 1 << (8 * self.size.octets())
    }
}
