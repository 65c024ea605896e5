//! Balanced IEC 101 and IEC 104, on which a station speaks unasked. A quiet link is tested, to show that it works.

use std::time::{Duration, Instant};

use super::{Event, STANDBY_PAUSE};
use crate::host::clock::earliest;
use crate::protocol::iec60870::asdu::{AsduBytes, TypeId};
use crate::protocol::iec60870::ft12::AddressSize;
use crate::protocol::iec60870::link101::balanced::{self, Balanced, Dialect};
use crate::protocol::iec60870::link101::primary::LinkConfig;
use crate::protocol::iec60870::session104::{self, Role, Session};
use crate::protocol::iec60870::timers::Timers;

const TEST_AFTER: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Debug)]
pub(super) enum Kind {
    /// With the baud rate.
    Balanced(AddressSize, u32, Dialect),
    Iec104(Timers),
}

#[derive(Debug)]
enum Wire {
    Balanced(Box<Balanced>),
    Iec104(Box<Session>),
}

#[derive(Debug)]
pub(super) struct Unpolled {
    kind: Kind,
    config: Option<LinkConfig>,
    /// None until the port is opened.
    wire: Option<Wire>,
    pub standby: bool,
    pub sends_tests: bool,
    pub fault: Option<String>,
    is_up: bool,
    /// The last answered test, or ASDU of a known type.
    heard: Instant,
    /// When the test that is out was sent.
    testing: Option<Instant>,
    /// When an IEC 104 test counts as a timeout. It is t1 that ends the connection.
    test_overdue: Option<Instant>,
}

impl Unpolled {
    pub fn new(now: Instant, kind: Kind) -> Self {
        Self {
            kind,
            config: None,
            wire: None,
            standby: false,
            sends_tests: true,
            fault: None,
            is_up: false,
            heard: now,
            testing: None,
            test_overdue: None,
        }
    }

    pub fn relink(&mut self, now: Instant, config: LinkConfig, goes_on: bool) {
        self.config = Some(config);
        match &self.wire {
            Some(Wire::Balanced(_)) if !goes_on => self.handle_opened(now),
            Some(Wire::Iec104(_)) if !goes_on => self.restart(now, self.standby),
            _ => {}
        }
    }

    pub fn handle_opened(&mut self, now: Instant) {
        let wire = match self.kind {
            Kind::Iec104(timers) => {
                Some(Wire::Iec104(Box::new(Session::new(Role::Client, timers, now).lenient())))
            }
            Kind::Balanced(size, baud, dialect) => self.config.map(|config| {
                Wire::Balanced(Box::new(Balanced::new(now, size, baud, config, true).speaking(dialect)))
            }),
        };
        *self = Self {
            config: self.config,
            wire,
            standby: self.standby,
            sends_tests: self.sends_tests,
            ..Self::new(now, self.kind)
        };
        self.restart(now, self.standby);
    }

    pub fn restart(&mut self, now: Instant, standby: bool) {
        match &mut self.wire {
            Some(Wire::Balanced(link)) => link.restart(now, standby.then_some(STANDBY_PAUSE)),
            // Whatever waits in the old connection is old, so only a new one will do.
            Some(Wire::Iec104(session)) if !session.is_stopped() => {
                self.fault.get_or_insert_with(|| "the outstation fell silent, or a reload changed it".into());
            }
            Some(Wire::Iec104(session)) if standby => session.test(now),
            Some(Wire::Iec104(session)) => session.start(now),
            None => {}
        }
        (self.standby, self.is_up, self.testing, self.test_overdue) = (standby, false, None, None);
    }

    pub fn handle_bytes(&mut self, now: Instant, bytes: &[u8]) {
        match &mut self.wire {
            Some(Wire::Balanced(link)) => link.handle_bytes(now, bytes),
            Some(Wire::Iec104(session)) => session.handle_bytes(now, bytes),
            None => {}
        }
    }

    pub fn handle_timeout(&mut self, now: Instant) {
        match &mut self.wire {
            Some(Wire::Balanced(link)) => link.handle_timeout(now),
            Some(Wire::Iec104(session)) => session.handle_timeout(now),
            None => {}
        }
    }

    pub fn poll_event(&mut self, now: Instant) -> Option<Event> {
        if self.test_overdue.take_if(|at| *at <= now).is_some() {
            return Some(Event::Timeout);
        }
        loop {
            let event = match self.wire.as_mut()? {
                Wire::Balanced(link) => link.poll_event().map(|event| self.of_balanced(now, event)),
                Wire::Iec104(session) => session.poll_event().map(|event| self.of_session(now, event)),
            }?;
            if event.is_some() {
                return event;
            }
        }
    }

