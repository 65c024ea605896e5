//! What lies between two ends.

use std::time::{Duration, Instant};

/// Without it, two ends that always have something to say would stop the clock.
const LATENCY: Duration = Duration::from_millis(15);

/// One direction.
#[derive(Debug, Default)]
pub struct Wire {
    octets: Vec<u8>,
    pub arrives: Option<Instant>,
    pub is_cut: bool,
}

impl Wire {
    /// A wire that is full loses the rest.
    pub fn send(&mut self, now: Instant, octets: &[u8]) {
        if !self.is_cut && !octets.is_empty() && self.octets.len() < 4096 {
            self.octets.extend(octets);
            self.arrives.get_or_insert(now + LATENCY);
        }
    }

    /// Only while little is on its way, so that no read holds more frames than a line could bring.
    pub fn inject(&mut self, now: Instant, octets: &[u8]) {
        if self.octets.len() < 128 {
            self.send(now, octets);
        }
    }

    pub fn receive(&mut self, now: Instant) -> Vec<u8> {
        self.arrives.take_if(|at| *at <= now).map(|_| std::mem::take(&mut self.octets)).unwrap_or_default()
    }
}
