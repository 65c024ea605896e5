//! An unbalanced IEC 101 line, with any number of devices.

use std::time::Instant;

use super::{Attachment, Port, SharedDevice};
use crate::host::clock::Now;
use crate::protocol::iec60870::ft12::AddressSize;
use crate::protocol::iec60870::link101::secondary::{Line, Secondary, SingleCharacter};

#[derive(Debug)]
pub struct UnbalancedPort {
    line: Line<SharedDevice>,
    links: Vec<(u16, Attachment)>,
}

impl UnbalancedPort {
    /// Each device comes with its link address on this line.
    pub fn new(
        size: AddressSize,
        devices: impl IntoIterator<Item = (u16, SingleCharacter, SharedDevice)>,
    ) -> Self {
        let (stations, links): (Vec<_>, _) = (devices.into_iter())
            .map(|(address, single_character, device)| {
                let mut station = Secondary::new(address, device.clone());
                station.single_character = single_character;
                (station, (address, Attachment::new(device)))
            })
            .unzip();
        Self { line: Line::new(size, stations), links }
    }
}

impl Port for UnbalancedPort {
    fn handle_bytes(&mut self, now: Now, bytes: &[u8]) {
        for (address, attachment) in &mut self.links {
            if attachment.take_restart()
                && let Some(station) = self.line.station(*address)
            {
                station.await_reset();
            }
        }
        self.line.handle_bytes(now, bytes);
    }

    fn handle_timeout(&mut self, now: Now) {
        self.line.handle_timeout(now);
    }

    fn poll_transmit(&mut self, _now: Now, out: &mut Vec<u8>) {
        self.line.poll_transmit(out);
    }

    fn deadline(&self) -> Option<Instant> {
        self.line.deadline()
    }
}
