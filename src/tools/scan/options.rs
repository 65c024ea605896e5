//! What a scan may try.

use std::time::Duration;

use super::Target;
use crate::protocol::iec60870::asdu::Widths;
use crate::protocol::iec60870::ft12::AddressSize;
use crate::site::Parity;

/// The likeliest first.
pub const BAUDS: [u32; 8] = [9600, 19_200, 1200, 2400, 4800, 38_400, 57_600, 115_200];
pub const PARITIES: [Parity; 3] = [Parity::Even, Parity::None, Parity::Odd];

/// Every combination that the standard allows, the likeliest first.
pub fn all_widths() -> Vec<Widths> {
    let fields = [(1, 2), (2, 2), (1, 1), (2, 1)];
    let widths = |(cause, address)| [3, 2, 1].map(|ioa| Widths::new(cause, address, ioa));
    fields.into_iter().flat_map(widths).flatten().collect()
}

#[derive(Clone, Debug)]
pub struct Options {
    pub iec104: bool,
    pub iec101: bool,
    pub bauds: Vec<u32>,
    pub parities: Vec<Parity>,
    pub balanced: Option<bool>,
    pub link_address_size: Option<AddressSize>,
    /// Empty for any.
    pub link_addresses: Vec<u16>,
    pub widths: Vec<Widths>,
    /// Empty for any.
    pub common_addresses: Vec<u16>,
    pub reply_timeout: Duration,
    /// Go on after the first station.
    pub all: bool,
}

impl Default for Options {
    /// Everything that a serial port could lead to.
    fn default() -> Self {
        Self {
            iec104: false,
            iec101: true,
            bauds: BAUDS.into(),
            parities: PARITIES.into(),
            balanced: None,
            link_address_size: None,
            link_addresses: Vec::new(),
            widths: all_widths(),
            common_addresses: Vec::new(),
            reply_timeout: Duration::from_secs(1),
            all: false,
        }
    }
}

impl Options {
    /// Whether the mode and the width of the address are wanted, and go together.
    pub(super) fn allows_kind(&self, target: Target) -> bool {
        self.balanced.is_none_or(|balanced| balanced == target.balanced)
            && self.link_address_size.is_none_or(|size| size == target.size)
            && (target.balanced || target.size != AddressSize::Zero)
    }

    pub(super) fn allows(&self, target: Target) -> bool {
        self.allows_kind(target)
            && !target.is_broadcast()
            && (self.link_addresses.is_empty() || self.link_addresses.contains(&target.address))
    }
}
