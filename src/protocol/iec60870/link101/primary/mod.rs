//! The primary station of an unbalanced line: one exchange at a time, shared fairly among its secondaries.

mod exchange;
mod link;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use exchange::Exchange;
use link::Link;
pub use link::{CLASS_2_PATIENCE, MAX_CLASS_1_RUN};

use crate::protocol::iec60870::asdu::AsduBytes;
use crate::protocol::iec60870::ft12::{AddressSize, Frame, FrameError, FrameReader, Received, time_on_wire};

/// After a timeout, stations that keep failing wait this many reply timeouts, so that the others keep their rate.
const PROBE_SPACING: u32 = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LinkConfig {
    pub address: u16,
    /// From the end of a request to the start of its reply, and for each pause inside the reply.
    pub reply_timeout: Duration,
    pub repeats: u8,
    /// The pause before polling a station that has no data.
    pub poll_interval: Duration,
    /// Whether E5 and A2 count as answers.
    pub single_character: bool,
}

/// What happened on one link.
#[derive(Clone, Debug, PartialEq, Eq)]
#[expect(clippy::large_enum_variant, reason = "an ASDU is not boxed, so that reading allocates nothing")]
pub enum Event {
    /// The link has been reset.
    Up,
    /// The repeats ran out. The link starts again by itself.
    Down,
    /// The answer to a poll: an ASDU, or none for "no data". `more` is ACD.
    Polled {
        /// The poll was for class 2, or the ASDU may be a late answer to one that was.
        class_2: bool,
        asdu: Option<AsduBytes>,
        more: bool,
        /// When the poll was first sent. The answer to a repeat is a copy of the one that was lost (F1).
        asked: Instant,
    },
    /// The answer to the status request of a link on standby.
    Present,
    Timeout,
    /// The first fault in what came while this link's reply was awaited.
    BadFrame(FrameError),
    /// An E5 came alone, but this link does not take it as an answer.
    IgnoredSingleCharacter,
    /// User data came out of turn, and no repeat will fetch it again.
    LostData,
}

#[derive(Debug)]
pub struct Master {
    size: AddressSize,
    baud: u32,
    links: Vec<Link>,
    reader: FrameReader,
    exchange: Option<Exchange>,
    /// Counts exchanges, to order links that are due at the same moment.
    turn: u64,
    /// Before this, a link that keeps failing is not asked while another is healthy.
    next_probe: Instant,
    /// The link whose E5 may still come late, and would then be taken for another's.
    overdue: Option<usize>,
    events: VecDeque<(usize, Event)>,
}

impl Master {
    /// Links are known by their places in `links`.
    pub fn new(
        now: Instant,
        size: AddressSize,
        baud: u32,
        links: impl IntoIterator<Item = LinkConfig>,
    ) -> Self {
        Self {
            size,
            baud,
            links: links.into_iter().map(|config| Link::new(now, config)).collect(),
            reader: FrameReader::new(size),
            exchange: None,
            turn: 0,
            next_probe: now,
            overdue: None,
            events: VecDeque::new(),
        }
    }

    /// Changes the links. One that comes with its former place goes on as it was.
    pub fn relink(&mut self, now: Instant, links: Vec<(LinkConfig, Option<usize>)>) {
        // A reply from a link that has gone is still awaited, so that the next request does not collide with it.
        let new_place = |old| links.iter().position(|&(_, former)| former == Some(old)).unwrap_or(usize::MAX);
        self.overdue = self.overdue.map(new_place);
        self.exchange.iter_mut().for_each(|exchange| exchange.link = new_place(exchange.link));
        let mut old: Vec<_> = self.links.drain(..).map(Some).collect();
        let link = |(config, former): (_, Option<usize>)| {
            former.and_then(|place| old.get_mut(place)?.take()).unwrap_or_else(|| Link::new(now, config))
        };
        self.links = links.into_iter().map(link).collect();
    }

    /// Starts a link again from the status request.
    pub fn restart(&mut self, place: usize) {
        if let Some(link) = self.links.get_mut(place) {
            link.restart();
        }
    }

    /// A link on standby only has its status asked for, with this pause between.
    pub fn set_standby(&mut self, now: Instant, place: usize, pause: Option<Duration>) {
        if let Some(link) = self.links.get_mut(place).filter(|link| link.standby != pause) {
            link.set_standby(now, pause);
        }
    }

    pub fn is_standby(&self, place: usize) -> bool {
        self.links.get(place).is_some_and(|link| link.standby.is_some())
    }

    /// Starts every link again at once, as on a port that has just been opened.
    pub fn restart_all(&mut self, now: Instant) {
        for link in &mut self.links {
            let standby = link.standby;
            *link = Link::new(now, link.config);
            link.standby = standby;
        }
        self.exchange = None;
    }

