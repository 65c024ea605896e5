//! Balanced IEC 101 and IEC 104, on which a station speaks unasked. A link test does the work of a poll (D1).

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::transport::{STANDBY_PAUSE, Transport};
use crate::host::clock::earliest;
use crate::protocol::iec60870::asdu::{AsduBytes, TypeId};
use crate::protocol::iec60870::link101::balanced::{self, Balanced};
use crate::protocol::iec60870::link101::primary::{Event, LinkConfig, SLOW_ANSWER};
use crate::protocol::iec60870::session104::{self, Role, Session};
use crate::site::{LineMode, LineSettings};

const TEST_AFTER: Duration = Duration::from_secs(1);
/// A station that pauses this long has nothing waiting, unless the network has stalled.
const PAUSE: Duration = Duration::from_millis(150);

#[derive(Debug)]
enum Wire {
    Balanced(Box<Balanced>),
    Iec104(Box<Session>),
}

#[derive(Debug)]
pub(super) struct Unpolled {
    settings: LineSettings,
    link: Option<LinkConfig>,
    /// None until the port is opened.
    wire: Option<Wire>,
    standby: bool,
    up: bool,
    backlog_possible: bool,
    /// The last ASDU or answered test.
    heard: Instant,
    /// While a test is out, whether an ASDU has come since it was sent.
    testing: Option<bool>,
    test_sent: Instant,
    /// When an IEC 104 test is overdue, which shows that the network has stalled.
    test_overdue: Option<Instant>,
    /// How many tests in a row have been overdue.
    overdue_run: u8,
    /// As `heard`, but without ASDUs of unknown types, which confirm nothing.
    confirmed: Instant,
    fault: Option<String>,
    events: VecDeque<Event>,
}

impl Unpolled {
    pub fn new(now: Instant, settings: LineSettings) -> Self {
        Self {
            settings,
            link: None,
            wire: None,
            standby: false,
            up: false,
            backlog_possible: true,
            heard: now,
            testing: None,
            test_sent: now,
            test_overdue: None,
            overdue_run: 0,
            confirmed: now,
            fault: None,
            events: VecDeque::new(),
        }
    }

    fn test_due(&self) -> Option<Instant> {
        let is_free = match self.wire.as_ref()? {
            Wire::Balanced(link) => link.can_send() && !link.is_receiving(),
            Wire::Iec104(_) => true,
        };
        let due = self.confirmed + TEST_AFTER;
        let due = if self.backlog_possible { due.min(self.heard + PAUSE) } else { due };
        (self.up && is_free && self.testing.is_none()).then_some(due)
    }

    fn take_events(&mut self, now: Instant) {
        while let Some(wire) = &mut self.wire {
            match wire {
                Wire::Balanced(link) => match link.poll_event() {
                    None => return,
                    Some(event) => self.handle_link_event(now, event),
                },
                Wire::Iec104(session) => match session.poll_event() {
                    None => return,
                    Some(event) => self.handle_session_event(now, event),
                },
            }
        }
    }

    fn handle_link_event(&mut self, now: Instant, event: balanced::Event) {
        match event {
            balanced::Event::Up => self.handle_up(now),
            // Its backlog may follow, just as after our own reset.
            balanced::Event::ResetByPeer { down_since } if self.up => {
                // The tests that it has answered since vouch for nothing, which the last of them now says.
                if self.confirmed > down_since {
                    self.events.push_back(Event::SlowAnswer { sent: down_since });
                    self.events.push_back(Event::Polled { class_2: true, asdu: None, more: true });
                }
                self.events.push_back(Event::Up);
            }
            balanced::Event::ResetByPeer { .. } => {}
            balanced::Event::Asdu(asdu) => self.handle_asdu(now, asdu),
            balanced::Event::TestAnswered => self.handle_test_answered(now),
            balanced::Event::Present => self.events.push_back(Event::Present),
            balanced::Event::DataOnStandby => self.events.push_back(Event::LostData),
            balanced::Event::Timeout => self.events.push_back(Event::Timeout),
            balanced::Event::BadFrame(error) => self.events.push_back(Event::BadFrame(error)),
            balanced::Event::Down => {
                self.up = false;
                self.events.push_back(Event::Down);
            }
        }
    }

    fn handle_session_event(&mut self, now: Instant, event: session104::Event) {
        match event {
            session104::Event::Started => self.handle_up(now),
            session104::Event::Asdu(asdu) => self.handle_asdu(now, asdu),
            session104::Event::TestConfirmed if self.standby => self.events.push_back(Event::Present),
            session104::Event::TestConfirmed => self.handle_test_answered(now),
            session104::Event::Stopped => {}
            session104::Event::Closed(error) => self.fault = Some(error.to_string()),
        }
    }

    fn handle_up(&mut self, now: Instant) {
        (self.up, self.heard, self.confirmed, self.testing) = (true, now, now, None);
        self.events.push_back(Event::Up);
    }

