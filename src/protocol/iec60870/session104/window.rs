//! The numbering of I-frames, one type for each direction.

use std::collections::VecDeque;
use std::time::Instant;

use super::{Error, SEQUENCE_MODULUS};

fn distance(from: u16, to: u16) -> u16 {
    to.wrapping_sub(from) % SEQUENCE_MODULUS
}

fn after(number: u16) -> u16 {
    (number + 1) % SEQUENCE_MODULUS
}

#[derive(Debug, Default)]
pub(super) struct Sent {
    next: u16,
    /// The number of the oldest unacknowledged frame, or `next` if there is none.
    oldest: u16,
    times: VecDeque<Instant>,
}

impl Sent {
    pub fn outstanding(&self) -> u16 {
        distance(self.oldest, self.next)
    }

    /// The oldest unacknowledged frame, and when it was sent.
    pub fn oldest(&self) -> Option<(u16, Instant)> {
        self.times.front().map(|&time| (self.oldest, time))
    }

    /// Numbers one more frame.
    pub fn push(&mut self, now: Instant) -> u16 {
        let number = self.next;
        self.next = after(number);
        self.times.push_back(now);
        number
    }

    pub fn acknowledge(&mut self, received: u16) -> Result<(), Error> {
        let count = distance(self.oldest, received);
        if count > self.outstanding() {
            return Err(Error::WrongAcknowledgement { received, oldest: self.oldest, next: self.next });
        }
        self.times.drain(..usize::from(count));
        self.oldest = received;
        Ok(())
    }
}

#[derive(Debug, Default)]
pub(super) struct Received {
    expected: u16,
    pub may_start_at_1: bool,
    pub unacknowledged: u16,
    /// When the oldest frame that we have not acknowledged came.
    pub since: Option<Instant>,
}

impl Received {
    pub fn push(&mut self, now: Instant, received: u16) -> Result<(), Error> {
        let starts_at_1 = std::mem::take(&mut self.may_start_at_1) && received == 1;
        if received != self.expected && !starts_at_1 {
            return Err(Error::WrongSendNumber { received, expected: self.expected });
        }
        self.expected = after(received);
        self.unacknowledged = self.unacknowledged.saturating_add(1);
        self.since.get_or_insert(now);
        Ok(())
    }

    /// The receive number for a frame that is about to be sent.
    pub fn acknowledge(&mut self) -> u16 {
        (self.unacknowledged, self.since) = (0, None);
        self.expected
    }
}
