//! The wait for one reply.

use std::time::{Duration, Instant};

use crate::protocol::iec60870::ft12::{MAX_FRAME_LEN, time_on_wire};

/// A USB adapter may hold octets back for 16 ms, so an E5 is alone only after this much quiet.
const SETTLE: Duration = Duration::from_millis(20);
/// However a reply dribbles in, it gets this many reply timeouts on top of the longest frame.
const MAX_PAUSES: u32 = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Heard {
    Nothing,
    /// `alone_at` is None if it will not count anyway.
    SingleCharacter {
        alone_at: Option<Instant>,
        octet: u8,
    },
    Noise,
}

#[derive(Debug)]
pub(super) struct Exchange {
    pub link: usize,
    timeout: Duration,
    settle: Duration,
    heard: Heard,
    frame_arriving: bool,
    gives_up: Instant,
    latest: Instant,
}

impl Exchange {
    /// `sent` is when the last octet of the request will have left.
    pub fn new(link: usize, sent: Instant, timeout: Duration, baud: u32) -> Self {
        Self {
            link,
            timeout,
            settle: SETTLE.max(time_on_wire(3, baud)),
            heard: Heard::Nothing,
            frame_arriving: false,
            gives_up: sent + timeout,
            latest: sent + time_on_wire(MAX_FRAME_LEN, baud) + timeout * MAX_PAUSES,
        }
    }

    pub fn deadline(&self) -> Instant {
        match self.heard {
            Heard::SingleCharacter { alone_at: Some(at), .. } if !self.frame_arriving => at,
            _ => self.gives_up,
        }
    }

    /// Octets came. The wait goes on through a pause in a frame, and in any case until the line is quiet.
    pub fn heard(&mut self, now: Instant, frame_arriving: bool) {
        self.frame_arriving = frame_arriving;
        let pause = if frame_arriving { self.timeout } else { self.settle };
        self.gives_up = self.gives_up.max(now + pause).min(self.latest);
    }

    pub fn single_character(&mut self, now: Instant, octet: u8, counts: bool) {
        self.heard = match self.heard {
            Heard::Nothing => Heard::SingleCharacter { alone_at: counts.then_some(now + self.settle), octet },
            _ => Heard::Noise,
        };
    }

    /// True for the first noise of the exchange.
    pub fn noise(&mut self) -> bool {
        std::mem::replace(&mut self.heard, Heard::Noise) != Heard::Noise
    }

    pub fn lone_single_character(&self) -> Option<u8> {
        if let Heard::SingleCharacter { octet, .. } = self.heard { Some(octet) } else { None }
    }
}
