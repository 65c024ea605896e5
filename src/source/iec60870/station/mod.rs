//! One common address, and whether it is alive (D3).

mod commands;
mod measurements;

use std::fmt::Display;
use std::time::{Duration, Instant};

use tracing::info;

use super::freshness::Freshness;
use super::interrogation::Interrogation;
use super::problem::Problem;
use super::routine::Routine;
use crate::host::clock::Now;
use crate::points::{Confirmation, Input, StationId};
use crate::site::{LineMode, Outstation};
use crate::source::status::{ClockState, InterrogationState, OutstationState, OutstationStatus};

/// Takes what a station has to tell metering.
pub trait Sink: FnMut(StationId, Input) {}
impl<T: FnMut(StationId, Input)> Sink for T {}

#[derive(Debug)]
pub(super) struct Station {
    pub settings: Outstation,
    pub id: StationId,
    /// When it fails unless it confirms. None while it has failed.
    fails_at: Option<Instant>,
    state: OutstationState,
    state_since: Instant,
    problem: Problem,
    last_data: Option<Instant>,
    freshness: Freshness,
    interrogation: Interrogation,
    routine: Routine,
    /// The state of the point that signals lost events.
    overflowed: bool,
    /// From that signal until the station is idle: whether events have followed it.
    events_after_overflow: Option<bool>,
}

impl Station {
    pub fn new(now: Instant, id: StationId, settings: Outstation) -> Self {
        Self {
            id,
            fails_at: Some(now + settings.fail_after),
            state: OutstationState::Starting,
            state_since: now,
            problem: Problem::default(),
            last_data: None,
            freshness: Freshness::new(now, &settings),
            interrogation: Interrogation::new(now, settings.interrogate_every),
            routine: Routine::default(),
            overflowed: false,
            events_after_overflow: None,
            settings,
        }
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.fails_at
    }

    /// It has failed, and its link has not come up since.
    pub fn is_down(&self) -> bool {
        self.fails_at.is_none()
    }

    /// True if the station has just failed, and its link must start again.
    pub fn handle_timeout(&mut self, now: Instant, sink: &mut impl Sink) -> bool {
        if self.fails_at.take_if(|at| *at <= now).is_none() {
            return false;
        }
        let message = if self.last_data.is_some_and(|at| now - at < self.settings.fail_after / 2) {
            "outstation sent data but answered no class 2 poll in time; if the line is slow, raise baud or fail_after"
        } else if self.state == OutstationState::Up {
            "outstation failed; its points are Invalid"
        } else if matches!(self.settings.line.mode, LineMode::Iec104(_)) {
            "outstation gives no data; check its address, and that it accepts this host as its client"
        } else {
            "outstation gives no data; check the cable, then baud, parity, link_address and field widths, which `opmeter scan` finds"
        };
        self.raise(now, message, None);
        self.enter(now, OutstationState::Failed);
        sink(self.id, Input::Failed);
        // A link that has only just taken over goes on, and what it has read so far is now flagged too.
        self.interrogate_soon(now);
        true
    }

    /// True if that is a change.
    fn enter(&mut self, now: Instant, state: OutstationState) -> bool {
        let changes = std::mem::replace(&mut self.state, state) != state;
        if changes {
            self.state_since = now;
        }
        changes
    }

    fn raise(&mut self, now: Instant, message: &'static str, detail: Option<&dyn Display>) {
        self.problem.raise(now, &self.settings.name, message, detail);
    }

    pub fn status(&self, now: Now) -> OutstationStatus {
        let clock = &self.freshness.clock;
        OutstationStatus {
            name: self.settings.name.clone(),
            state: self.state,
            since: now.wall - (now.instant - self.state_since),
            common_address: self.settings.common_address,
            problem: match self.state {
                OutstationState::Failed => self.problem.latest(),
                _ => self.problem.recent(now.instant),
            },
            interrogation: self.interrogation.outcome,
            clock: clock.verdict,
            clock_offset_ms: (clock.verdict != ClockState::Unknown).then(|| self.freshness.clock_ahead_ms()),
            ..OutstationStatus::default()
        }
    }

    pub fn handle_link_up(&mut self, now: Instant, sink: &mut impl Sink) {
        self.fails_at.get_or_insert(now + self.settings.fail_after);
        self.interrogation.handle_link_up(now);
        self.start_afresh(now, sink);
    }

    fn start_afresh(&mut self, now: Instant, sink: &mut impl Sink) {
        self.expect_backlog(now);
        self.routine.start_afresh();
        self.handle_lost_data(now, sink);
    }

    pub fn expect_backlog(&mut self, now: Instant) {
        self.freshness.start_afresh(now);
    }

    /// Something that the station sent is gone, so no value stands unless an interrogation returns it.
    pub fn handle_lost_data(&mut self, now: Instant, sink: &mut impl Sink) {
        sink(self.id, Input::DoubtAll);
        self.interrogate_soon(now);
    }

    pub fn interrogate_soon(&mut self, now: Instant) {
        self.interrogation.want(now);
        self.routine.want_counters(now);
    }

    /// No interrogation has ended since the link came up.
    pub fn owes_answer(&self) -> bool {
        self.interrogation.outcome == InterrogationState::Pending
    }

    pub fn is_delayed(&self) -> bool {
        self.freshness.is_delayed()
    }

    pub fn may_have_backlog(&self) -> bool {
        self.freshness.may_have_backlog() || self.is_delayed()
    }

    /// `is_idle` if the answer says that nothing more is waiting.
    pub fn handle_confirmation(
        &mut self,
        now: Instant,
        answer: Confirmation,
        is_idle: bool,
        sink: &mut impl Sink,
    ) {
        let (age, delay) = (
            answer.age,
            if is_idle { Duration::ZERO } else { answer.delay + self.freshness.lateness.delay() },
        );
        if self.enter(now, OutstationState::Up) {
            self.problem.clear();
            info!(outstation = self.settings.name, "outstation is answering");
        }
        self.fails_at = self.fails_at.max(Some(now + self.settings.fail_after.saturating_sub(age)));
        sink(self.id, Input::Confirmed(Confirmation { age, delay }));
    }

    /// For how long lost frames may have kept its next ASDU waiting.
    pub fn set_hold_up(&mut self, hold_up: Duration) {
        self.freshness.hold_up = hold_up;
    }

    /// Whether its next event will have had no backlog to wait in.
    pub fn set_paused(&mut self, paused: bool) {
        self.freshness.set_paused(paused);
    }

    /// The station has no events waiting.
    pub fn handle_idle(&mut self, now: Instant, sink: &mut impl Sink) {
        self.interrogation.handle_idle();
        // They may have come after the interrogation's answer, and be older than a change that was lost.
        if self.events_after_overflow.take() == Some(true) {
            self.handle_lost_data(now, sink);
        }
        self.update_freshness(now, sink, |freshness| freshness.handle_idle(now));
    }
}
