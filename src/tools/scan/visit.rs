//! Brings one link up and interrogates it.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use super::evidence::{self, Evidence, Station};
use super::hearing::Echoes;
use super::link;
use super::questions::{Ground, Question, Questions};
use super::{Options, Target};
use crate::host::clock::earliest;
use crate::protocol::iec60870::asdu::{AsduBytes, Widths};
use crate::protocol::iec60870::controlling::{Controlling, Event};
use crate::protocol::iec60870::ft12::{
    AddressSize, FrameReader, MAX_FRAME_LEN, Received, SINGLE_CHARACTER, request, time_on_wire,
};

/// However long a station goes on answering, or emptying its events, one question ends after this.
const LONGEST_ANSWER: Duration = Duration::from_mins(5);
const LONGEST_BACKLOG: Duration = Duration::from_mins(1);
/// Times that a link may fail before we leave it.
const MAX_FAILURES: u8 = 3;

/// A link that answered.
#[derive(Clone, Debug)]
pub struct Found {
    /// None for IEC 104.
    pub target: Option<Target>,
    /// The best, then any that fit as well. Empty if there are no stations.
    pub widths: Vec<Widths>,
    pub stations: BTreeMap<u16, Station>,
    pub takes_broadcast: bool,
    pub sends_single_character: bool,
}

#[derive(Debug)]
struct Open {
    question: Question,
    asked: Instant,
    /// Interrogations that have been confirmed and not terminated.
    running: usize,
}

#[derive(Debug)]
pub struct Visit {
    pub target: Option<Target>,
    link: Controlling,
    evidence: Evidence,
    questions: Questions,
    open: Option<Open>,
    unsent: Option<AsduBytes>,
    until: Instant,
    reply_timeout: Duration,
    /// For the longest frame.
    frame_time: Duration,
    failures: u8,
    /// Watches for what the link itself passes over.
    reader: FrameReader,
    echoes: Echoes,
    sends_single_character: bool,
    /// The station makes requests, so it is balanced.
    pub spoke_unasked: bool,
    /// A balanced station has also used this link address.
    pub other_address: Option<u16>,
    pub came_up: bool,
    pub is_over: bool,
}

impl Visit {
    pub fn new(now: Instant, target: Option<Target>, options: &Options) -> Self {
        let reply_timeout = options.reply_timeout;
        let frame_time = time_on_wire(MAX_FRAME_LEN, target.map_or(9600, |target| target.speed.baud));
        Self {
            target,
            link: link::open(now, target, reply_timeout),
            evidence: Evidence::new(if target.is_some() { &options.widths } else { &[Widths::IEC104] }),
            questions: Questions::new(options, target.map(|target| target.address)),
            open: None,
            unsent: None,
            until: now + if target.is_some() { reply_timeout * 5 + frame_time } else { reply_timeout * 2 },
            reply_timeout,
            frame_time,
            failures: 0,
            reader: FrameReader::new(target.map_or(AddressSize::Zero, |target| target.size)),
            echoes: Echoes::default(),
            sends_single_character: false,
            spoke_unasked: false,
            other_address: None,
            came_up: false,
            is_over: false,
        }
    }

    pub fn deadline(&self) -> Option<Instant> {
        earliest([Some(self.until), self.link.deadline()])
    }

    pub fn poll_transmit(&mut self, now: Instant, out: &mut Vec<u8>) {
        let (start, was_waiting) = (out.len(), self.unsent.is_some());
        self.link.poll_transmit(now, out, |_| self.unsent.take());
        if let Some(sent) = out.get(start..).filter(|sent| !sent.is_empty()) {
            self.echoes.expect(sent);
        }
        if let Some(open) = self.open.as_ref().filter(|_| was_waiting && self.unsent.is_none()) {
            self.until = now + self.patience(open.question.ground);
        }
    }

    /// An answer that comes later still counts, since it names its station.
    fn patience(&self, ground: Ground) -> Duration {
        self.frame_time
            + match ground {
                Ground::Guess => self.reply_timeout / 4,
                Ground::Broadcast => self.reply_timeout,
                Ground::Heard => self.reply_timeout * 5,
            }
    }

    pub fn handle_bytes(&mut self, now: Instant, bytes: &[u8]) {
        self.watch(bytes);
        self.link.handle_bytes(now, bytes);
        self.take_events(now);
    }

