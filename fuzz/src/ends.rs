//! Each of our link layers behind one face, with a queue for an application.

use std::collections::VecDeque;
use std::time::Instant;

use opmeter::host::clock::Now;
use opmeter::protocol::iec60870::asdu::AsduBytes;
use opmeter::protocol::iec60870::ft12::AddressSize;
use opmeter::protocol::iec60870::link101::balanced::{self, Balanced};
use opmeter::protocol::iec60870::link101::primary::{self, Master};
use opmeter::protocol::iec60870::link101::secondary::{Class, Line, Secondary, SingleCharacter, User};
use opmeter::protocol::iec60870::session104::{self, Session};

use crate::iec101::LINK_ADDRESS;

#[derive(Debug, Default)]
pub struct Mail {
    waiting: VecDeque<AsduBytes>,
    pub last_received: AsduBytes,
    /// Only a secondary station can say so.
    pub is_full: bool,
}

impl Mail {
    /// The oldest makes way.
    pub fn post(&mut self, asdu: AsduBytes) {
        if self.waiting.len() == 20 {
            self.waiting.pop_front();
        }
        self.waiting.push_back(asdu);
    }

    pub fn is_empty(&self) -> bool {
        self.waiting.is_empty()
    }
}

impl User for Mail {
    fn is_listening(&self) -> bool {
        true
    }

    fn is_full(&self) -> bool {
        self.is_full
    }

    fn has_class_1(&self) -> bool {
        !self.is_empty()
    }

    fn handle_asdu(&mut self, _: Now, asdu: &[u8]) {
        self.last_received = asdu.iter().copied().collect();
    }

    fn poll_asdu(&mut self, _: Now, _: Class) -> Option<AsduBytes> {
        self.waiting.pop_front()
    }
}

#[expect(clippy::large_enum_variant, reason = "there are only a few")]
pub enum End {
    Primary(Master, Mail),
    Secondary(Line<Mail>),
    Balanced(Balanced, Mail),
    Iec104(Session, Mail),
}

impl End {
    pub fn secondary(size: AddressSize, shortens: bool) -> Self {
        let mut station = Secondary::new(LINK_ADDRESS, Mail::default());
        station.single_character =
            if shortens { SingleCharacter::NoDataAndAck } else { SingleCharacter::Never };
        Self::Secondary(Line::new(size, [station]))
    }

    pub fn mail(&mut self) -> &mut Mail {
        match self {
            Self::Primary(_, mail) | Self::Balanced(_, mail) | Self::Iec104(_, mail) => mail,
            Self::Secondary(line) => &mut line.station(LINK_ADDRESS).expect("it is on the line").user,
        }
    }

    pub fn deadline(&self) -> Option<Instant> {
        match self {
            Self::Primary(master, _) => master.deadline(),
            Self::Secondary(line) => line.deadline(),
            Self::Balanced(link, _) => link.deadline(),
            Self::Iec104(session, _) => session.deadline(),
        }
    }

    /// Takes what has arrived, and gives what it sends.
    pub fn exchange<'a>(&mut self, now: Now, reads: impl Iterator<Item = &'a [u8]>) -> Vec<u8> {
        let (at, mut out) = (now.instant, Vec::new());
        match self {
            Self::Primary(master, mail) => {
                reads.for_each(|read| master.handle_bytes(at, read));
                master.handle_timeout(at);
                while let Some(event) = master.poll_event() {
                    if let (0, primary::Event::Polled { asdu: Some(asdu), .. }) = event {
                        mail.last_received = asdu;
                    }
                }
                master.poll_transmit(at, &mut out, |place| mail.waiting.pop_front_if(|_| place == 0));
            }
            Self::Secondary(line) => {
                reads.for_each(|read| line.handle_bytes(now, read));
                line.handle_timeout(now);
                line.poll_transmit(&mut out);
            }
            Self::Balanced(link, mail) => {
                reads.for_each(|read| link.handle_bytes(at, read));
                link.handle_timeout(at);
                while let Some(event) = link.poll_event() {
                    if let balanced::Event::Asdu(asdu) = event {
                        mail.last_received = asdu;
                    }
                }
                if let Some(asdu) = mail.waiting.pop_front_if(|_| link.can_send()) {
                    link.send(asdu);
                }
                link.poll_transmit(at, &mut out);
            }
            Self::Iec104(session, mail) => {
                reads.for_each(|read| session.handle_bytes(at, read));
                session.handle_timeout(at);
                while let Some(event) = session.poll_event() {
                    if let session104::Event::Asdu(asdu) = event {
                        mail.last_received = asdu;
                    }
                }
                while let Some(asdu) = mail.waiting.pop_front_if(|_| session.can_send()) {
                    session.send_asdu(at, &asdu).expect("there is room");
                }
                session.poll_transmit(at, &mut out);
            }
        }
        out
    }
}
