//! A virtual clock that wakes a state machine only at its deadlines, as a driver does.

use std::time::{Duration, Instant};

use arbitrary::Arbitrary;
use opmeter::host::clock::Now;

use crate::input::Pick;

/// After this many, an input's waits become stalls, which cost nothing.
const MAX_WAKES: usize = 1000;
/// One thing that is due may lead to another, but not for ever.
const MAX_WAKES_AT_ONCE: usize = 8;

pub trait Machine {
    /// Does all that is due.
    fn wake(&mut self, now: Now);
    fn deadline(&self) -> Option<Instant>;
}

#[derive(Arbitrary, Clone, Copy, Debug)]
pub struct Span(u8, Pick);

impl Span {
    pub fn duration(self) -> Duration {
        Duration::from_millis(self.1.of(&[1, 1, 4, 4, 10, 10, 100, 10_000])) * self.0.into()
    }
}

#[derive(Arbitrary, Debug)]
pub enum Time {
    Wait(Span),
    /// The process is frozen, and misses its deadlines.
    Stall(Span),
    /// The wall clock is set forward or back by these milliseconds.
    Set(i32),
}

pub struct Clock {
    pub now: Now,
    wakes: usize,
}

impl Default for Clock {
    fn default() -> Self {
        Self { now: Now::virtual_start(), wakes: 0 }
    }
}

impl Clock {
    pub fn pass(&mut self, time: &Time, machine: &mut impl Machine) {
        match *time {
            Time::Wait(span) => {
                let end = self.now.instant + span.duration();
                while self.wakes < MAX_WAKES && self.advance(end, machine) {}
                self.now += end - self.now.instant;
            }
            Time::Stall(span) => self.now += span.duration(),
            Time::Set(millis) => self.now.wall.0 += i64::from(millis),
        }
    }

    /// Wakes `machine` until it has nothing to do now.
    pub fn settle(&mut self, machine: &mut impl Machine) {
        let is_settled = (0..MAX_WAKES_AT_ONCE).any(|_| {
            machine.wake(self.now);
            machine.deadline().is_none_or(|deadline| deadline > self.now.instant)
        });
        assert!(is_settled, "a deadline stays in the past");
    }

    /// Whether `is_done` comes to hold within `limit`.
    pub fn wait_for<M: Machine>(
        &mut self,
        limit: Duration,
        machine: &mut M,
        mut is_done: impl FnMut(&mut M) -> bool,
    ) -> bool {
        let end = self.now.instant + limit;
        while !is_done(machine) {
            if !self.advance(end, machine) {
                return false;
            }
        }
        true
    }

    /// Goes to the next deadline, unless that is after `end`.
    fn advance(&mut self, end: Instant, machine: &mut impl Machine) -> bool {
        let Some(deadline) = machine.deadline().filter(|&deadline| deadline <= end) else { return false };
        // In whole milliseconds, so that the two clocks keep together.
        self.now +=
            Duration::from_millis((deadline - self.now.instant).as_nanos().div_ceil(1_000_000) as u64);
        self.wakes += 1;
        self.settle(machine);
        true
    }
}