    fn watch(&mut self, bytes: &[u8]) {
        let Some(target) = self.target.filter(|target| !target.balanced) else {
            return self.sends_single_character |= bytes == [SINGLE_CHARACTER];
        };
        self.reader.push(bytes);
        while let Some(received) = self.reader.poll() {
            match received {
                Received::SingleCharacter(_) => self.sends_single_character = true,
                Received::Frame(frame) if frame.control.is_request() && frame.address == target.address => {
                    let mut octets = Vec::new();
                    frame.encode(target.size, &mut octets);
                    let is_poll = matches!(frame.control.function(), request::CLASS_1 | request::CLASS_2);
                    self.spoke_unasked |= self.echoes.take(&octets).is_none() && !is_poll;
                }
                _ => {}
            }
        }
    }

    pub fn handle_timeout(&mut self, now: Instant) {
        self.link.handle_timeout(now);
        self.take_events(now);
        if now < self.until {
            return;
        }
        // A link that will not take a question gets no other.
        let question = (self.came_up && self.unsent.is_none()).then(|| self.questions.next(&self.evidence));
        self.open = question.flatten().map(|question| Open { question, asked: now, running: 0 });
        self.unsent = self.open.as_ref().and_then(|open| open.question.asdu());
        self.until = now + self.patience(Ground::Heard) * 3;
        self.is_over |= self.open.is_none();
    }

    fn take_events(&mut self, now: Instant) {
        while let Some((_, event)) = self.link.poll_event(now) {
            match event {
                Event::Up if !self.came_up => {
                    // An end of initialisation or a cycle may come first, and spare most guesses.
                    (self.came_up, self.until) = (true, now + self.patience(Ground::Guess));
                }
                Event::Down => {
                    self.failures = self.failures.saturating_add(1);
                    self.is_over |= self.target.is_none() || self.failures >= MAX_FAILURES;
                }
                Event::OtherAddress(address) => self.other_address = Some(address),
                Event::Asdu { asdu, .. } => self.handle_asdu(now, &asdu),
                _ => {}
            }
        }
    }

    fn handle_asdu(&mut self, now: Instant, asdu: &[u8]) {
        let (short, long) = (self.patience(Ground::Guess), self.patience(Ground::Heard));
        let open = self.open.as_mut().filter(|_| self.unsent.is_none());
        let question = open.as_ref().map(|open| open.question);
        let broadcast = question.filter(|question| question.ground == Ground::Broadcast);
        self.evidence.add(asdu, broadcast.map(|question| question.widths));
        let Some(open) = open else { return };
        if evidence::is_termination(asdu) {
            open.running = open.running.saturating_sub(1);
            // After a broadcast another common address may have its turn.
            let pause = if open.running == 0 { short } else { long };
            self.until = (now + pause).min(open.asked + LONGEST_ANSWER);
        } else if evidence::is_answer(asdu) {
            let is_confirmation = asdu.first().is_some_and(|&type_id| type_id > 40);
            open.running = (open.running + usize::from(is_confirmation)).max(1);
            self.until = (now + long).min(open.asked + LONGEST_ANSWER);
        } else if evidence::is_refusal(asdu) && open.running == 0 && broadcast.is_none() {
            self.until = now;
        } else if evidence::is_event(asdu) && open.question.ground == Ground::Heard {
            self.until = self.until.max((now + short).min(open.asked + LONGEST_BACKLOG));
        }
    }

    /// The common address being guessed, and how long the rest would take if all were ignored.
    pub fn guessing(&self) -> Option<(u16, Duration)> {
        let question = self.open.as_ref()?.question;
        let left = self.patience(Ground::Guess) * u32::try_from(self.questions.left).ok()?;
        (question.ground == Ground::Guess).then_some((question.address, left))
    }

    pub fn found(&self) -> Found {
        let mut best = self.evidence.best();
        best.retain(|reading| !reading.stations.is_empty());
        Found {
            target: self.target,
            widths: best.iter().map(|reading| reading.widths).collect(),
            stations: best.first().map(|reading| reading.stations.clone()).unwrap_or_default(),
            takes_broadcast: best.first().is_some_and(|reading| reading.takes_broadcast),
            sends_single_character: self.sends_single_character,
        }
    }
}
