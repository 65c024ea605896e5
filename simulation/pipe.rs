//! One direction of a wire or a connection.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

/// Octets that have been received are cleared away when there are this many.
const MOST_SPENT: usize = 4096;

struct Parcel {
    sent: Instant,
    due: Instant,
    length: usize,
}

#[derive(Default)]
pub struct Pipe {
    parcels: VecDeque<Parcel>,
    /// Of every parcel, end to end, so that sending allocates nothing.
    bytes: Vec<u8>,
    spent: usize,
    /// When the last frame has left a serial line's transmitter.
    busy_until: Option<Instant>,
}

impl Pipe {
    /// Takes up the line for `length`, once it is free. Gives the time from `now` to the end of that.
    pub fn occupy(&mut self, now: Instant, length: Duration) -> Duration {
        let end = self.busy_until.map_or(now, |until| until.max(now)) + length;
        self.busy_until = Some(end);
        end - now
    }

    /// Nothing overtakes, so a delay holds up what follows too.
    pub fn send(&mut self, now: Instant, delay: Duration, bytes: &[u8]) {
        if bytes.is_empty() {
            return;
        }
        if self.spent > MOST_SPENT {
            self.bytes.drain(..std::mem::take(&mut self.spent));
        }
        let due = self.parcels.back().map_or(now + delay, |last| last.due.max(now + delay));
        self.parcels.push_back(Parcel { sent: now, due, length: bytes.len() });
        self.bytes.extend_from_slice(bytes);
    }

    pub fn hold_until(&mut self, until: Instant) {
        self.parcels.iter_mut().for_each(|parcel| parcel.due = parcel.due.max(until));
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.parcels.front().map(|parcel| parcel.due)
    }

    /// The next parcel that is due, and when it was sent.
    pub fn receive(&mut self, now: Instant) -> Option<(Instant, &[u8])> {
        let Parcel { sent, length, .. } = self.parcels.pop_front_if(|parcel| parcel.due <= now)?;
        self.spent += length;
        Some((sent, &self.bytes[self.spent - length..self.spent]))
    }

    pub fn clear(&mut self) {
        self.parcels.clear();
        self.spent = self.bytes.len();
    }
}
