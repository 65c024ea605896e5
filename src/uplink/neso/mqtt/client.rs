//! The life cycle of the uplink: wait, connect, log in, publish, and again. No I/O and no clock.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use bytes::BytesMut;

use super::backoff::Backoff;
use super::session::Session;
use super::{Failure, Fault, Step};
use crate::host::clock::Now;
use crate::protocol::mqtt::{self, Incoming, Login, Outgoing};
use crate::site::MqttSettings;
use crate::uplink::neso::Outbox;
use crate::uplink::neso::hub::LinkNews;

/// D13: longer than the system's resolver takes by default to try three servers twice, so a late answer is used.
const LOOKUP_TIME: Duration = Duration::from_secs(35);
const PASSED_OVER: &str = "it acknowledged later messages, but not an earlier one";

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Event {
    /// The server accepted the login.
    Up,
    /// A session ended. The outage counts from `last_heard` (D16).
    Down {
        cause: Fault,
        last_heard: Now,
    },
    ConnectFailed {
        failure: Failure,
        retry_in: Duration,
    },
    /// An acknowledgement is overdue, so publishing pauses.
    Congested,
    Resumed,
    /// The server has begun to turn messages down, or to leave some unacknowledged.
    Rejected {
        reason: String,
    },
    /// It has taken one since.
    Accepted,
}

impl Event {
    pub fn news(&self) -> LinkNews {
        match self {
            Self::Up => LinkNews::Up { peer: None },
            Self::Down { cause, last_heard } => {
                LinkNews::Down { cause: cause.to_string(), last_heard: *last_heard }
            }
            Self::ConnectFailed { failure, .. } => LinkNews::Problem(failure.to_string()),
            Self::Congested => LinkNews::Congested(true),
            Self::Resumed => LinkNews::Congested(false),
            Self::Rejected { reason } => LinkNews::Rejecting(Some(reason.clone())),
            Self::Accepted => LinkNews::Rejecting(None),
        }
    }
}

enum State {
    Waiting {
        until: Instant,
    },
    /// The caller is looking up the name, or opening TCP and TLS.
    Dialling {
        deadline: Instant,
    },
    LoggingIn {
        deadline: Instant,
        sent: bool,
    },
    Up(Box<Session>),
    Stopped,
}

/// When [`poll_attempt`](Self::poll_attempt) says so, the caller looks up the name and opens a TLS stream.
/// It keeps that stream for as long as [`is_connected`](Self::is_connected) holds.
pub struct Client {
    settings: MqttSettings,
    state: State,
    backoff: Backoff,
    inbox: BytesMut,
    /// Of the latest message that was answered.
    rejection: Option<String>,
    /// Messages, until the count is taken.
    rejected: u64,
    events: VecDeque<Event>,
}

impl Client {
    pub fn new(now: Now, settings: MqttSettings) -> Self {
        Self {
            settings,
            state: State::Waiting { until: now.instant },
            backoff: Backoff::new(now.instant),
            inbox: BytesMut::new(),
            rejection: None,
            rejected: 0,
            events: VecDeque::new(),
        }
    }

    /// New credentials are tried at once, rather than after the pause that the old ones earned.
    pub fn handle_settings(&mut self, now: Now, settings: MqttSettings) {
        if let (State::Waiting { until }, true) = (&mut self.state, settings != self.settings) {
            *until = now.instant.min(*until);
        }
        self.settings = settings;
    }

    /// Begins an attempt if one is due, and gives the time by which its name lookup must end.
    pub fn poll_attempt(&mut self, now: Now) -> Option<Instant> {
        matches!(self.state, State::Waiting { until } if now.instant >= until).then(|| {
            self.backoff.begin_attempt(now.instant);
            let deadline = now.instant + LOOKUP_TIME;
            self.state = State::Dialling { deadline };
            deadline
        })
    }

    /// The name has addresses. Gives the time by which TCP and TLS must be open.
    pub fn handle_resolved(&mut self, now: Now) -> Instant {
        let end = now.instant + self.settings.dead_after;
        if let State::Dialling { deadline } = &mut self.state {
            *deadline = end;
        }
        end
    }

    /// A TLS stream is open, and its certificate verified. CONNACK gets as long as any other acknowledgement.
    pub fn handle_secured(&mut self, now: Now) {
        if let State::Dialling { .. } = self.state {
            self.inbox.clear();
            self.state = State::LoggingIn { deadline: now.instant + self.settings.dead_after, sent: false };
        }
    }

    /// The attempt failed or ran out of time. Only the caller knows how far it got.
    pub fn handle_failure(&mut self, now: Now, failure: Failure) {
        if let State::Dialling { .. } | State::LoggingIn { .. } = self.state {
            let until = self.backoff.after_failure(now.instant, &failure.fault);
            self.state = State::Waiting { until };
            self.events.push_back(Event::ConnectFailed { failure, retry_in: until - now.instant });
        }
    }

    /// The stream is of no more use.
    pub fn handle_closed(&mut self, now: Now, cause: Fault) {
        if let State::Up(session) = &self.state {
            self.events.push_back(Event::Down { cause, last_heard: session.last_heard });
            self.state = State::Waiting { until: self.backoff.after_session(now.instant, session.began) };
        } else {
            self.handle_failure(now, Failure::new(Step::Login, cause));
        }
    }

