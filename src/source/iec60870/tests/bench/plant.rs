//! The outstation on each wire. The channels of one station share its points and its events.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;
use std::time::{Duration, Instant};

use super::{Cause, Class, Header, Outstation, asdu};
use crate::host::clock::{Now, earliest};
use crate::protocol::iec60870::link101::balanced::{self, Balanced};
use crate::protocol::iec60870::link101::primary::LinkConfig;
use crate::protocol::iec60870::link101::secondary::{self, Secondary, User};
use crate::protocol::iec60870::session104::{self, Role, Session};
use crate::protocol::iec60870::timers::Timers;
use crate::site::{LineMode, LineSettings};

pub type Change = Box<dyn FnMut(Header, asdu::AsduBytes) -> Option<asdu::AsduBytes>>;

pub struct Plant {
    pub station: Outstation,
    pub change: Change,
    pub commands: Vec<(Now, asdu::AsduBytes)>,
    /// Class 1 data that is already made, and goes ahead of all but confirmations.
    pub queued: VecDeque<asdu::AsduBytes>,
    /// Of its IEC 104 server.
    pub k: u16,
    /// The least time between two ASDUs that it sends unasked.
    pub pace: Duration,
    /// The reply timeout of its balanced link, and how often it repeats.
    pub repeats: (Duration, u8),
    /// The channel that was started last, which gets what it sends unasked.
    pub active: usize,
}

/// One channel of a plant.
#[derive(Clone)]
pub struct Channel {
    pub plant: Rc<RefCell<Plant>>,
    pub number: usize,
    pub link_address: u16,
}

impl User for Channel {
    fn is_listening(&self) -> bool {
        self.plant.borrow().station.user.is_listening()
    }

    fn is_full(&self) -> bool {
        self.plant.borrow().station.user.is_full()
    }

    fn has_class_1(&self) -> bool {
        let plant = self.plant.borrow();
        plant.station.user.has_class_1() || !plant.queued.is_empty()
    }

    fn handle_asdu(&mut self, now: Now, asdu: &[u8]) {
        let mut plant = self.plant.borrow_mut();
        plant.commands.push((now, asdu.try_into().unwrap()));
        plant.station.user.handle_asdu(now, asdu);
    }

    fn poll_asdu(&mut self, now: Now, class: Class) -> Option<asdu::AsduBytes> {
        let mut plant = self.plant.borrow_mut();
        let widths = plant.station.application().settings().widths;
        let header = |asdu: &asdu::AsduBytes| Header::parse(asdu, widths).unwrap();
        let mut next = plant.station.user.poll_asdu(now, class);
        if class == Class::One && next.as_ref().is_none_or(|asdu| header(asdu).cause != Cause::CONFIRMATION) {
            plant.queued.extend(next);
            next = plant.queued.pop_front();
        }
        next.and_then(|asdu| (plant.change)(header(&asdu), asdu))
    }
}

impl Channel {
    fn next_unasked(&mut self, now: Now, not_before: &mut Instant) -> Option<asdu::AsduBytes> {
        if self.plant.borrow().active != self.number || now.instant < *not_before {
            return None;
        }
        let mut asdu = None;
        while asdu.is_none() && self.has_class_1() {
            asdu = self.poll_asdu(now, Class::One);
        }
        let asdu = asdu.or_else(|| self.poll_asdu(now, Class::Two))?;
        *not_before = now.instant + self.plant.borrow().pace;
        Some(asdu)
    }
}

pub enum PlantLink {
    Polled(secondary::Line<Channel>),
    Balanced(Box<Balanced>, Channel, Instant),
    Server(Box<Session>, Channel, Instant),
}

impl PlantLink {
    pub fn new(now: Instant, line: LineSettings, channels: &[Channel]) -> Self {
        let (size, first) = (line.link_address_size, channels[0].clone());
        match line.mode {
            LineMode::Unbalanced => {
                let stations = channels.iter().map(|each| Secondary::new(each.link_address, each.clone()));
                Self::Polled(secondary::Line::new(size, stations))
            }
            LineMode::Balanced => {
                let (reply_timeout, repeats) = first.plant.borrow().repeats;
                let config = LinkConfig {
                    address: first.link_address,
                    reply_timeout,
                    repeats,
                    poll_interval: Duration::ZERO,
                    single_character: false,
                };
                Self::Balanced(
                    Box::new(Balanced::new(now, size, line.baud, config, false).speaking(line.dialect)),
                    first,
                    now,
                )
            }
            LineMode::Iec104(_) => {
                let timers = Timers { k: first.plant.borrow().k, ..Timers::default() };
                Self::Server(Box::new(Session::new(Role::Server, timers, now)), first, now)
            }
        }
    }

    pub fn deadline(&self, now: Instant) -> Option<Instant> {
        let (link, channel, not_before) = match self {
            Self::Polled(line) => return line.deadline(),
            Self::Balanced(link, channel, not_before) => (link.deadline(), channel, not_before),
            Self::Server(session, channel, not_before) => (session.deadline(), channel, not_before),
        };
        let cycle = channel.plant.borrow_mut().station.application().deadline();
        earliest([link, cycle, Some(*not_before)].map(|at| at.filter(|at| *at > now)))
    }

    pub fn is_listening(&self) -> bool {
        match self {
            Self::Polled(_) => true,
            Self::Balanced(_, channel, _) | Self::Server(_, channel, _) => channel.is_listening(),
        }
    }

    /// Gives what it sends, or None if it closes the connection.
    pub fn step(&mut self, now: Now, bytes: &[u8]) -> Option<Vec<u8>> {
        let mut out = Vec::new();
        match self {
            Self::Polled(line) => {
                if bytes.is_empty() {
                    line.handle_timeout(now)
                } else {
                    line.handle_bytes(now, bytes)
                }
                line.poll_transmit(&mut out);
            }
            Self::Balanced(link, channel, not_before) => {
                if !bytes.is_empty() {
                    link.handle_bytes(now.instant, bytes);
                }
                link.handle_timeout(now.instant);
                while let Some(event) = link.poll_event() {
                    match event {
                        balanced::Event::ResetByPeer => channel.plant.borrow_mut().active = channel.number,
                        balanced::Event::Asdu(asdu) => channel.handle_asdu(now, &asdu),
                        _ => {}
                    }
                }
                if let Some(asdu) = link.can_send().then(|| channel.next_unasked(now, not_before)).flatten() {
                    link.send(asdu);
                }
                link.poll_transmit(now.instant, &mut out);
            }
            Self::Server(session, channel, not_before) => {
                session.handle_bytes(now.instant, bytes);
                session.handle_timeout(now.instant);
                while let Some(event) = session.poll_event() {
                    match event {
                        session104::Event::Started => channel.plant.borrow_mut().active = channel.number,
                        session104::Event::Asdu(asdu) => channel.handle_asdu(now, &asdu),
                        session104::Event::Closed(_) => return None,
                        _ => {}
                    }
                }
                while session.can_send()
                    && let Some(asdu) = channel.next_unasked(now, not_before)
                {
                    session.send_asdu(now.instant, &asdu).unwrap();
                }
                session.poll_transmit(now.instant, &mut out);
            }
        }
        Some(out)
    }
}