    fn of_balanced(&mut self, now: Instant, event: balanced::Event) -> Option<Event> {
        match event {
            balanced::Event::Up => Some(self.come_up(now)),
            balanced::Event::ResetByPeer if self.is_up => Some(Event::ResetByStation),
            balanced::Event::ResetByPeer => (!self.standby).then_some(Event::LostData),
            balanced::Event::Asdu(asdu) => self.take_asdu(now, asdu),
            balanced::Event::TestAnswered => self.end_test(now),
            balanced::Event::Present => Some(Event::StandbyAnswered),
            balanced::Event::DataOnStandby => Some(Event::LostData),
            balanced::Event::Timeout => Some(Event::Timeout),
            balanced::Event::BadFrame(error) => Some(Event::BadFrame(error)),
            balanced::Event::OtherAddress(address) => Some(Event::OtherAddress(address)),
            balanced::Event::OtherDirection => Some(Event::OtherDirection),
            balanced::Event::Down => {
                self.is_up = false;
                Some(Event::Down)
            }
        }
    }

    fn of_session(&mut self, now: Instant, event: session104::Event) -> Option<Event> {
        match event {
            session104::Event::Started => Some(self.come_up(now)),
            session104::Event::Asdu(asdu) => self.take_asdu(now, asdu),
            session104::Event::TestConfirmed if self.standby => Some(Event::StandbyAnswered),
            session104::Event::TestConfirmed => self.end_test(now),
            session104::Event::Stopped => None,
            session104::Event::Closed(error) => {
                (self.fault, self.is_up) = (Some(error.to_string()), false);
                Some(Event::Down)
            }
        }
    }

    fn come_up(&mut self, now: Instant) -> Event {
        (self.is_up, self.heard, self.testing) = (true, now, None);
        Event::Up
    }

    /// A balanced station may send before our own direction is up. That is a change like any other (F9).
    fn take_asdu(&mut self, now: Instant, asdu: AsduBytes) -> Option<Event> {
        if asdu.first().is_some_and(|&type_id| TypeId(type_id).tag_len().is_some()) {
            self.heard = now;
        }
        (self.is_up || matches!(self.kind, Kind::Balanced(..)))
            .then_some(Event::Asdu { asdu, has_overtaken: false })
    }

    fn end_test(&mut self, now: Instant) -> Option<Event> {
        let asked = self.testing.take().filter(|_| self.is_up)?;
        (self.heard, self.test_overdue) = (now, None);
        Some(Event::Answered { asked })
    }

    pub fn is_free(&self) -> bool {
        self.is_up
            && self.wire.as_ref().is_some_and(|wire| match wire {
                Wire::Balanced(link) => link.can_send(),
                Wire::Iec104(session) => session.can_send(),
            })
    }

    fn test_due(&self) -> Option<Instant> {
        let can_test = match self.wire.as_ref()? {
            Wire::Balanced(link) => link.can_send() && !link.is_receiving(),
            Wire::Iec104(_) => self.testing.is_none(),
        };
        (self.sends_tests && self.is_up && can_test)
            .then_some(self.heard.max(self.testing.unwrap_or(self.heard)) + TEST_AFTER)
    }

    pub fn poll_transmit(
        &mut self,
        now: Instant,
        out: &mut Vec<u8>,
        mut command: impl FnMut() -> Option<AsduBytes>,
    ) {
        let is_test_due = self.test_due().is_some_and(|due| due <= now);
        match &mut self.wire {
            Some(Wire::Balanced(link)) => {
                if let Some(asdu) = link.can_send().then(&mut command).flatten() {
                    link.send(asdu);
                } else if is_test_due {
                    link.test();
                    self.testing = Some(now);
                }
                link.poll_transmit(now, out);
            }
            Some(Wire::Iec104(session)) => {
                // A station whose k is below our w would otherwise wait, and its changes with it.
                session.acknowledge();
                if is_test_due {
                    session.test(now);
                    self.testing = Some(now);
                    self.test_overdue = self.config.map(|config| now + config.reply_timeout);
                }
                while let Some(asdu) = (self.is_up && session.can_send()).then(&mut command).flatten() {
                    // There is room, and a command is short.
                    session.send_asdu(now, &asdu).ok();
                }
                session.poll_transmit(now, out);
            }
            None => {}
        }
    }

    pub fn deadline(&self) -> Option<Instant> {
        let wire = match self.wire.as_ref()? {
            Wire::Balanced(link) => link.deadline(),
            Wire::Iec104(session) => session.deadline(),
        };
        earliest([wire, self.test_due(), self.test_overdue])
    }

    pub fn expects_answer(&self) -> bool {
        !self.standby
            || self.wire.as_ref().is_some_and(|wire| match wire {
                Wire::Balanced(link) => link.is_waiting(),
                Wire::Iec104(session) => session.is_testing(),
            })
    }
}