    pub fn handle_bytes(&mut self, now: Now, bytes: &[u8]) {
        if !self.is_connected() {
            return;
        }
        self.inbox.extend_from_slice(bytes);
        match self.read_packets(now) {
            Ok(()) => self.handle_timeout(now),
            Err(fault) => self.handle_closed(now, fault),
        }
    }

    fn read_packets(&mut self, now: Now) -> Result<(), Fault> {
        while let Some(packet) = mqtt::read(self.settings.version, &mut self.inbox)? {
            match (&mut self.state, packet) {
                (State::LoggingIn { sent: true, .. }, Incoming::Accepted(limits)) => {
                    self.state = State::Up(Box::new(Session::new(now, &self.settings, limits)?));
                    self.rejection = None;
                    self.events.push_back(Event::Up);
                }
                (State::Up(session), Incoming::Acknowledged { id, rejection }) => {
                    if session.handle_puback(now, id) {
                        self.note_answer(now, rejection);
                    }
                }
                (State::Up(session), Incoming::Pong) => session.handle_pong(now),
                _ => return Err(Fault::Protocol("a packet out of turn".into())),
            }
        }
        Ok(())
    }

    fn note_answer(&mut self, now: Now, rejection: Option<String>) {
        if let (State::Up(session), Some(_)) = (&mut self.state, &rejection) {
            self.rejected += 1;
            session.handle_rejection(now.instant);
        }
        if rejection != self.rejection {
            let rejected = |reason| Event::Rejected { reason };
            self.events.push_back(rejection.clone().map_or(Event::Accepted, rejected));
            self.rejection = rejection;
        }
    }

    pub fn handle_timeout(&mut self, now: Now) {
        while let State::Up(session) = &mut self.state
            && session.give_up_one(now.instant)
        {
            self.note_answer(now, Some(PASSED_OVER.into()));
        }
        match &mut self.state {
            State::LoggingIn { deadline, .. } if now.instant >= *deadline => {
                self.handle_closed(now, Fault::TimedOut);
            }
            State::Up(session) => {
                let was_congested = session.is_congested();
                match (session.handle_timeout(now.instant), was_congested, session.is_congested()) {
                    (Err(fault), ..) => self.handle_closed(now, fault),
                    (Ok(()), false, true) => self.events.push_back(Event::Congested),
                    (Ok(()), true, false) => self.events.push_back(Event::Resumed),
                    (Ok(()), ..) => {}
                }
            }
            _ => {}
        }
    }

    /// Tells the outbox how the link is, and puts the next packet in `out`. Call it after each `handle_*`.
    ///
    /// `out` holds what the socket has yet to take. Until the caller empties it, nothing leaves the outbox.
    pub fn poll_transmit(&mut self, now: Now, outbox: &mut Outbox<'_>, out: &mut BytesMut) {
        outbox.set_flowing(matches!(&self.state, State::Up(session) if !session.is_congested()));
        if !out.is_empty() {
            return;
        }
        let written = match &mut self.state {
            State::LoggingIn { sent: sent @ false, .. } => {
                *sent = true;
                let MqttSettings { version, client_id, password, keep_alive, .. } = &self.settings;
                let login = Login { client_id, password: &password.0, keep_alive: *keep_alive };
                mqtt::write(*version, Outgoing::Connect(login), out).map_err(Fault::from)
            }
            State::Up(session) => session.transmit(now.instant, outbox, out),
            _ => Ok(()),
        };
        if let Err(fault) = written {
            self.handle_closed(now, fault);
            outbox.set_flowing(false);
        }
    }

    /// Ends the uplink for good. If there is a session, DISCONNECT is added to `out`.
    pub fn stop(&mut self, outbox: &mut Outbox<'_>, out: &mut BytesMut) {
        outbox.set_flowing(false);
        if let State::Up(session) = std::mem::replace(&mut self.state, State::Stopped) {
            let fault = mqtt::write(self.settings.version, Outgoing::Disconnect, out).err();
            let cause = fault.map_or(Fault::Stopped, Fault::from);
            self.events.push_back(Event::Down { cause, last_heard: session.last_heard });
        }
    }

    pub fn poll_event(&mut self) -> Option<Event> {
        self.events.pop_front()
    }

    /// How the server is answering.
    pub fn take_news(&mut self) -> impl Iterator<Item = LinkNews> + use<> {
        let news = match &mut self.state {
            State::Up(session) => [
                Some(LinkNews::Heard(session.last_heard)),
                session.acknowledged.take().map(LinkNews::Acknowledged),
            ],
            _ => [None, None],
        };
        let rejected = Some(std::mem::take(&mut self.rejected)).filter(|&count| count > 0);
        news.into_iter().flatten().chain(rejected.map(LinkNews::Rejected))
    }

    /// When to call `handle_timeout` or, with no stream, `poll_attempt`.
    pub fn deadline(&self) -> Option<Instant> {
        match &self.state {
            State::Waiting { until } => Some(*until),
            State::LoggingIn { deadline, .. } => Some(*deadline),
            State::Up(session) => Some(session.deadline()),
            State::Dialling { .. } | State::Stopped => None,
        }
    }

    pub fn is_connected(&self) -> bool {
        matches!(self.state, State::LoggingIn { .. } | State::Up(_))
    }
}

#[cfg(test)]
mod tests;
