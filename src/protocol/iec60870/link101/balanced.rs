//! One end of a balanced line. Each end is the primary for what it sends, and the secondary for what it receives.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::primary::LinkConfig;
use crate::host::clock::earliest;
use crate::protocol::iec60870::asdu::AsduBytes;
use crate::protocol::iec60870::ft12::{
    AddressSize, Control, Frame, FrameError, FrameReader, MAX_FRAME_LEN, Received, SINGLE_CHARACTER, reply,
    request, time_on_wire,
};

/// Set in each frame from the controlling station.
const DIRECTION: u8 = 0x80;
/// Between status requests to a station that can take no more.
const BUSY_PAUSE: Duration = Duration::from_millis(100);
/// Replies to a peer that sends without waiting for them are dropped past this.
const MAX_WAITING_REPLIES: usize = 64;

/// Where a station departs from the usual, which is one link address and DIR set by the controlling station.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Dialect {
    /// The link address under which the station sends to the controlling station.
    pub master_address: Option<u16>,
    /// It is the station that sets DIR.
    pub is_reversed: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[expect(clippy::large_enum_variant, reason = "an ASDU is not boxed, so that reading allocates nothing")]
pub enum Event {
    /// The other end has accepted our reset, so we can send.
    Up,
    /// The repeats ran out. The link starts again by itself.
    Down,
    /// The other end has reset its direction, and may have given up on something that it was sending.
    ResetByPeer,
    Asdu(AsduBytes),
    TestAnswered,
    /// The answer to the status request of a link on standby.
    Present,
    /// It is not acknowledged, so that the other end keeps it.
    DataOnStandby,
    /// At either end: a repeat from the other shows that it missed our answer.
    Timeout,
    BadFrame(FrameError),
    /// A frame from the other end had this link address, and was ignored.
    OtherAddress(u16),
    /// Our requests go unanswered, and frames with our own DIR bit have come.
    OtherDirection,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    Status,
    Reset,
    Up,
}

#[derive(Debug)]
pub struct Balanced {
    config: LinkConfig,
    size: AddressSize,
    baud: u32,
    direction: u8,
    /// The one that the other end's requests carry, if it is not the same as in ours.
    second_address: Option<u16>,
    /// Its replies carry that address too, so it labels each frame by its receiver and not by the exchange.
    labels_by_receiver: bool,
    has_heard_own_direction: bool,
    reader: FrameReader,
    /// When a frame that has paused is given up.
    partial_until: Option<Instant>,
    in_noise: bool,
    phase: Phase,
    /// The pause between status requests, while that is all that the link does.
    standby: Option<Duration>,
    fcb: bool,
    dfc: bool,
    /// The request that awaits an answer, and until when.
    open: Option<(Frame, Instant)>,
    /// However much else arrives, that wait ends by then.
    latest: Instant,
    misses: u8,
    queued: Option<(u8, AsduBytes)>,
    not_before: Instant,
    peer_fcb: Option<bool>,
    replies: Vec<u8>,
    events: VecDeque<Event>,
}

impl Balanced {
    pub fn new(now: Instant, size: AddressSize, baud: u32, config: LinkConfig, is_controlling: bool) -> Self {
        Self {
            config,
            size,
            baud,
            direction: if is_controlling { DIRECTION } else { 0 },
            second_address: None,
            labels_by_receiver: false,
            has_heard_own_direction: false,
            reader: FrameReader::new(size),
            partial_until: None,
            in_noise: false,
            phase: Phase::Status,
            standby: None,
            fcb: true,
            dfc: false,
            open: None,
            latest: now,
            misses: 0,
            queued: None,
            not_before: now,
            peer_fcb: None,
            replies: Vec::new(),
            events: VecDeque::new(),
        }
    }

    #[must_use]
    pub fn speaking(mut self, Dialect { master_address, is_reversed }: Dialect) -> Self {
        let is_controlling = self.direction == DIRECTION;
        self.second_address = master_address.map(|master| match is_controlling {
            true => master,
            false => std::mem::replace(&mut self.config.address, master),
        });
        self.direction ^= if is_reversed { DIRECTION } else { 0 };
        self
    }

    /// Starts our direction again from the status request. On standby it gets no further, and takes no data, so
    /// that the other end keeps its events for the channel in use.
    pub fn restart(&mut self, now: Instant, standby: Option<Duration>) {
        (self.phase, self.open, self.queued, self.misses) = (Phase::Status, None, None, 0);
        (self.standby, self.not_before) = (standby, now);
    }

