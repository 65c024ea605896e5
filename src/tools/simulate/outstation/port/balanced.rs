//! A balanced IEC 101 line. The device sends its data once the master has reset the link or sent a command.

use std::time::Instant;

use super::{Attachment, Port, SharedDevice};
use crate::host::clock::{Now, earliest};
use crate::protocol::iec60870::ft12::AddressSize;
use crate::protocol::iec60870::link101::balanced::Dialect;
use crate::protocol::iec60870::link101::balanced::{Balanced, Event};
use crate::protocol::iec60870::link101::primary::LinkConfig;
use crate::protocol::iec60870::link101::secondary::User;

#[derive(Debug)]
pub struct BalancedPort {
    link: Balanced,
    attachment: Attachment,
}

impl BalancedPort {
    pub fn new(now: Now, size: AddressSize, baud: u32, config: LinkConfig, device: SharedDevice) -> Self {
        Self {
            link: Balanced::new(now.instant, size, baud, config, false),
            attachment: Attachment::new(device),
        }
    }

    #[must_use]
    pub fn speaking(self, dialect: Dialect) -> Self {
        Self { link: self.link.speaking(dialect), ..self }
    }

    fn is_awake(&mut self, now: Now) -> bool {
        if self.attachment.take_restart() {
            self.link.restart(now.instant, None);
        }
        !self.attachment.is_silent()
    }

    fn take_events(&mut self, now: Now) {
        while let Some(event) = self.link.poll_event() {
            match event {
                Event::ResetByPeer => {
                    self.attachment.claim();
                    self.attachment.device.get().handle_new_master(false);
                }
                Event::Asdu(asdu) => {
                    self.attachment.claim();
                    self.attachment.device.handle_asdu(now, &asdu);
                }
                _ => {}
            }
        }
    }

    fn has_room(&self) -> bool {
        self.link.can_send() && self.attachment.is_in_use()
    }
}

impl Port for BalancedPort {
    fn handle_opened(&mut self, now: Now) {
        self.link.restart(now.instant, None);
    }

    fn handle_bytes(&mut self, now: Now, bytes: &[u8]) {
        if self.is_awake(now) {
            self.link.handle_bytes(now.instant, bytes);
            self.take_events(now);
        }
    }

    fn handle_timeout(&mut self, now: Now) {
        if self.is_awake(now) {
            self.link.handle_timeout(now.instant);
            self.take_events(now);
        }
    }

    fn poll_transmit(&mut self, now: Now, out: &mut Vec<u8>) {
        // The link repeats an overdue request without counting it, unless it has seen the timeout.
        self.handle_timeout(now);
        if self.attachment.is_silent() {
            return;
        }
        if self.has_room()
            && let Some(asdu) = self.attachment.device.get().poll_unasked(now)
        {
            self.link.send(asdu);
        }
        self.link.poll_transmit(now.instant, out);
    }

    fn deadline(&self) -> Option<Instant> {
        let data = self.attachment.device.get().deadline();
        earliest([self.link.deadline(), data.filter(|_| self.has_room())])
            .filter(|_| !self.attachment.is_silent())
    }
}
