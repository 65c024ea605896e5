//! An IEC 104 server with one connection at a time.

use std::time::Instant;

use super::{Attachment, Port, SharedDevice};
use crate::host::clock::{Now, earliest};
use crate::protocol::iec60870::link101::secondary::User;
use crate::protocol::iec60870::session104::{Event, Role, Session};
use crate::protocol::iec60870::timers::Timers;

#[derive(Debug)]
pub struct Iec104Port {
    timers: Timers,
    /// None with no connection.
    session: Option<Session>,
    /// The device was silent when bytes came, so the connection cannot go on once it wakes.
    missed_bytes: bool,
    attachment: Attachment,
}

impl Iec104Port {
    /// It is closed until `handle_opened`.
    pub fn new(timers: Timers, device: SharedDevice) -> Self {
        Self { timers, session: None, missed_bytes: false, attachment: Attachment::new(device) }
    }

    fn drive(&mut self, now: Now, step: impl FnOnce(&mut Session, &Attachment)) {
        let is_silent = self.attachment.is_silent();
        if self.attachment.take_restart() || (self.missed_bytes && !is_silent) {
            self.session = None;
        }
        let Some(session) = self.session.as_mut().filter(|_| !is_silent) else { return };
        step(session, &self.attachment);
        while let Some(event) = self.session.as_mut().and_then(Session::poll_event) {
            match event {
                Event::Started => {
                    self.attachment.claim();
                    self.attachment.device.get().handle_new_master(true);
                }
                // Only STARTDT chooses the connection, so a late command does not take the events away.
                Event::Asdu(asdu) => self.attachment.device.handle_asdu(now, &asdu),
                Event::Closed(_) => self.session = None,
                Event::Stopped | Event::TestConfirmed => {}
            }
        }
    }
}

impl Port for Iec104Port {
    fn handle_opened(&mut self, now: Now) {
        self.attachment.take_restart();
        (self.session, self.missed_bytes) =
            (Some(Session::new(Role::Server, self.timers, now.instant)), false);
    }

    fn handle_bytes(&mut self, now: Now, bytes: &[u8]) {
        self.missed_bytes |= self.attachment.is_silent();
        self.drive(now, |session, _| session.handle_bytes(now.instant, bytes));
    }

    fn handle_timeout(&mut self, now: Now) {
        self.drive(now, |session, _| session.handle_timeout(now.instant));
    }

    fn poll_transmit(&mut self, now: Now, out: &mut Vec<u8>) {
        self.drive(now, |session, attachment| {
            while session.can_send()
                && attachment.is_in_use()
                && let Some(asdu) = attachment.device.get().poll_unasked(now)
                && session.send_asdu(now.instant, &asdu).is_ok()
            {}
            session.poll_transmit(now.instant, out);
        });
    }

    fn deadline(&self) -> Option<Instant> {
        let session = self.session.as_ref().filter(|_| !self.attachment.is_silent())?;
        let data = self.attachment.device.get().deadline();
        earliest([session.deadline(), data.filter(|_| session.can_send() && self.attachment.is_in_use())])
    }

    fn is_closed(&self) -> bool {
        self.session.is_none()
    }
}
