//! The controlling station's end of a line, of any of the three kinds. Each reports only what it really knows: a
//! balanced or IEC 104 link never says that nothing is waiting.

mod unpolled;

use std::time::{Duration, Instant};

use super::asdu::AsduBytes;
use super::ft12::{AddressSize, FrameError};
use super::link101::balanced::Dialect;
use super::link101::primary::{self, LinkConfig, Master};
use super::timers::Timers;
use unpolled::{Kind, Unpolled};

/// Between status requests on a channel that is not in use.
const STANDBY_PAUSE: Duration = Duration::from_secs(15);

/// What happened on one link.
#[derive(Clone, Debug, PartialEq, Eq)]
#[expect(clippy::large_enum_variant, reason = "an ASDU is not boxed, so that reading allocates nothing")]
pub enum Event {
    /// We have reset or started the link.
    Up,
    /// A balanced station has reset its own direction, and may have given up on a frame.
    ResetByStation,
    /// The repeats ran out, and the link starts again by itself. Or an IEC 104 connection has ended, with a fault.
    Down,
    Asdu {
        asdu: AsduBytes,
        /// It came as class 2 data, ahead of class 1 data that is still waiting.
        has_overtaken: bool,
    },
    /// "No data" to a class 2 poll that was first sent at `asked`, with ACD clear.
    NothingWaiting {
        asked: Instant,
    },
    /// A link test or some other poll has been answered, which shows only that the link works.
    Answered {
        asked: Instant,
    },
    /// The channel on standby answers.
    StandbyAnswered,
    Timeout,
    BadFrame(FrameError),
    /// A balanced station sends under this link address, which is not one that it is expected to use.
    OtherAddress(u16),
    /// A balanced station does not answer, and may use the DIR bit the other way round.
    OtherDirection,
    /// An E5 or A2 came alone, but this link does not take it as an answer.
    IgnoredSingleCharacter,
    /// User data came out of turn, or on the channel on standby.
    LostData,
}

/// Links are known by their indexes. Only a polled line has more than one.
#[derive(Debug)]
pub struct Controlling {
    mode: Mode,
    /// A half-duplex station is deaf for a moment after it has sent.
    turnaround: Duration,
    quiet_until: Option<Instant>,
}

#[derive(Debug)]
enum Mode {
    Polled(Box<Master>),
    Unpolled(Box<Unpolled>),
}

impl Controlling {
    fn new(mode: Mode) -> Self {
        Self { mode, turnaround: Duration::ZERO, quiet_until: None }
    }

    /// Nothing is sent until the line has been quiet for this long.
    #[must_use]
    pub fn with_turnaround(self, turnaround: Duration) -> Self {
        Self { turnaround, ..self }
    }

    pub fn polled(now: Instant, size: AddressSize, baud: u32) -> Self {
        Self::new(Mode::Polled(Box::new(Master::new(now, size, baud, []))))
    }

    pub fn balanced(now: Instant, size: AddressSize, baud: u32, dialect: Dialect) -> Self {
        Self::new(Mode::Unpolled(Box::new(Unpolled::new(now, Kind::Balanced(size, baud, dialect)))))
    }

    pub fn iec104(now: Instant, timers: Timers) -> Self {
        Self::new(Mode::Unpolled(Box::new(Unpolled::new(now, Kind::Iec104(timers)))))
    }

    /// A quiet link is then left alone.
    pub fn stop_link_tests(&mut self) {
        if let Mode::Unpolled(link) = &mut self.mode {
            link.sends_tests = false;
        }
    }

    /// Changes the links. One that comes with its former index goes on as it was.
    pub fn relink(&mut self, now: Instant, links: Vec<(LinkConfig, Option<usize>)>) {
        match (&mut self.mode, links.first()) {
            (Mode::Polled(master), _) => master.relink(now, links),
            (Mode::Unpolled(link), Some(&(config, former))) => link.relink(now, config, former.is_some()),
            (Mode::Unpolled(_), None) => {}
        }
    }

    pub fn handle_opened(&mut self, now: Instant) {
        match &mut self.mode {
            Mode::Polled(master) => master.restart_all(now),
            Mode::Unpolled(link) => link.handle_opened(now),
        }
    }

