//! The applications behind one link address.

use std::cell::{RefCell, RefMut};
use std::rc::Rc;
use std::time::Instant;

use super::{Application, Class};
use crate::host::clock::Now;
use crate::protocol::iec60870::asdu::{AsduBytes, Header};
use crate::protocol::iec60870::link101::secondary::{self, Secondary, User};

pub type Line = secondary::Line<Device>;
pub type Outstation = Secondary<Device>;

/// One or more common addresses that share a link.
#[derive(Debug)]
pub struct Device {
    first: Application,
    others: Vec<Application>,
    /// The index of the application to ask first, so that a busy one cannot starve the rest.
    turn: usize,
    silent: bool,
    /// Counts power cycles, so that each of its ports can tell that there has been one.
    pub(super) boots: u64,
    /// Counts the times that a master has taken up a port. Unasked data goes to the latest.
    pub(super) claims: u64,
}

impl Device {
    pub fn new(first: Application) -> Self {
        Self { first, others: Vec::new(), turn: 0, silent: false, boots: 0, claims: 0 }
    }

    /// Puts a further common address on this link.
    pub fn add_application(&mut self, application: Application) {
        self.others.push(application);
    }

    /// The application that the device was made with.
    pub fn application(&mut self) -> &mut Application {
        &mut self.first
    }

    pub fn application_at(&mut self, common_address: u16) -> Option<&mut Application> {
        self.all_mut().find(|application| application.settings().common_address == common_address)
    }

    /// A silent device hears and says nothing on any channel, but goes on buffering events.
    pub fn set_silent(&mut self, silent: bool) {
        self.silent = silent;
    }

    /// A power cycle, which ends its links. `Application::restart` leaves them up.
    pub fn restart(&mut self) {
        self.boots += 1;
        self.all_mut().for_each(Application::restart);
    }

    /// For a link with no polls: whatever is most urgent.
    pub(super) fn poll_unasked(&mut self, now: Now) -> Option<AsduBytes> {
        self.poll_asdu(now, Class::One).or_else(|| self.poll_asdu(now, Class::Two))
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        self.all().filter_map(Application::deadline).min()
    }

    /// A master has started a new IEC 104 connection, or reset a serial link. Only the first voids answers.
    pub(super) fn handle_new_master(&mut self, is_new_connection: bool) {
        self.all_mut().for_each(|application| application.handle_new_master(is_new_connection));
    }

    fn all(&self) -> impl Iterator<Item = &Application> {
        std::iter::once(&self.first).chain(&self.others)
    }

    fn all_mut(&mut self) -> impl Iterator<Item = &mut Application> {
        std::iter::once(&mut self.first).chain(&mut self.others)
    }
}

impl Outstation {
    pub fn simulated(link_address: u16, application: Application) -> Self {
        Self::new(link_address, Device::new(application))
    }

    /// Puts a further common address on this link.
    pub fn add_application(&mut self, application: Application) {
        self.user.add_application(application);
    }

    /// The application that the station was made with.
    pub fn application(&mut self) -> &mut Application {
        self.user.application()
    }

    pub fn application_at(&mut self, common_address: u16) -> Option<&mut Application> {
        self.user.application_at(common_address)
    }

    /// A silent station hears and says nothing, but goes on buffering events.
    pub fn set_silent(&mut self, silent: bool) {
        self.user.set_silent(silent);
    }

    /// A power cycle, after which the link needs a reset. `Application::restart` leaves the link up.
    pub fn restart(&mut self) {
        self.await_reset();
        self.user.restart();
    }
}

/// A device that several ports can lead to.
#[derive(Clone, Debug)]
pub struct SharedDevice(Rc<RefCell<Device>>);

impl SharedDevice {
    pub fn new(device: Device) -> Self {
        Self(Rc::new(RefCell::new(device)))
    }

    /// Let go of it before calling one of its ports.
    pub fn get(&self) -> RefMut<'_, Device> {
        self.0.borrow_mut()
    }
}

impl User for SharedDevice {
    fn is_listening(&self) -> bool {
        self.get().is_listening()
    }

    fn is_full(&self) -> bool {
        self.get().is_full()
    }

    fn has_class_1(&self) -> bool {
        self.get().has_class_1()
    }

    fn handle_asdu(&mut self, now: Now, asdu: &[u8]) {
        self.get().handle_asdu(now, asdu);
    }

    fn poll_asdu(&mut self, now: Now, class: Class) -> Option<AsduBytes> {
        self.get().poll_asdu(now, class)
    }
}

impl User for Device {
    fn is_listening(&self) -> bool {
        !self.silent
    }

    fn is_full(&self) -> bool {
        self.all().any(Application::is_full)
    }

    fn has_class_1(&self) -> bool {
        self.all().any(Application::has_class_1)
    }

    fn handle_asdu(&mut self, now: Now, asdu: &[u8]) {
        let widths = self.first.settings().widths;
        let Ok(Header { common_address, .. }) = Header::parse(asdu, widths) else { return };
        let mut taken = false;
        for application in self.all_mut() {
            if [application.settings().common_address, widths.broadcast()].contains(&common_address) {
                application.handle_asdu(now, asdu);
                taken = true;
            }
        }
        if !taken {
            // It answers that the address is unknown.
            self.first.handle_asdu(now, asdu);
        }
    }

    fn poll_asdu(&mut self, now: Now, class: Class) -> Option<AsduBytes> {
        let count = 1 + self.others.len();
        let (index, asdu) = (self.turn..self.turn + count)
            .map(|index| index % count)
            .find_map(|index| Some((index, self.all_mut().nth(index)?.poll_class(now, class)?)))?;
        self.turn = index + 1;
        Some(asdu)
    }
}
