//! When to interrogate a station, and which of its answers are present values (D3).

use std::collections::HashMap;
use std::time::{Duration, Instant};

use super::MAX_ADDRESSES;
use crate::source::status::InterrogationState;

const SPACING: Duration = Duration::from_secs(1);
const MAX_RETRY_PAUSE: Duration = Duration::from_secs(30);
/// An answer has stopped when an idle station adds nothing to it for this long.
const STALLED: Duration = Duration::from_secs(10);
/// The same, when another interrogation is waiting.
const STALLED_WHEN_WANTED: Duration = Duration::from_secs(2);
/// The same, for a station that is never idle.
const ABANDONED: Duration = Duration::from_secs(60);
/// An answer that starts this late, behind this many ASDUs of events, waited in a backlog and is as old as it.
const QUEUED: (Duration, u32) = (Duration::from_secs(3), 3);

/// What became of an event that came after the request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Since {
    /// `may_predate` if it has no tag to show that it did not wait in a queue from before the request.
    Applied {
        may_predate: bool,
    },
    Dropped,
}

/// Until when the station may still be sending its answer to an interrogation from before the link came back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Leftover {
    None,
    UntilConfirmation,
    UntilEnd,
}

#[derive(Debug)]
struct Running {
    requested: Instant,
    progress: Instant,
    confirmed: bool,
    /// None once the answer has started.
    events_ahead: Option<u32>,
    stale: bool,
    is_second_look: bool,
    /// An event that may be older has stood against the answer.
    contested: bool,
}

#[derive(Debug)]
pub(super) struct Interrogation {
    pub outcome: InterrogationState,
    every: Duration,
    due: Instant,
    not_before: Instant,
    failures: u32,
    running: Option<Running>,
    leftover: Leftover,
    events: HashMap<u32, Since>,
    /// Each address that an interrogation has returned, and whether the running one has.
    returned: HashMap<u32, bool>,
    second_look: bool,
}

impl Interrogation {
    pub fn new(now: Instant, every: Duration) -> Self {
        let leftover = Leftover::UntilConfirmation;
        Self {
            outcome: InterrogationState::Pending,
            every,
            due: now,
            not_before: now,
            failures: 0,
            running: None,
            leftover,
            events: HashMap::new(),
            returned: HashMap::new(),
            second_look: false,
        }
    }

    /// The link is new: interrogate at once.
    pub fn handle_link_up(&mut self, now: Instant) {
        if let Some(running) = self.running.take() {
            self.leftover = if running.confirmed { Leftover::UntilConfirmation } else { Leftover::UntilEnd };
        }
        (self.due, self.not_before, self.outcome) = (now, now, InterrogationState::Pending);
        self.events.clear();
    }

    /// A station that has restarted has forgotten our request, and all that follows is new.
    pub fn handle_restart(&mut self, now: Instant) {
        self.handle_link_up(now);
        self.leftover = Leftover::None;
    }

    pub fn handle_idle(&mut self) {
        self.leftover = Leftover::None;
    }

    /// Asks for an interrogation as soon as the present one has ended.
    pub fn want(&mut self, now: Instant) {
        self.due = self.due.min(now);
    }

    /// True if the caller is to send the request now.
    pub fn start_if_due(&mut self, now: Instant) -> bool {
        if self.running.is_some() || now < self.due.max(self.not_before) {
            return false;
        }
        self.running = Some(Running {
            requested: now,
            progress: now,
            confirmed: false,
            events_ahead: Some(0),
            stale: false,
            is_second_look: std::mem::take(&mut self.second_look),
            contested: false,
        });
        self.returned.values_mut().for_each(|returned| *returned = false);
        self.due = now + self.every;
        self.events.clear();
        true
    }

    pub fn has_stalled(&self, now: Instant, idle: bool) -> bool {
        let patience = match (idle, self.due <= now) {
            (false, _) => ABANDONED,
            (true, false) => STALLED,
            (true, true) => STALLED_WHEN_WANTED,
        };
        self.running.as_ref().is_some_and(|running| now - running.progress >= patience)
    }

    pub fn handle_confirmation(&mut self, now: Instant) {
        if self.leftover == Leftover::UntilConfirmation {
            self.leftover = Leftover::None;
        }
        if let Some(running) = &mut self.running {
            (running.confirmed, running.progress) = (true, now);
        }
    }

    /// An ASDU of the answer has come. True if it holds present values.
    pub fn handle_answer(&mut self, now: Instant) -> bool {
        let mut present = self.leftover == Leftover::None;
        if let Some(running) = &mut self.running {
            running.progress = now;
            let ahead = running.events_ahead.take().unwrap_or(0);
            running.stale |= now - running.requested > QUEUED.0 && ahead >= QUEUED.1;
            present &= !running.stale;
        }
        if !present {
            self.want(now);
        }
        present
    }

    /// Gives the addresses that an earlier interrogation returned, and that have not come since this request.
    pub fn end(&mut self, now: Instant, ending: InterrogationState) -> Vec<u32> {
        let running = self.running.take();
        let is_missing = |address: &u32, returned: &mut bool| {
            !*returned && !matches!(self.events.get(address), Some(Since::Applied { .. }))
        };
        // A station that is only too busy to answer still reports its changes.
        let missing: Vec<u32> = match running.is_some() && ending != InterrogationState::Refused {
            true => self.returned.extract_if(is_missing).map(|(address, _)| address).collect(),
            false => Vec::new(),
        };
        (self.leftover, self.outcome) = (Leftover::None, ending);
        self.events.clear();
        self.second_look = running.is_some_and(|running| running.contested);
        self.failures =
            if ending == InterrogationState::Complete { 0 } else { self.failures.saturating_add(1) };
        self.not_before = now + (SPACING * 2u32.pow(self.failures.min(5))).min(MAX_RETRY_PAUSE);
        if ending != InterrogationState::Complete || self.second_look || !missing.is_empty() {
            self.want(now);
        }
        missing
    }

    pub fn handle_event_asdu(&mut self) {
        if let Some(Running { events_ahead: Some(count), .. }) = &mut self.running {
            *count = count.saturating_add(1);
        }
    }

    /// Remembers an event that happened `age` ago, if that is after the request.
    pub fn remember(&mut self, now: Instant, address: u32, age: Duration, since: Since) {
        let after_request = self.running.as_ref().is_some_and(|running| age <= now - running.requested);
        if after_request && (self.events.len() < MAX_ADDRESSES || self.events.contains_key(&address)) {
            self.events.insert(address, since);
        }
    }

    /// The answer holds this address. Gives what became of an event of it since the request.
    pub fn note_returned(&mut self, address: u32) -> Option<Since> {
        if self.returned.len() < MAX_ADDRESSES || self.returned.contains_key(&address) {
            self.returned.insert(address, true);
        }
        let since = self.events.get(&address).copied();
        if let Some(running) = &mut self.running {
            running.contested |=
                !running.is_second_look && since == Some(Since::Applied { may_predate: true });
        }
        since
    }
}
