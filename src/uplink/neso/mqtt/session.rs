//! One accepted connection: publishing, acknowledgements and keep-alive.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use bytes::BytesMut;

use super::Fault;
use super::payload::{self, Packer};
use super::selection::Selection;
use crate::host::clock::Now;
use crate::protocol::mqtt::{self, Limits, Outgoing};
use crate::site::{MqttSettings, MqttVersion};
use crate::uplink::neso::Outbox;

/// D13: publishing pauses while an answer has been awaited for this long.
const OVERDUE: Duration = Duration::from_secs(2);
/// Messages in flight. The largest site needs 9 for an Integrity set, and 7 a second.
const WINDOW: u16 = 32;

pub struct Session {
    pub began: Instant,
    pub last_heard: Now,
    /// The longest wait that a PUBACK has ended, until it is taken.
    pub acknowledged: Option<Duration>,
    version: MqttVersion,
    topic: String,
    keep_alive: Duration,
    dead_after: Duration,
    window: usize,
    packer: Packer,
    selection: Selection,
    last_id: u16,
    /// Packet ids and times of sending, oldest first. Payloads are not kept: nothing is sent twice (N6).
    in_flight: VecDeque<(u16, Instant)>,
    /// Those that a later one's PUBACK has overtaken, with when that came. They say nothing against the link.
    passed_over: VecDeque<(u16, Instant)>,
    /// When each unanswered ping fell due. It counts from then even if a blocked socket holds it back.
    pings: VecDeque<Instant>,
    ping_waits: bool,
    last_sent: Instant,
    congested: bool,
    /// While congested, a ping asks whether the server has only dropped the messages that are overdue.
    next_probe: Instant,
    /// It has answered, so one message may go, whose PUBACK would pass over them.
    may_probe: bool,
}

impl Session {
    pub fn new(now: Now, settings: &MqttSettings, limits: Limits) -> Result<Self, Fault> {
        let topic = payload::topic(&settings.client_id, settings.encoding);
        let packet_size = limits.packet_size.and_then(|size| size.try_into().ok()).unwrap_or(usize::MAX);
        let packer =
            Packer::new(settings.encoding, packet_size.saturating_sub(mqtt::publish_overhead(&topic)))
                .ok_or(Fault::Unsuitable("has a maximum packet size too small for one value"))?;
        let window = limits.receive_maximum.map_or(WINDOW, |most| most.min(WINDOW));
        if window == 0 {
            return Err(Fault::Protocol("a receive maximum of 0".into()));
        }
        // Pinging sooner than the server asks is allowed, and finds a dead link sooner.
        let keep_alive = match limits.keep_alive {
            Some(seconds @ 1..) => settings.keep_alive.min(Duration::from_secs(seconds.into())),
            _ => settings.keep_alive,
        };
        Ok(Self {
            began: now.instant,
            last_heard: now,
            acknowledged: None,
            version: settings.version,
            topic,
            keep_alive,
            dead_after: settings.dead_after,
            window: window.into(),
            packer,
            selection: Selection::new(now.instant),
            last_id: 0,
            in_flight: VecDeque::new(),
            passed_over: VecDeque::new(),
            pings: VecDeque::new(),
            ping_waits: false,
            last_sent: now.instant,
            congested: false,
            next_probe: now.instant,
            may_probe: false,
        })
    }

    pub fn is_congested(&self) -> bool {
        self.congested
    }

    /// False for an answer to nothing, which is ignored: it does no harm, and a disconnect counts against S3.
    pub fn handle_puback(&mut self, now: Now, id: u16) -> bool {
        self.last_heard = now;
        let has_id = |&(sent, _): &(u16, Instant)| sent == id;
        let Some(index) = self.in_flight.iter().position(has_id) else {
            let late = self.passed_over.iter().position(has_id);
            return late.and_then(|index| self.passed_over.remove(index)).is_some();
        };
        self.passed_over.extend(self.in_flight.drain(..index).map(|(id, _)| (id, now.instant)));
        self.acknowledged =
            self.acknowledged.max(self.in_flight.pop_front().map(|(_, sent)| now.instant - sent));
        true
    }

    /// True if a message that was passed over has now waited too long, and counts as rejected.
    pub fn give_up_one(&mut self, now: Instant) -> bool {
        self.passed_over.pop_front_if(|(_, since)| *since + OVERDUE <= now).is_some()
    }

    /// The message may have held a change of state, without which the server has the wrong state.
    pub fn handle_rejection(&mut self, now: Instant) {
        self.selection.sweep_soon(now);
    }

    pub fn handle_pong(&mut self, now: Now) {
        self.pings.pop_front();
        self.may_probe = self.congested && !self.in_flight.is_empty();
        // A list with no analogues may have nothing else to send.
        if self.may_probe {
            self.selection.sweep_now();
        }
        self.last_heard = now;
    }

    pub fn handle_timeout(&mut self, now: Instant) -> Result<(), Fault> {
        let waited = self.waiting_since().map(|since| now - since);
        if waited.is_some_and(|waited| waited >= self.dead_after) {
            return Err(Fault::Unacknowledged);
        }
        self.congested = waited.is_some_and(|waited| waited >= OVERDUE);
        self.may_probe &= self.congested;
        if now - self.last_sent >= self.keep_alive || self.probe_due().is_some_and(|due| due <= now) {
            self.next_probe = now + OVERDUE;
            self.pings.push_back(now);
            self.ping_waits = true;
            self.last_sent = now;
        }
        self.selection.handle_timeout(now);
        Ok(())
    }

    pub fn deadline(&self) -> Instant {
        let patience = if self.congested { self.dead_after } else { self.dead_after.min(OVERDUE) };
        let answer = self.waiting_since().and_then(|since| since.checked_add(patience));
        let routine = self.selection.deadline().min(self.last_sent + self.keep_alive);
        let given_up = self.passed_over.front().map(|&(_, since)| since + OVERDUE);
        [answer, given_up, self.probe_due()].into_iter().flatten().fold(routine, Instant::min)
    }

    fn probe_due(&self) -> Option<Instant> {
        (self.congested && self.pings.is_empty()).then_some(self.next_probe)
    }

    /// Writes at most one packet, so that values are stamped no sooner than the socket can take them.
    pub fn transmit(
        &mut self,
        now: Instant,
        outbox: &mut Outbox<'_>,
        out: &mut BytesMut,
    ) -> Result<(), Fault> {
        if std::mem::take(&mut self.ping_waits) {
            return Ok(mqtt::write(self.version, Outgoing::Ping, out)?);
        }
        if (self.congested && !self.may_probe) || self.in_flight.len() + self.passed_over.len() >= self.window
        {
            return Ok(());
        }
        while self.packer.has_room()
            && let Some((report, cause)) = self.selection.next(outbox)
        {
            self.packer.push(&report, cause);
        }
        let Some(payload) = self.packer.finish() else { return Ok(()) };
        self.may_probe = false;
        let id = self.next_id();
        self.in_flight.push_back((id, now));
        self.last_sent = now;
        Ok(mqtt::write(self.version, Outgoing::Publish { topic: &self.topic, id, payload }, out)?)
    }

    fn next_id(&mut self) -> u16 {
        loop {
            self.last_id = self.last_id.checked_add(1).unwrap_or(1);
            if self.in_flight.iter().chain(&self.passed_over).all(|&(id, _)| id != self.last_id) {
                return self.last_id;
            }
        }
    }

    fn waiting_since(&self) -> Option<Instant> {
        crate::host::clock::earliest([
            self.in_flight.front().map(|&(_, sent)| sent),
            self.pings.front().copied(),
        ])
    }
}
