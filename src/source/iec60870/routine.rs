//! The commands that follow an interrogation or come by the clock: synchronisation, counters and the test.

use std::time::{Duration, Instant};

use crate::host::clock::{Now, Timestamp};
use crate::protocol::iec60870::asdu::{Element, Object, TypeId};
use crate::protocol::iec60870::time::{Cp56, TimeTag};
use crate::site::{CounterMode, LineMode, Outstation};

const CONFIRMATION_WITHIN: Duration = Duration::from_secs(10);
/// However often its clock is found wrong, or a counter lost, a station is asked no more often than this.
const SYNC_SPACING: Duration = Duration::from_secs(60);
const COUNTER_SPACING: Duration = Duration::from_secs(1);
/// After a request for counters that was not confirmed.
const COUNTER_RETRY: Duration = Duration::from_secs(60);
/// The start of 2026. A host clock before it has not been set, and must not be passed on.
const EARLIEST_TRUE_TIME: Timestamp = Timestamp(1_767_225_600_000);
const TEST_PATTERN: u16 = 0x55aa;
const READ_ALL_COUNTERS: u8 = 0x05;
/// Without a reset, which would change what other readers of the counters get.
const FREEZE_ALL_COUNTERS: u8 = 0x45;

#[derive(Debug, Default)]
struct Chore {
    due: Option<Instant>,
    done: Option<Instant>,
}

impl Chore {
    fn want(&mut self, now: Instant, spacing: Duration) {
        let soonest = self.done.map_or(now, |done| now.max(done + spacing));
        self.due = Some(self.due.map_or(soonest, |due| due.min(soonest)));
    }

    /// True if it is to be done now.
    fn start(&mut self, now: Instant, every: Option<Duration>) -> bool {
        let starts = every.is_some() && self.due.is_some_and(|due| due <= now);
        if starts {
            (self.done, self.due) = (Some(now), every.map(|every| now + every));
        }
        starts
    }
}

#[derive(Debug, Default)]
pub(super) struct Routine {
    sync: Chore,
    counters: Chore,
    test: Chore,
    /// The first interrogation on this link has ended.
    started: bool,
    /// The command that has yet to be confirmed, and when it was sent.
    awaited: Option<(TypeId, Instant)>,
}

impl Routine {
    pub fn start_afresh(&mut self) {
        *self = Self { test: std::mem::take(&mut self.test), ..Self::default() };
    }

    pub fn handle_interrogated(&mut self, now: Instant, settings: &Outstation) {
        if !std::mem::replace(&mut self.started, true) {
            self.want_sync(now);
            self.want_counters(now);
            self.test.due = self.test.due.or(settings.test_every.map(|every| now + every));
        }
    }

    pub fn want_sync(&mut self, now: Instant) {
        self.sync.want(now, SYNC_SPACING);
    }

    pub fn want_counters(&mut self, now: Instant) {
        self.counters.want(now, COUNTER_SPACING);
    }

    /// When counters were last asked for on this link.
    pub fn counters_asked(&self) -> Option<Instant> {
        self.counters.done
    }

    pub fn handle_confirmation(&mut self, type_id: TypeId) {
        self.awaited.take_if(|(awaited, _)| *awaited == type_id);
    }

    /// A command that was never confirmed, once.
    pub fn take_unconfirmed(&mut self, now: Instant) -> Option<TypeId> {
        let (type_id, _) = self.awaited.take_if(|(_, sent)| now - *sent >= CONFIRMATION_WITHIN)?;
        if type_id == TypeId::COUNTER_INTERROGATION {
            self.counters.want(now, COUNTER_RETRY);
        }
        Some(type_id)
    }

    pub fn poll_command(&mut self, now: Now, settings: &Outstation) -> Option<(TypeId, Object)> {
        if !self.started {
            return None;
        }
        let command = if now.wall >= EARLIEST_TRUE_TIME && self.sync.start(now.instant, settings.sync_every) {
            (
                TypeId::CLOCK_SYNC,
                Object { time: local_time(now, settings), ..Object::system(Element::ClockSync) },
            )
        } else if self.counters.start(now.instant, settings.counters.map(|counters| counters.every)) {
            let freezes = settings.counters.is_some_and(|counters| counters.mode == CounterMode::Freeze);
            let qualifier = if freezes { FREEZE_ALL_COUNTERS } else { READ_ALL_COUNTERS };
            (TypeId::COUNTER_INTERROGATION, Object::system(Element::CounterInterrogation { qualifier }))
        } else if self.test.start(now.instant, settings.test_every) {
            test_command(now, settings)
        } else {
            return None;
        };
        self.awaited.get_or_insert((command.0, now.instant));
        Some(command)
    }
}

pub(super) fn test_command(now: Now, settings: &Outstation) -> (TypeId, Object) {
    let test = Object::system(Element::Test { pattern: TEST_PATTERN });
    match settings.line.mode {
        LineMode::Iec104(_) => (TypeId::TEST_CP56, Object { time: local_time(now, settings), ..test }),
        _ => (TypeId::TEST, test),
    }
}

fn local_time(now: Now, settings: &Outstation) -> Option<TimeTag> {
    Some(TimeTag::Cp56(Cp56::local(now.wall, &settings.timezone)))
}