    pub fn can_send(&self) -> bool {
        self.phase == Phase::Up && self.open.is_none() && self.queued.is_none()
    }

    /// Does nothing unless `can_send`.
    pub fn send(&mut self, asdu: AsduBytes) {
        if self.can_send() {
            self.queued = Some((request::USER_DATA, asdu));
        }
    }

    /// Does nothing unless `can_send`.
    pub fn test(&mut self) {
        if self.can_send() {
            self.queued = Some((request::TEST_LINK, AsduBytes::new()));
        }
    }

    /// Whether a request of ours is unanswered.
    pub fn is_waiting(&self) -> bool {
        self.open.is_some()
    }

    /// Whether a frame has begun to arrive.
    pub fn is_receiving(&self) -> bool {
        self.partial_until.is_some()
    }

    pub fn poll_event(&mut self) -> Option<Event> {
        self.events.pop_front()
    }

    pub fn deadline(&self) -> Option<Instant> {
        let has_request = self.phase != Phase::Up || self.queued.is_some();
        let primary = self.open.as_ref().map(|&(_, until)| until).or(has_request.then_some(self.not_before));
        earliest([primary, self.partial_until])
    }

    pub fn poll_transmit(&mut self, now: Instant, out: &mut Vec<u8>) {
        let start = out.len();
        out.append(&mut self.replies);
        if now < self.not_before || self.open.as_ref().is_some_and(|&(_, until)| now < until) {
            return;
        }
        let Some(frame) = self.open.take().map(|(frame, _)| frame).or_else(|| self.next_request()) else {
            return;
        };
        frame.encode(self.size, out);
        let until = now + time_on_wire(out.len() - start, self.baud) + self.config.reply_timeout;
        (self.open, self.latest) = (Some((frame, until)), until + time_on_wire(MAX_FRAME_LEN, self.baud));
    }

    fn next_request(&mut self) -> Option<Frame> {
        let uncounted = |function| (Control::request(function, None), AsduBytes::new());
        let (control, asdu) = match self.phase {
            Phase::Status => uncounted(request::LINK_STATUS),
            Phase::Reset => uncounted(request::RESET_LINK),
            Phase::Up if self.dfc && !self.queued.as_ref()?.1.is_empty() => uncounted(request::LINK_STATUS),
            Phase::Up => {
                let (function, asdu) = self.queued.take()?;
                self.fcb = !self.fcb;
                (Control::request(function, Some(!self.fcb)), asdu)
            }
        };
        Some(Frame { asdu, ..self.frame(control) })
    }

    fn frame(&self, control: Control) -> Frame {
        Frame::fixed(Control(control.0 | self.direction), self.config.address)
    }

    /// Call `poll_transmit` next, which makes the repeat.
    pub fn handle_timeout(&mut self, now: Instant) {
        if self.partial_until.take_if(|until| *until <= now).is_some() {
            self.reader.abandon_partial();
            self.read_frames(now);
        }
        let is_overdue = |&(_, until): &(Frame, Instant)| self.not_before < until && until <= now;
        if !self.open.as_ref().is_some_and(is_overdue) {
            return;
        }
        self.events.push_back(Event::Timeout);
        (self.misses, self.not_before) = (self.misses.saturating_add(1), now);
        if self.misses > self.config.repeats || self.standby.is_some() {
            self.events.extend((self.phase == Phase::Up).then_some(Event::Down));
            let may_be_reversed = std::mem::take(&mut self.has_heard_own_direction);
            self.events
                .extend((may_be_reversed && self.phase == Phase::Status).then_some(Event::OtherDirection));
            self.restart(now + self.standby.unwrap_or_default(), self.standby);
        }
    }

    pub fn handle_bytes(&mut self, now: Instant, bytes: &[u8]) {
        let was_receiving = self.is_receiving();
        self.reader.push(bytes);
        self.read_frames(now);
        self.partial_until = self.reader.has_partial().then(|| now + self.config.reply_timeout);
        // On a slow line our answer may be waiting behind a long frame of the other end's.
        let is_behind_frame = (was_receiving || self.is_receiving()) && !self.in_noise;
        if let Some((_, until)) = self.open.as_mut().filter(|_| is_behind_frame) {
            *until = (*until).max(now + self.config.reply_timeout).min(self.latest);
        }
    }

