//! One port: what the driver does with its line, and the time that octets take.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::plant::{Channel, PlantLink};
use super::{Frame, ms};
use crate::host::clock::{Now, earliest};
use crate::points::Database;
use crate::site::{LineMode, LineSettings};
use crate::source::iec60870::SharedLine;
use crate::source::iec60870::driver::REOPEN_PAUSE;
use crate::source::iec60870::line::HUNG;

/// Changes a reply to a poll on its way, given the request. None loses it.
pub type Tamper = Box<dyn FnMut(&Frame, Frame) -> Option<Frame>>;

type Queue = VecDeque<(Instant, Vec<u8>)>;

pub struct Wire {
    pub line: SharedLine,
    /// Nothing gets through, and nobody is told. TCP holds what a serial line loses.
    pub cut: bool,
    /// The port fails, and does not open.
    pub unplugged: bool,
    /// In each direction.
    /// For this long after it has sent, the outstation hears nothing.
    pub deaf_for: Duration,
    hears_from: Instant,
    pub latency: Duration,
    pub tamper: Tamper,
    /// The IEC 101 frames that we have sent.
    pub requests: Vec<(Instant, Frame)>,
    pub openings: usize,
    /// The line sleeps until the deadline that it last gave, whatever other lines do meanwhile.
    pub wakes: Option<Instant>,
    opens: Option<Instant>,
    channels: Vec<Channel>,
    plant_link: PlantLink,
    outward: Queue,
    inward: Queue,
}

impl Wire {
    pub fn new(now: Instant, line: SharedLine, channels: Vec<Channel>) -> Self {
        let plant_link = PlantLink::new(now, line.borrow().settings, &channels);
        Self {
            line,
            cut: false,
            unplugged: false,
            deaf_for: Duration::ZERO,
            hears_from: now,
            latency: ms(1),
            tamper: Box::new(|_, reply| Some(reply)),
            requests: Vec::new(),
            openings: 0,
            wakes: None,
            opens: Some(now),
            channels,
            plant_link,
            outward: Queue::new(),
            inward: Queue::new(),
        }
    }

    /// Takes on the line that a reload has left for this port.
    pub fn reload(&mut self, now: Instant, line: &SharedLine) {
        if !SharedLine::ptr_eq(&self.line, line) {
            (self.line, self.opens) = (line.clone(), Some(now));
        }
        self.wakes = Some(now);
    }

    /// Makes the outstation take on its plant's link settings.
    pub fn restart_plant_link(&mut self, now: Instant) {
        self.plant_link = PlantLink::new(now, self.line.borrow().settings, &self.channels);
    }

    /// Puts octets in among those of the outstation.
    pub fn inject(&mut self, now: Instant, bytes: &[u8]) {
        self.inward.push_front((now, bytes.to_vec()));
    }

    fn is_blocked(&self) -> bool {
        self.cut || self.unplugged || !self.plant_link.is_listening()
    }

    pub fn deadline(&self, now: Instant) -> Option<Instant> {
        let arrival = |queue: &Queue| queue.front().map(|&(at, _)| at).filter(|_| !self.is_blocked());
        let plant_link = self.plant_link.deadline(now);
        earliest([self.wakes, self.opens, plant_link, arrival(&self.outward), arrival(&self.inward)])
    }

    pub fn step(&mut self, now: Now, database: &mut Database) {
        let settings = self.line.borrow().settings;
        let is_tcp = matches!(settings.mode, LineMode::Iec104(_));
        if self.opens.take_if(|at| *at <= now.instant).is_some() && !self.unplugged {
            if is_tcp {
                self.plant_link = PlantLink::new(now.instant, settings, &self.channels);
                (self.outward, self.inward) = Default::default();
            }
            self.line.borrow_mut().handle_opened(now.instant);
            (self.openings, self.wakes) = (self.openings + 1, Some(now.instant));
        }
        if self.unplugged && self.opens.is_none() {
            self.close(now, Some("unplugged".into()));
        }
        let is_blocked = self.is_blocked();
        if is_blocked && !is_tcp {
            (self.outward, self.inward) = Default::default();
        }
        let arrived = |queue: &mut Queue| -> Vec<u8> {
            let next = || queue.pop_front_if(|(at, _)| !is_blocked && *at <= now.instant);
            std::iter::from_fn(next).flat_map(|(_, bytes)| bytes).collect()
        };
        let (asked, received) = (arrived(&mut self.outward), arrived(&mut self.inward));
        if self.plant_link.is_listening() && !(is_tcp && self.opens.is_some()) {
            self.step_plant_link(now, settings, &asked);
        }
        if !received.is_empty() {
            self.hears_from = now.instant + self.deaf_for;
        }
        let received = if self.opens.is_none() { &received[..] } else { &[] };
        if !received.is_empty() || self.wakes.is_some_and(|at| at <= now.instant) {
            self.step_line(now, received, database);
        }
    }

    fn step_plant_link(&mut self, now: Now, settings: LineSettings, asked: &[u8]) {
        let size = settings.link_address_size;
        let Some(mut bytes) = self.plant_link.step(now, asked) else {
            return self.close(now, Some("closed by the other end".into()));
        };
        if let (LineMode::Unbalanced, Ok((reply, _)), Some((_, request))) =
            (settings.mode, Frame::parse(&bytes, size), self.requests.last())
        {
            bytes.clear();
            (self.tamper)(request, reply).inspect(|reply| reply.encode(size, &mut bytes));
        }
        send(&mut self.inward, now.instant + self.latency, settings, &bytes);
    }

    fn step_line(&mut self, now: Now, received: &[u8], database: &mut Database) {
        let (mut line, mut out) = (self.line.borrow_mut(), Vec::new());
        line.step(now, received, &mut out, database);
        let (settings, reason) = (line.settings, line.must_close(now.instant).map(String::from));
        self.wakes = line.deadline();
        drop(line);
        if let (Some(reason), None) = (reason, self.opens) {
            return self.close(now, (reason != HUNG).then_some(reason));
        }
        if now.instant >= self.hears_from {
            send(&mut self.outward, now.instant + self.latency, settings, &out);
        }
        while let Ok((frame, length)) = Frame::parse(&out, settings.link_address_size) {
            self.requests.extend(frame.control.is_request().then_some((now.instant, frame)));
            out.drain(..length);
        }
    }

    fn close(&mut self, now: Now, fault: Option<String>) {
        self.line.borrow_mut().handle_closed(fault);
        (self.opens, self.wakes) = (Some(now.instant + REOPEN_PAUSE), self.line.borrow().deadline());
    }
}

/// In lumps, as from a USB adapter, behind whatever is still on its way.
fn send(queue: &mut Queue, start: Instant, settings: LineSettings, bytes: &[u8]) {
    for lump in bytes.chunks(16) {
        let free = queue.back().map_or(start, |&(at, _)| at.max(start));
        queue.push_back((free + settings.time_on_wire(lump.len()), lump.to_vec()));
    }
}
