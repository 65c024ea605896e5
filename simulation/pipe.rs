//! One direction of a wire or a connection.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

pub struct Parcel {
    pub sent: Instant,
    pub bytes: Vec<u8>,
    due: Instant,
}

#[derive(Default)]
pub struct Pipe(VecDeque<Parcel>);

impl Pipe {
    /// Nothing overtakes, so a delay holds up what follows too.
    pub fn send(&mut self, now: Instant, delay: Duration, bytes: Vec<u8>) {
        let due = self.0.back().map_or(now + delay, |last| last.due.max(now + delay));
        if !bytes.is_empty() {
            self.0.push_back(Parcel { sent: now, bytes, due });
        }
    }

    pub fn hold_until(&mut self, until: Instant) {
        self.0.iter_mut().for_each(|parcel| parcel.due = parcel.due.max(until));
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.0.front().map(|parcel| parcel.due)
    }

    pub fn receive(&mut self, now: Instant) -> Option<Parcel> {
        self.0.pop_front_if(|parcel| parcel.due <= now)
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }
}
