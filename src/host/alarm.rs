//! A timer for a deadline that moves with every frame, on each of a thousand lines.

use std::pin::Pin;
use std::sync::LazyLock;
use std::task::{Context, Poll, ready};
use std::time::{Duration, Instant};

use tokio::time::Sleep;

use super::clock::{instant, on_timer};

/// Long waits end on a common beat. Lines that are polled together share the cost of waking the process.
const BEAT: Duration = Duration::from_millis(10);
/// A shorter wait belongs to the timing of a frame, and is kept exactly.
const LONG_WAIT: Duration = Duration::from_millis(80);

#[derive(Debug, Default)]
pub struct Alarm {
    sleep: Option<Pin<Box<Sleep>>>,
    /// The deadline that it is set for, until it rings.
    set_for: Option<Instant>,
}

impl Alarm {
    /// One that is set for earlier stays so. It rings for nothing then, which costs less than moving it each time.
    pub fn set(&mut self, now: Instant, deadline: Option<Instant>) {
        let Some(deadline) = deadline.filter(|&new| self.set_for.is_none_or(|old| new < old)) else { return };
        self.set_for = Some(deadline);
        let at = on_timer(if deadline >= now + LONG_WAIT { next_beat(deadline) } else { deadline });
        match &mut self.sleep {
            Some(sleep) => sleep.as_mut().reset(at),
            None => self.sleep = Some(Box::pin(tokio::time::sleep_until(at))),
        }
    }

    pub fn poll(&mut self, context: &mut Context<'_>) -> Poll<()> {
        let Some(sleep) = self.sleep.as_mut().filter(|_| self.set_for.is_some()) else {
            return Poll::Pending;
        };
        ready!(sleep.as_mut().poll(context));
        self.set_for = None;
        Poll::Ready(())
    }
}

fn next_beat(after: Instant) -> Instant {
    static FIRST: LazyLock<Instant> = LazyLock::new(instant);
    let past_ns = after.saturating_duration_since(*FIRST).as_nanos() % BEAT.as_nanos();
    after + (BEAT - Duration::from_nanos(past_ns as u64))
}