    /// What comes before the link is up is dropped; the interrogation makes up for it.
    fn handle_asdu(&mut self, now: Instant, asdu: AsduBytes) {
        if !self.up {
            return;
        }
        // Data right behind an overdue answer was waiting for our acknowledgement, which stalled beside the test.
        // A server that reads only once a scan does the same every time.
        if let Some(Event::Polled { asdu: None, more, .. }) = self.events.back_mut() {
            *more |= self.overdue_run == 1;
        }
        let asdu_began = now.checked_sub(self.settings.time_on_wire(asdu.len())).unwrap_or(now);
        if !self.backlog_possible && self.testing.is_none() && asdu_began - self.heard >= PAUSE {
            self.events.push_back(Event::Polled { class_2: true, asdu: None, more: false });
        }
        if asdu.first().is_some_and(|&type_id| TypeId(type_id).tag_len().is_some()) {
            self.confirmed = now;
        }
        (self.heard, self.testing) = (now, self.testing.map(|_| true));
        self.events.push_back(Event::Polled { class_2: true, asdu: Some(asdu), more: false });
    }

    fn handle_test_answered(&mut self, now: Instant) {
        if self.test_overdue.take().is_some() {
            self.overdue_run = 0;
        }
        if let (true, Some(more)) = (self.up, self.testing.take()) {
            (self.heard, self.confirmed) = (now, now);
            if !more && now - self.test_sent > SLOW_ANSWER {
                self.events.push_back(Event::SlowAnswer { sent: self.test_sent });
            }
            self.events.push_back(Event::Polled { class_2: true, asdu: None, more });
        }
    }
}

impl Transport for Unpolled {
    fn relink(&mut self, now: Instant, links: Vec<(LinkConfig, Option<usize>)>) {
        let Some(&(link, former)) = links.first() else { return };
        self.link = Some(link);
        match (&self.wire, former) {
            (Some(Wire::Balanced(_)), None) => self.handle_opened(now),
            (Some(Wire::Iec104(_)), None) => self.restart(now, 0, self.standby),
            _ => {}
        }
    }

    fn handle_opened(&mut self, now: Instant) {
        let LineSettings { link_address_size, baud, mode, .. } = self.settings;
        let wire = match mode {
            LineMode::Iec104(timers) => Some(Wire::Iec104(Box::new(Session::new(Role::Client, timers, now)))),
            _ => self.link.map(|link| {
                Wire::Balanced(Box::new(Balanced::new(now, link_address_size, baud, link, true)))
            }),
        };
        *self = Self { link: self.link, wire, standby: self.standby, ..Self::new(now, self.settings) };
        self.restart(now, 0, self.standby);
    }

    fn restart(&mut self, now: Instant, _: usize, standby: bool) {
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
        (self.standby, self.up, self.testing, self.test_overdue) = (standby, false, None, None);
    }

    fn is_standby(&self, _: usize) -> bool {
        self.standby
    }

    fn handle_bytes(&mut self, now: Instant, bytes: &[u8]) {
        match &mut self.wire {
            Some(Wire::Balanced(link)) => link.handle_bytes(now, bytes),
            Some(Wire::Iec104(session)) => session.handle_bytes(now, bytes),
            None => {}
        }
        self.take_events(now);
    }

    fn handle_timeout(&mut self, now: Instant) {
        if self.test_overdue.take_if(|at| *at <= now).is_some() {
            self.overdue_run = self.overdue_run.saturating_add(1);
            self.events.push_back(Event::Timeout);
        }
        match &mut self.wire {
            Some(Wire::Balanced(link)) => link.handle_timeout(now),
            Some(Wire::Iec104(session)) => session.handle_timeout(now),
            None => {}
        }
        self.take_events(now);
    }

    fn poll_event(&mut self) -> Option<(usize, Event)> {
        self.events.pop_front().map(|event| (0, event))
    }

    fn poll_transmit(
        &mut self,
        now: Instant,
        out: &mut Vec<u8>,
        command: &mut dyn FnMut(usize) -> Option<AsduBytes>,
    ) {
        let tests = self.test_due().is_some_and(|due| due <= now);
        if tests {
            (self.testing, self.test_sent) = (Some(false), now);
        }
        match &mut self.wire {
            Some(Wire::Balanced(link)) => {
                // A test that was answered "busy" is over too.
                self.testing = self.testing.filter(|_| tests || !link.can_send());
                if tests {
                    link.test();
                }
                if let Some(asdu) = link.can_send().then(|| command(0)).flatten() {
                    link.send(asdu);
                }
                link.poll_transmit(now, out);
            }
            Some(Wire::Iec104(session)) => {
                // A station whose k is below our w would otherwise wait, and seem to have nothing to send.
                session.acknowledge();
                if tests {
                    session.test(now);
                    self.test_overdue = self.link.map(|link| now + link.reply_timeout);
                }
                while let Some(asdu) = (self.up && session.can_send()).then(|| command(0)).flatten() {
                    // There is room, and a command is short.
                    session.send_asdu(now, &asdu).ok();
                }
                session.poll_transmit(now, out);
            }
            None => {}
        }
    }

    fn deadline(&self) -> Option<Instant> {
        let wire = match self.wire.as_ref()? {
            Wire::Balanced(link) => link.deadline(),
            Wire::Iec104(session) => session.deadline(),
        };
        earliest([wire, self.test_due(), self.test_overdue])
    }

    fn set_backlog_possible(&mut self, possible: bool) {
        self.backlog_possible = possible;
    }

    fn expects_answer(&self) -> bool {
        !self.standby
            || self.wire.as_ref().is_some_and(|wire| match wire {
                Wire::Balanced(link) => link.is_waiting(),
                Wire::Iec104(session) => session.is_testing(),
            })
    }

    fn fault(&self) -> Option<&str> {
        self.fault.as_deref()
    }
}
