//! The outstation's end of a cable or connection. A device with a backup channel is given to two ports.

mod balanced;
mod iec104;
mod unbalanced;

use std::time::Instant;

pub use balanced::BalancedPort;
pub use iec104::Iec104Port;
pub use unbalanced::UnbalancedPort;

use super::SharedDevice;
use crate::host::clock::Now;
use crate::protocol::iec60870::link101::secondary::User;

/// Call `poll_transmit` after each `handle_*`, and after changing a device.
pub trait Port: std::fmt::Debug {
    /// A new connection has been made.
    fn handle_opened(&mut self, _now: Now) {}
    fn handle_bytes(&mut self, now: Now, bytes: &[u8]);
    fn handle_timeout(&mut self, now: Now);
    /// Appends what is to be sent.
    fn poll_transmit(&mut self, now: Now, out: &mut Vec<u8>);
    fn deadline(&self) -> Option<Instant>;

    /// The caller is to drop the connection. Only IEC 104 asks for that.
    fn is_closed(&self) -> bool {
        false
    }
}

/// What one port knows of a device.
#[derive(Debug)]
struct Attachment {
    device: SharedDevice,
    boots: u64,
    claim: Option<u64>,
}

impl Attachment {
    fn new(device: SharedDevice) -> Self {
        let boots = device.get().boots;
        Self { device, boots, claim: None }
    }

    /// True once after each power cycle.
    fn take_restart(&mut self) -> bool {
        let boots = self.device.get().boots;
        std::mem::replace(&mut self.boots, boots) != boots
    }

    /// Makes this the channel on which the device speaks unasked.
    fn claim(&mut self) {
        let mut device = self.device.get();
        device.claims += 1;
        self.claim = Some(device.claims);
    }

    fn is_in_use(&self) -> bool {
        self.claim == Some(self.device.get().claims)
    }

    fn is_silent(&self) -> bool {
        !self.device.is_listening()
    }
}