    pub fn restart(&mut self, now: Instant, index: usize, standby: bool) {
        match &mut self.mode {
            Mode::Polled(master) => {
                master.set_standby(now, index, standby.then_some(STANDBY_PAUSE));
                master.restart(index);
            }
            Mode::Unpolled(link) => link.restart(now, standby),
        }
    }

    pub fn is_standby(&self, index: usize) -> bool {
        match &self.mode {
            Mode::Polled(master) => master.is_standby(index),
            Mode::Unpolled(link) => link.standby,
        }
    }

    pub fn handle_bytes(&mut self, now: Instant, bytes: &[u8]) {
        self.quiet_until = (!self.turnaround.is_zero()).then(|| now + self.turnaround);
        match &mut self.mode {
            Mode::Polled(master) => master.handle_bytes(now, bytes),
            Mode::Unpolled(link) => link.handle_bytes(now, bytes),
        }
    }

    pub fn handle_timeout(&mut self, now: Instant) {
        match &mut self.mode {
            Mode::Polled(master) => master.handle_timeout(now),
            Mode::Unpolled(link) => link.handle_timeout(now),
        }
    }

    pub fn poll_event(&mut self, now: Instant) -> Option<(usize, Event)> {
        match &mut self.mode {
            Mode::Polled(master) => master.poll_event().map(|(index, event)| (index, event.into())),
            Mode::Unpolled(link) => link.poll_event(now).map(|event| (0, event)),
        }
    }

    /// `command` is asked for a link's ASDU at the moment when it can be sent, so that a time in it is fresh.
    pub fn poll_transmit(
        &mut self,
        now: Instant,
        out: &mut Vec<u8>,
        mut command: impl FnMut(usize) -> Option<AsduBytes>,
    ) {
        self.quiet_until.take_if(|until| *until <= now);
        match &mut self.mode {
            _ if self.quiet_until.is_some() => {}
            Mode::Polled(master) => master.poll_transmit(now, out, command),
            Mode::Unpolled(link) => link.poll_transmit(now, out, || command(0)),
        }
    }

    /// Whether a command could be sent at once. On a polled line it waits for its link's turn.
    pub fn is_free(&self) -> bool {
        self.quiet_until.is_none() && matches!(&self.mode, Mode::Unpolled(link) if link.is_free())
    }

    pub fn deadline(&self) -> Option<Instant> {
        match &self.mode {
            Mode::Polled(master) => {
                master.deadline().map(|due| self.quiet_until.map_or(due, |until| due.max(until)))
            }
            // An acknowledgement may be waiting.
            Mode::Unpolled(link) => self.quiet_until.or_else(|| link.deadline()),
        }
    }

    /// False if what was just sent only answers the station, so that its silence means nothing.
    pub fn expects_answer(&self) -> bool {
        !matches!(&self.mode, Mode::Unpolled(link) if !link.expects_answer())
    }

    /// Why the port must be closed.
    pub fn fault(&self) -> Option<&str> {
        match &self.mode {
            Mode::Polled(_) => None,
            Mode::Unpolled(link) => link.fault.as_deref(),
        }
    }
}

impl Event {
    /// Whether it shows that something is listening at the other end.
    pub fn is_answer(&self) -> bool {
        matches!(
            self,
            Self::Up
                | Self::ResetByStation
                | Self::Asdu { .. }
                | Self::NothingWaiting { .. }
                | Self::Answered { .. }
                | Self::StandbyAnswered
        )
    }
}

impl From<primary::Event> for Event {
    fn from(event: primary::Event) -> Self {
        match event {
            primary::Event::Up => Self::Up,
            primary::Event::Down => Self::Down,
            primary::Event::Polled { asdu: Some(asdu), class_2, more, .. } => {
                Self::Asdu { asdu, has_overtaken: class_2 && more }
            }
            primary::Event::Polled { class_2: true, more: false, asked, .. } => {
                Self::NothingWaiting { asked }
            }
            primary::Event::Polled { asked, .. } => Self::Answered { asked },
            primary::Event::Present => Self::StandbyAnswered,
            primary::Event::Timeout => Self::Timeout,
            primary::Event::BadFrame(error) => Self::BadFrame(error),
            primary::Event::IgnoredSingleCharacter => Self::IgnoredSingleCharacter,
            primary::Event::LostData => Self::LostData,
        }
    }
}
