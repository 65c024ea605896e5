//! The ways in which real stations are slow, odd or broken. The default is a station with none of them.

use std::time::{Duration, Instant};

use crate::host::clock::Now;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Habits {
    pub health: Health,
    pub answering: Answering,
    pub confirmation: Confirmation,
    /// An interrogation's termination comes before its data.
    pub terminates_first: bool,
    /// After each ASDU from the queue. A station that pauses puts one event in each.
    pub pause: Duration,
    /// Each event is kept back for this long, and then until the next multiple of `batch_every`.
    pub delay: Duration,
    pub batch_every: Duration,
    pub ignores_clock_sync: bool,
}

/// The state of the application. Its link goes on answering in all of them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Health {
    #[default]
    Running,
    /// It drops commands and sends nothing, while its events queue.
    Frozen,
    /// The same, until a master takes up the link afresh.
    FrozenUntilReconnect,
    /// Another client gets its events until a master takes up the link afresh. It still answers commands.
    Diverted,
    /// It sends nothing unasked, and every command is refused with cause 46.
    Unknown,
}

/// How an interrogation is answered. All but `Promptly` copy the values when the request comes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Answering {
    #[default]
    Promptly,
    /// Spread evenly over this time. Events pass meanwhile.
    Trickling(Duration),
    /// All at once, after this time. Events pass meanwhile.
    After(Duration),
    /// Behind the class 1 events that are waiting, and ahead of later ones.
    ThroughTheQueue,
    Refusing,
}

/// Of an interrogation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Confirmation {
    #[default]
    Whole,
    Missing,
    WithoutIoa,
}

impl Habits {
    /// When an event of this moment may leave.
    pub(super) fn release(&self, now: Now) -> Instant {
        let every_ms = self.batch_every.as_millis() as i64;
        let earliest_ms = now.wall.0 + self.delay.as_millis() as i64;
        let wait_ms = (-earliest_ms).checked_rem_euclid(every_ms).unwrap_or(0);
        now.instant + self.delay + Duration::from_millis(wait_ms.unsigned_abs())
    }

    pub(super) fn is_frozen(&self) -> bool {
        matches!(self.health, Health::Frozen | Health::FrozenUntilReconnect)
    }

    pub(super) fn sends_unasked(&self) -> bool {
        matches!(self.health, Health::Running | Health::Diverted)
    }
}
