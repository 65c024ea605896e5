//! The three kinds of link, behind one face.

use std::time::{Duration, Instant};

use super::Target;
use crate::protocol::iec60870::asdu::AsduBytes;
use crate::protocol::iec60870::link101::balanced::{self, Balanced};
use crate::protocol::iec60870::link101::primary::{self, LinkConfig, Master};
use crate::protocol::iec60870::session104::{self, Role, Session};
use crate::protocol::iec60870::timers::Timers;

#[derive(Debug)]
#[expect(clippy::large_enum_variant, reason = "each is used at once")]
pub enum Event {
    Up,
    Down,
    Asdu(AsduBytes),
    Other,
}

#[derive(Debug)]
pub enum Link {
    Polled(Box<Master>),
    Balanced(Box<Balanced>),
    Iec104(Box<Session>),
}

impl Link {
    /// IEC 104 if there is no target.
    pub fn new(now: Instant, target: Option<Target>, reply_timeout: Duration) -> Self {
        let Some(Target { speed, size, address, balanced }) = target else {
            let mut session = Session::new(Role::Client, Timers::default(), now);
            session.start(now);
            return Self::Iec104(Box::new(session));
        };
        let poll_interval = Duration::from_millis(30);
        let config = LinkConfig { address, reply_timeout, repeats: 3, poll_interval, single_character: true };
        if balanced {
            Self::Balanced(Box::new(Balanced::new(now, size, speed.baud, config, true)))
        } else {
            Self::Polled(Box::new(Master::new(now, size, speed.baud, [config])))
        }
    }

    /// Takes `asdu` if it can be sent.
    pub fn poll_transmit(&mut self, now: Instant, out: &mut Vec<u8>, asdu: &mut Option<AsduBytes>) {
        match self {
            Self::Polled(master) => master.poll_transmit(now, out, |_| asdu.take()),
            Self::Balanced(link) => {
                if let Some(asdu) = asdu.take_if(|_| link.can_send()) {
                    link.send(asdu);
                }
                link.poll_transmit(now, out);
            }
            Self::Iec104(session) => {
                asdu.take_if(|asdu| session.can_send() && session.send_asdu(now, asdu).is_ok());
                session.acknowledge();
                session.poll_transmit(now, out);
            }
        }
    }

    pub fn handle_bytes(&mut self, now: Instant, bytes: &[u8]) {
        match self {
            Self::Polled(master) => master.handle_bytes(now, bytes),
            Self::Balanced(link) => link.handle_bytes(now, bytes),
            Self::Iec104(session) => session.handle_bytes(now, bytes),
        }
    }

    pub fn handle_timeout(&mut self, now: Instant) {
        match self {
            Self::Polled(master) => master.handle_timeout(now),
            Self::Balanced(link) => link.handle_timeout(now),
            Self::Iec104(session) => session.handle_timeout(now),
        }
    }

    pub fn deadline(&self) -> Option<Instant> {
        match self {
            Self::Polled(master) => master.deadline(),
            Self::Balanced(link) => link.deadline(),
            Self::Iec104(session) => session.deadline(),
        }
    }

    pub fn poll_event(&mut self) -> Option<Event> {
        Some(match self {
            Self::Polled(master) => match master.poll_event()?.1 {
                primary::Event::Up => Event::Up,
                primary::Event::Down => Event::Down,
                primary::Event::Polled { asdu: Some(asdu), .. } => Event::Asdu(asdu),
                _ => Event::Other,
            },
            Self::Balanced(link) => match link.poll_event()? {
                balanced::Event::Up => Event::Up,
                balanced::Event::Down => Event::Down,
                balanced::Event::Asdu(asdu) => Event::Asdu(asdu),
                _ => Event::Other,
            },
            Self::Iec104(session) => match session.poll_event()? {
                session104::Event::Started => Event::Up,
                session104::Event::Closed(_) => Event::Down,
                session104::Event::Asdu(asdu) => Event::Asdu(asdu),
                _ => Event::Other,
            },
        })
    }
}
