//! The secondary stations of one unbalanced line. They speak only when asked.

use std::time::{Duration, Instant};

use crate::host::clock::Now;
use crate::protocol::iec60870::asdu::AsduBytes;
use crate::protocol::iec60870::ft12::{
    AddressSize, Control, Frame, FrameReader, Received, SINGLE_CHARACTER, reply, request,
};

/// A request that pauses this long was cut. It is below every profile's reply timeout, so that the master's
/// repeat is read afresh.
const LONGEST_PAUSE: Duration = Duration::from_millis(250);
const REQUEST_ACCESS_DEMAND: u8 = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    One,
    Two,
}

/// The application above a secondary station's link.
pub trait User {
    /// False while the station is off or cut from the line: it then hears nothing.
    fn is_listening(&self) -> bool;
    /// Sets DFC, and refuses further user data.
    fn is_full(&self) -> bool;
    /// Sets ACD.
    fn has_class_1(&self) -> bool;
    fn handle_asdu(&mut self, now: Now, asdu: &[u8]);
    fn poll_asdu(&mut self, now: Now, class: Class) -> Option<AsduBytes>;
}

/// Which replies are shortened to E5. It has no room for ACD or DFC, so a reply with either never is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum SingleCharacter {
    #[default]
    Never,
    NoData,
    NoDataAndAck,
}

/// One link address.
#[derive(Debug)]
pub struct Secondary<U> {
    pub user: U,
    pub single_character: SingleCharacter,
    address: u16,
    /// The FCB of the last counted request, and its reply. None until the link has been reset.
    last: Option<(bool, Frame)>,
}

impl<U: User> Secondary<U> {
    pub fn new(address: u16, user: U) -> Self {
        Self { user, single_character: SingleCharacter::Never, address, last: None }
    }

    /// As after power-up: counted requests go unanswered until the master resets the link.
    pub fn await_reset(&mut self) {
        self.last = None;
    }

    fn handle_request(&mut self, now: Now, frame: &Frame) -> Option<Frame> {
        let Some(fcb) = frame.control.fcb() else { return self.handle_uncounted(now, frame) };
        let (last_fcb, last_reply) = self.last.as_ref()?;
        if fcb == *last_fcb {
            return Some(last_reply.clone());
        }
        let answer = match frame.control.function() {
            request::USER_DATA if self.user.is_full() => self.fixed(reply::BUSY),
            request::USER_DATA => {
                self.user.handle_asdu(now, &frame.asdu);
                self.fixed(reply::ACK)
            }
            request::CLASS_1 => self.data(now, Class::One),
            request::CLASS_2 => self.data(now, Class::Two),
            _ => self.fixed(reply::NOT_IMPLEMENTED),
        };
        self.last = Some((fcb, answer.clone()));
        Some(answer)
    }

    fn handle_uncounted(&mut self, now: Now, frame: &Frame) -> Option<Frame> {
        match frame.control.function() {
            request::RESET_LINK => {
                // A reset counts as FCB 0, so the first new request has FCB 1.
                self.last = Some((false, self.fixed(reply::ACK)));
                Some(self.fixed(reply::ACK))
            }
            request::LINK_STATUS | REQUEST_ACCESS_DEMAND => Some(self.fixed(reply::LINK_STATUS)),
            request::USER_DATA_NO_REPLY => {
                if !self.user.is_full() {
                    self.user.handle_asdu(now, &frame.asdu);
                }
                None
            }
            _ => Some(self.fixed(reply::NOT_IMPLEMENTED)),
        }
    }

    fn data(&mut self, now: Now, class: Class) -> Frame {
        match self.user.poll_asdu(now, class) {
            Some(asdu) => Frame { asdu, ..self.fixed(reply::USER_DATA) },
            None => self.fixed(reply::NO_DATA),
        }
    }

    fn fixed(&self, function: u8) -> Frame {
        Frame::fixed(Control::reply(function, self.user.has_class_1(), self.user.is_full()), self.address)
    }

    fn shortens(&self, control: Control) -> bool {
        let is_plain = |function| control == Control::reply(function, false, false);
        match self.single_character {
            SingleCharacter::Never => false,
            SingleCharacter::NoData => is_plain(reply::NO_DATA),
            SingleCharacter::NoDataAndAck => is_plain(reply::NO_DATA) || is_plain(reply::ACK),
        }
    }
}

/// The stations that share a line. Call `poll_transmit` after each `handle_*`.
#[derive(Debug)]
pub struct Line<U> {
    size: AddressSize,
    stations: Vec<Secondary<U>>,
    reader: FrameReader,
    cut_at: Option<Instant>,
    transmit: Vec<u8>,
}

impl<U: User> Line<U> {
    pub fn new(size: AddressSize, stations: impl IntoIterator<Item = Secondary<U>>) -> Self {
        let stations = stations.into_iter().collect();
        Self { size, stations, reader: FrameReader::new(size), cut_at: None, transmit: Vec::new() }
    }

    pub fn station(&mut self, link_address: u16) -> Option<&mut Secondary<U>> {
        self.stations.iter_mut().find(|station| station.address == link_address)
    }

    pub fn handle_bytes(&mut self, now: Now, bytes: &[u8]) {
        self.handle_timeout(now);
        self.reader.push(bytes);
        self.read_frames(now);
    }

    pub fn handle_timeout(&mut self, now: Now) {
        if self.cut_at.is_some_and(|cut_at| now.instant >= cut_at) {
            self.reader.abandon_partial();
            self.read_frames(now);
        }
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.cut_at
    }

    /// Appends the replies that are due.
    pub fn poll_transmit(&mut self, out: &mut Vec<u8>) {
        out.append(&mut self.transmit);
    }

    fn read_frames(&mut self, now: Now) {
        while let Some(received) = self.reader.poll() {
            // Replies are our own echo, or another station's.
            if let Received::Frame(frame) = received
                && frame.control.is_request()
            {
                self.handle_request(now, &frame);
            }
        }
        self.cut_at = self.reader.has_partial().then(|| now.instant + LONGEST_PAUSE);
    }

    fn handle_request(&mut self, now: Now, frame: &Frame) {
        let to_all = u32::from(frame.address) + 1 == 1 << (8 * self.size.octets())
            && frame.control == Control::request(request::USER_DATA_NO_REPLY, None);
        for station in &mut self.stations {
            if !(to_all || station.address == frame.address) || !station.user.is_listening() {
                continue;
            }
            match station.handle_request(now, frame) {
                Some(answer) if station.shortens(answer.control) => self.transmit.push(SINGLE_CHARACTER),
                Some(answer) => answer.encode(self.size, &mut self.transmit),
                None => {}
            }
        }
    }
}

#[cfg(test)]
mod tests;
