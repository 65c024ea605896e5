//! One connection: starting and stopping, flow control and supervision.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::window::{Received, Sent};
use super::{Apdu, ApduReader, Control, Error, MAX_APDU_LEN, MAX_ASDU_LEN, SEQUENCE_MODULUS, SendError};
use crate::host::clock::earliest;
use crate::protocol::iec60870::asdu::AsduBytes;
use crate::protocol::iec60870::timers::Timers;

/// Octets that may wait to be transmitted, on top of a full window.
const MAX_WAITING_REPLIES: usize = 64 * 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The controlling station, which starts and stops data transfer.
    Client,
    Server,
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[expect(clippy::large_enum_variant, reason = "a box would cost an allocation for each frame")]
pub enum Event {
    Started,
    Stopped,
    Asdu(AsduBytes),
    TestConfirmed,
    /// The last event. The caller closes the socket.
    Closed(Error),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Stopped,
    /// We sent STARTDT act at this time.
    Starting(Instant),
    Started,
    /// We sent STOPDT act at this time.
    Stopping(Instant),
    /// We owe STOPDT con, once our frames are acknowledged.
    Draining,
    Closed,
}

/// After each `handle_*`, the caller takes every event, sends what it has, and calls `poll_transmit`.
#[derive(Debug)]
pub struct Session {
    role: Role,
    is_lenient: bool,
    timers: Timers,
    state: State,
    reader: ApduReader,
    sent: Sent,
    received: Received,
    last_heard: Instant,
    test_sent: Option<Instant>,
    outgoing: Vec<u8>,
    events: VecDeque<Event>,
}

impl Session {
    /// A connection that has just been made, with data transfer stopped.
    pub fn new(role: Role, timers: Timers, now: Instant) -> Self {
        let [k, w] = [timers.k, timers.w].map(|frames| frames.clamp(1, SEQUENCE_MODULUS - 1));
        Self {
            role,
            is_lenient: false,
            timers: Timers { k, w, ..timers },
            state: State::Stopped,
            reader: ApduReader::default(),
            sent: Sent::default(),
            received: Received::default(),
            last_heard: now,
            test_sent: None,
            outgoing: Vec::new(),
            events: VecDeque::new(),
        }
    }

    /// Takes a first I-frame that is numbered 1, or that comes ahead of STARTDT con, as some stations send it.
    #[must_use]
    pub fn lenient(mut self) -> Self {
        (self.is_lenient, self.received.may_start_at_1) = (true, true);
        self
    }

    /// Sends STARTDT act, if this is a stopped client.
    pub fn start(&mut self, now: Instant) {
        if (self.role, self.state) == (Role::Client, State::Stopped) {
            self.send_control(Control::StartAct);
            self.state = State::Starting(now);
        }
    }

    /// Sends STOPDT act, if this is a started client.
    pub fn stop(&mut self, now: Instant) {
        if (self.role, self.state) == (Role::Client, State::Started) {
            self.acknowledge();
            self.send_control(Control::StopAct);
            self.state = State::Stopping(now);
        }
    }

    /// Sends TESTFR act, unless one is still unanswered.
    pub fn test(&mut self, now: Instant) {
        if self.state != State::Closed && self.test_sent.is_none() {
            self.send_control(Control::TestAct);
            self.test_sent = Some(now);
        }
    }

    pub fn is_started(&self) -> bool {
        self.state == State::Started
    }

    pub fn is_stopped(&self) -> bool {
        self.state == State::Stopped
    }

    /// Whether a TESTFR act of ours is unanswered.
    pub fn is_testing(&self) -> bool {
        self.test_sent.is_some()
    }

    pub fn can_send(&self) -> bool {
        self.is_started() && self.sent.outstanding() < self.timers.k
    }

    /// How many of our I-frames are unacknowledged.
    pub fn outstanding(&self) -> u16 {
        self.sent.outstanding()
    }

    /// Its number, and when it was sent.
    pub fn oldest_unacknowledged(&self) -> Option<(u16, Instant)> {
        self.sent.oldest()
    }

    /// When the last whole frame came, or else when the connection was made.
    pub fn last_heard(&self) -> Instant {
        self.last_heard
    }

    pub fn send_asdu(&mut self, now: Instant, asdu: &[u8]) -> Result<(), SendError> {
        if !(1..=MAX_ASDU_LEN).contains(&asdu.len()) {
            return Err(SendError::Length(asdu.len()));
        }
        if !self.can_send() {
            return Err(SendError::NoRoom);
        }
        let (send, receive) = (self.sent.push(now), self.received.acknowledge());
        Apdu::Information { send, receive, asdu }.write(&mut self.outgoing);
        Ok(())
    }

    pub fn handle_bytes(&mut self, now: Instant, bytes: &[u8]) {
        if self.state == State::Closed {
            return;
        }
        let mut reader = std::mem::take(&mut self.reader);
        match reader.read(bytes, |apdu| self.handle_apdu(now, apdu)) {
            Ok(()) => self.reader = reader,
            Err(error) => self.close(error),
        }
    }

    pub fn handle_timeout(&mut self, now: Instant) {
        if self.state == State::Closed {
            return;
        }
        if let Some((_, error)) = self.awaited().filter(|&(since, _)| elapsed(since, self.timers.t1, now)) {
            return self.close(error);
        }
        self.acknowledge_if_due(now);
        if elapsed(self.last_heard, self.timers.t3, now) {
            self.test(now);
        }
    }