    pub fn poll_event(&mut self) -> Option<(usize, Event)> {
        self.events.pop_front()
    }

    pub fn deadline(&self) -> Option<Instant> {
        match &self.exchange {
            Some(exchange) => Some(exchange.deadline()),
            None => self.next_link().map(|(_, due)| due),
        }
    }

    /// Appends the next request, if one is due. `user_data` is asked for a link's ASDU at the moment when it can
    /// be sent, so that a time in it is fresh.
    pub fn poll_transmit(
        &mut self,
        now: Instant,
        out: &mut Vec<u8>,
        user_data: impl FnOnce(usize) -> Option<AsduBytes>,
    ) {
        if self.exchange.is_some() {
            return;
        }
        let Some((place, _)) = self.next_link().filter(|&(_, due)| due <= now) else { return };
        let Some(link) = self.links.get_mut(place) else { return };
        self.turn += 1;
        link.turn = self.turn;
        let start = out.len();
        link.request(now, || user_data(place)).encode(self.size, out);
        let sent = now + time_on_wire(out.len() - start, self.baud);
        self.exchange = Some(Exchange::new(place, sent, link.config.reply_timeout, self.baud));
        self.reader.clear();
    }

    pub fn handle_bytes(&mut self, now: Instant, bytes: &[u8]) {
        self.handle_timeout(now);
        self.reader.push(bytes);
        self.read_frames(now);
        if let Some(exchange) = &mut self.exchange {
            exchange.heard(now, self.reader.has_partial());
        }
    }

    pub fn handle_timeout(&mut self, now: Instant) {
        if self.exchange.as_ref().is_none_or(|exchange| now < exchange.deadline()) {
            return;
        }
        self.reader.abandon_partial();
        self.read_frames(now);
        let Some(exchange) = self.exchange.take() else { return };
        let (place, is_probe_waiting) = (exchange.link, self.links.iter().any(Link::keeps_failing));
        let Some(link) = self.links.get_mut(place) else { return };
        let mut emit = |event| self.events.push_back((place, event));
        if let Some(octet) = exchange.lone_single_character()
            && link.config.single_character
        {
            // An E5 names no station. If it could be another's, late, the request is made again.
            if self.overdue.take().is_none_or(|overdue| overdue == place) {
                link.handle_single_character(now, octet, emit);
            }
            return;
        }
        if exchange.lone_single_character().is_some() {
            emit(Event::IgnoredSingleCharacter);
        }
        let was_probe = link.keeps_failing();
        link.handle_silence(now, emit);
        // A probe that is waiting is put off only by another, or a neighbour's troubles could do so for ever.
        if was_probe || !is_probe_waiting {
            self.next_probe = now + link.config.reply_timeout * PROBE_SPACING;
        }
        self.overdue = link.config.single_character.then_some(place);
    }

    fn read_frames(&mut self, now: Instant) {
        while let Some(received) = self.reader.poll() {
            match (received, &mut self.exchange) {
                // A two-wire adapter echoes our own request.
                (Received::Frame(frame), _) if frame.control.is_request() => {}
                (Received::Frame(frame), _) => self.handle_frame(now, frame),
                (Received::SingleCharacter(octet), Some(exchange)) => {
                    let counts =
                        self.links.get(exchange.link).is_some_and(|link| link.config.single_character);
                    exchange.single_character(now, octet, counts);
                }
                (Received::Noise(error), Some(exchange)) => {
                    if exchange.noise() {
                        self.events.push_back((exchange.link, Event::BadFrame(error)));
                    }
                }
                (_, None) => {}
            }
        }
    }

    fn handle_frame(&mut self, now: Instant, frame: Frame) {
        let Some((place, link)) =
            self.links.iter_mut().enumerate().find(|(_, link)| link.config.address == frame.address)
        else {
            return;
        };
        let mut emit = |event| self.events.push_back((place, event));
        if self.exchange.as_ref().is_some_and(|exchange| exchange.link == place)
            && link.expects(frame.control)
        {
            self.exchange = None;
            link.handle_reply(now, frame, emit);
        } else if !frame.asdu.is_empty() && link.would_lose_data() {
            emit(Event::LostData);
        }
    }

    fn next_link(&self) -> Option<(usize, Instant)> {
        let any_healthy = self.links.iter().any(Link::is_healthy);
        let due = |link: &Link| {
            if any_healthy && link.keeps_failing() { link.due.max(self.next_probe) } else { link.due }
        };
        let (place, link) = self.links.iter().enumerate().min_by_key(|(_, link)| (due(link), link.turn))?;
        Some((place, due(link)))
    }
}
