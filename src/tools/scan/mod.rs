//! Finds outstations whose settings nobody wrote down. `Scan` does no I/O and reads no clock.
//!
//! `sweep` asks for link status until something answers. A `visit` then brings that link up, and puts the
//! interrogations that `questions` chooses, until the `evidence` shows the field widths and the points.

pub(crate) mod bridge;
pub(crate) mod driver;
mod evidence;
mod hearing;
mod link;
pub(crate) mod notes;
mod options;
pub(crate) mod paste;
mod plan;
mod questions;
pub(crate) mod report;
mod search;
mod sweep;
#[cfg(test)]
mod tests;
mod visit;

pub use evidence::{Point, Station};
pub use options::{BAUDS, Options, PARITIES, Speed, all_widths};
pub use search::{Activity, Outcome, Progress, Scan};
pub use visit::Found;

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
    fn is_broadcast(self) -> bool {
        self.size != AddressSize::Zero && u32::from(self.address) + 1 == 1 << (8 * self.size.octets())
    }
}