    fn read_frames(&mut self, now: Instant) {
        while let Some(received) = self.reader.poll() {
            match received {
                Received::Frame(frame) => self.handle_frame(now, frame),
                // E5 has no checksum, so it counts only where a frame could start.
                Received::SingleCharacter(SINGLE_CHARACTER)
                    if self.config.single_character && !self.in_noise =>
                {
                    self.handle_reply(now, Control::reply(reply::ACK, false, false));
                }
                Received::Noise(error) if !self.in_noise => {
                    self.in_noise = true;
                    self.events.push_back(Event::BadFrame(error));
                }
                _ => {}
            }
        }
        self.in_noise &= self.reader.has_partial();
    }

    fn handle_frame(&mut self, now: Instant, frame: Frame) {
        self.in_noise = false;
        let is_first_address = self.size == AddressSize::Zero || frame.address == self.config.address;
        let is_expected = self.second_address.map_or(is_first_address, |second| {
            frame.address == second || (is_first_address && !frame.control.is_request())
        });
        if frame.control.0 & DIRECTION == self.direction {
            // Most likely an echo of our own.
            self.has_heard_own_direction = true;
        } else if !is_expected {
            self.events.push_back(Event::OtherAddress(frame.address));
        } else if frame.control.is_request() {
            self.handle_request(frame);
        } else {
            self.labels_by_receiver = !is_first_address;
            self.handle_reply(now, frame.control);
        }
    }

    fn handle_request(&mut self, frame: Frame) {
        let address = if self.labels_by_receiver { self.config.address } else { frame.address };
        let is_new = frame.control.fcb().is_none_or(|fcb| self.peer_fcb != Some(fcb));
        let answer = match frame.control.function() {
            request::LINK_STATUS => Some(reply::LINK_STATUS),
            request::USER_DATA | request::USER_DATA_NO_REPLY if self.standby.is_some() => {
                return self.events.push_back(Event::DataOnStandby);
            }
            request::RESET_LINK => {
                // A reset counts as FCB 0, so the first new request has FCB 1.
                self.peer_fcb = Some(false);
                self.events.push_back(Event::ResetByPeer);
                Some(reply::ACK)
            }
            request::RESET_PROCESS | request::TEST_LINK => Some(reply::ACK),
            function @ (request::USER_DATA | request::USER_DATA_NO_REPLY) => {
                self.events.push_back(if is_new { Event::Asdu(frame.asdu) } else { Event::Timeout });
                (function == request::USER_DATA).then_some(reply::ACK)
            }
            _ => Some(reply::NOT_IMPLEMENTED),
        };
        self.peer_fcb = frame.control.fcb().or(self.peer_fcb);
        if let Some(answer) = answer.filter(|_| self.replies.len() < MAX_WAITING_REPLIES) {
            Frame { address, ..self.frame(Control::reply(answer, false, false)) }
                .encode(self.size, &mut self.replies);
        }
    }

    fn handle_reply(&mut self, now: Instant, control: Control) {
        let answer = control.function();
        let fits = |(asked, _): &mut (Frame, Instant)| match asked.control.function() {
            request::LINK_STATUS => matches!(answer, reply::LINK_STATUS | reply::ACK),
            _ => answer != reply::LINK_STATUS,
        };
        let Some((asked, _)) = self.open.take_if(fits) else { return };
        // If the first answer was only late, the second must not be taken for the answer to the next request.
        let copy_pause =
            if std::mem::take(&mut self.misses) > 0 { self.config.reply_timeout } else { Duration::ZERO };
        self.dfc = control.dfc();
        let is_busy = self.dfc || !matches!(answer, reply::ACK | reply::LINK_STATUS);
        self.not_before = now + copy_pause.max(if is_busy { BUSY_PAUSE } else { Duration::ZERO });
        match (asked.control.function(), answer, self.standby) {
            (request::LINK_STATUS, _, Some(pause)) => {
                self.not_before = now + pause;
                self.events.push_back(Event::Present);
            }
            (request::LINK_STATUS, ..) if self.phase == Phase::Status => self.phase = Phase::Reset,
            (request::RESET_LINK, reply::ACK, _) => {
                (self.phase, self.fcb) = (Phase::Up, true);
                self.events.push_back(Event::Up);
            }
            // A station without the test function has still shown that it listens.
            (request::TEST_LINK, reply::ACK | reply::NOT_IMPLEMENTED, _) => {
                self.events.push_back(Event::TestAnswered)
            }
            (request::USER_DATA, reply::BUSY, _) => self.queued = Some((request::USER_DATA, asked.asdu)),
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests;