    /// None once closed.
    pub fn deadline(&self) -> Option<Instant> {
        let Timers { t1, t2, t3, .. } = self.timers;
        earliest([
            self.awaited().and_then(|(since, _)| since.checked_add(t1)),
            self.received.since.and_then(|since| since.checked_add(t2)),
            self.last_heard.checked_add(t3).filter(|_| self.test_sent.is_none()),
        ])
        .filter(|_| self.state != State::Closed)
    }

    /// Appends all that is to be sent. A caller whose socket is full stops calling, which bounds its buffer.
    pub fn poll_transmit(&mut self, now: Instant, out: &mut Vec<u8>) {
        if self.state != State::Closed {
            self.acknowledge_if_due(now);
        }
        out.append(&mut self.outgoing);
    }

    pub fn poll_event(&mut self) -> Option<Event> {
        self.events.pop_front()
    }

    fn handle_apdu(&mut self, now: Instant, apdu: Apdu<'_>) -> Result<(), Error> {
        self.last_heard = now;
        match apdu {
            Apdu::Information { send, receive, asdu } => {
                match self.state {
                    State::Starting(_) if self.is_lenient => self.enter(State::Started, Event::Started),
                    State::Stopped | State::Starting(_) => return Err(Error::NotStarted),
                    _ => {}
                }
                self.received.push(now, send)?;
                self.sent.acknowledge(receive)?;
                // Any ASDU of a frame fits, since `AsduBytes` is sized for the longer ones of IEC 101.
                self.events.extend(AsduBytes::try_from(asdu).ok().map(Event::Asdu));
            }
            Apdu::Supervisory { receive } => self.sent.acknowledge(receive)?,
            Apdu::Control(control) => self.handle_control(control)?,
        }
        if matches!(self.state, State::Stopping(_) | State::Draining) {
            // Neither end can finish stopping while the other holds back an acknowledgement.
            self.acknowledge();
        }
        if self.state == State::Draining && self.sent.outstanding() == 0 {
            self.send_control(Control::StopCon);
            self.enter(State::Stopped, Event::Stopped);
        }
        let limit = usize::from(self.timers.k) * MAX_APDU_LEN + MAX_WAITING_REPLIES;
        if self.outgoing.len() > limit { Err(Error::NotReading) } else { Ok(()) }
    }

    fn handle_control(&mut self, control: Control) -> Result<(), Error> {
        match (self.role, control, self.state) {
            (_, Control::TestAct, _) => self.send_control(Control::TestCon),
            (_, Control::TestCon, _) => {
                self.events.extend(self.test_sent.take().map(|_| Event::TestConfirmed));
            }
            (Role::Server, Control::StartAct, State::Stopped) => {
                self.send_control(Control::StartCon);
                self.enter(State::Started, Event::Started);
            }
            (Role::Server, Control::StartAct, _) => {
                self.send_control(Control::StartCon);
                self.state = State::Started;
            }
            (Role::Server, Control::StopAct, State::Stopped) => self.send_control(Control::StopCon),
            (Role::Server, Control::StopAct, _) => self.state = State::Draining,
            (Role::Client, Control::StartCon, State::Starting(_)) => {
                self.enter(State::Started, Event::Started)
            }
            (Role::Client, Control::StopCon, State::Stopping(_)) => {
                self.enter(State::Stopped, Event::Stopped)
            }
            // A confirmation too many does no harm.
            (Role::Client, Control::StartCon | Control::StopCon, _) => {}
            _ => return Err(Error::WrongRole(control)),
        }
        Ok(())
    }

    /// Since when we have waited longest for an answer, and the error if it does not come within t1.
    fn awaited(&self) -> Option<(Instant, Error)> {
        let frame = self.sent.oldest().map(|(number, since)| (since, Error::Unacknowledged(number)));
        let test = self.test_sent.map(|since| (since, Error::Unconfirmed(Control::TestAct)));
        let change = match self.state {
            State::Starting(since) => Some((since, Error::Unconfirmed(Control::StartAct))),
            State::Stopping(since) => Some((since, Error::Unconfirmed(Control::StopAct))),
            _ => None,
        };
        [frame, test, change].into_iter().flatten().min_by_key(|&(since, _)| since)
    }

    fn acknowledge_if_due(&mut self, now: Instant) {
        let late = self.received.since.is_some_and(|since| elapsed(since, self.timers.t2, now));
        if late || self.received.unacknowledged >= self.timers.w {
            self.acknowledge();
        }
    }

    /// Acknowledges what has come, without waiting for w or t2.
    pub fn acknowledge(&mut self) {
        if self.received.unacknowledged > 0 {
            Apdu::Supervisory { receive: self.received.acknowledge() }.write(&mut self.outgoing);
        }
    }

    fn send_control(&mut self, control: Control) {
        Apdu::Control(control).write(&mut self.outgoing);
    }

    fn enter(&mut self, state: State, event: Event) {
        self.state = state;
        self.events.push_back(event);
    }

    fn close(&mut self, error: Error) {
        self.enter(State::Closed, Event::Closed(error));
    }
}

fn elapsed(since: Instant, timeout: Duration, now: Instant) -> bool {
    now.saturating_duration_since(since) >= timeout
}

#[cfg(test)]
mod tests;
