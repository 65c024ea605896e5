//! One common address: whether it is alive, and what its link tells the point database of it.

mod commands;
mod measurements;
mod proofs;
mod short_tags;
mod status;

use std::fmt::Display;
use std::time::Instant;

use tracing::info;

use self::short_tags::ShortTags;
use super::problem::Problem;
use super::routine::Routine;
use super::station_clock::StationClock;
use crate::host::clock::{Now, earliest};
use crate::points::freshness::{Asking, Tags};
use crate::points::{Database, Scope, SourceEvent, StationId};
use crate::site::{LineMode, Outstation};
use crate::source::status::{InterrogationState, OutstationState, Proof};
use proofs::Proofs;

/// Whether an answer that comes now could be to a request of an earlier run of the bridge, or an earlier connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Leftovers {
    /// A polled station is not asked until it has shown whether its queue is empty.
    UntilIdle,
    /// An IEC 104 connection, made at this time, has none if our own request is confirmed first.
    UntilConfirmed(Instant),
    /// The answers themselves will have to show. A balanced station may repeat even an old confirmation.
    Possible,
}

#[derive(Debug)]
pub(super) struct Station {
    pub settings: Outstation,
    pub id: StationId,
    /// When it fails unless it is heard. None while it has failed.
    fails_at: Option<Instant>,
    state: OutstationState,
    state_since: Instant,
    /// Its link has come up, and has not failed since.
    is_linked: bool,
    /// Nothing has come on that link yet.
    is_link_new: bool,
    /// When its link last brought an ASDU, for any common address.
    link_spoke: Option<Instant>,
    problem: Problem,
    proofs: Proofs,
    tags: Tags,
    clock: StationClock,
    asking: Asking,
    leftovers: Leftovers,
    interrogation: InterrogationState,
    interrogations: u64,
    /// When the last interrogation to be answered was sent.
    interrogated: Option<Instant>,
    routine: Routine,
    short_tags: ShortTags,
    /// The state of the point that signals lost events.
    overflowed: bool,
}

impl Station {
    pub fn new(now: Now, id: StationId, settings: Outstation) -> Self {
        let mut asking = Asking::new(now.instant, settings.fail_after, settings.interrogate_every);
        asking.has_backup = settings.backup.is_some();
        Self {
            id,
            fails_at: Some(now.instant + settings.fail_after),
            state: OutstationState::Starting,
            state_since: now.instant,
            is_linked: false,
            is_link_new: false,
            link_spoke: None,
            problem: Problem::default(),
            proofs: Proofs::new(&settings),
            tags: Tags::new(now),
            clock: StationClock::default(),
            asking,
            leftovers: if settings.line.mode == LineMode::Unbalanced {
                Leftovers::UntilIdle
            } else {
                Leftovers::Possible
            },
            interrogation: InterrogationState::Pending,
            interrogations: 0,
            interrogated: None,
            routine: Routine::default(),
            short_tags: ShortTags::new(now.instant),
            overflowed: false,
            settings,
        }
    }

    /// A reload has changed the settings of the same station. What is known of it stays, since its link starts again.
    pub fn retuned(mut self, settings: Outstation) -> Self {
        self.asking.retune(settings.fail_after, settings.interrogate_every);
        self.asking.has_backup = settings.backup.is_some();
        Self { proofs: self.proofs.retuned(&settings), routine: Routine::default(), settings, ..self }
    }

    /// Its link has brought an ASDU, perhaps for another common address, which may share its queue.
    pub fn handle_traffic(&mut self, now: Instant, is_test_reply: bool) {
        self.link_spoke = Some(now);
        if !is_test_reply {
            self.proofs.silence.interrupt();
        }
    }

    pub fn handle_link_trouble(&mut self, now: Instant) {
        self.asking.handle_link_trouble(now);
        self.proofs.silence.interrupt();
    }

    pub fn set_shares_link(&mut self) {
        self.proofs.shares_link = true;
    }

    /// It has failed, and its link has not come up since.
    pub fn is_down(&self) -> bool {
        self.fails_at.is_none()
    }

    pub fn deadline(&self) -> Option<Instant> {
        earliest([self.fails_at, self.asking.deadline()])
    }

    /// True if the station has just failed, and its link must start again.
    pub fn handle_timeout(&mut self, now: Now, database: &mut Database) -> bool {
        self.tags.watch_host(now);
        let message = if self.fails_at.is_some_and(|at| at <= now.instant) {
            self.silence_explained()
        } else if self.time_interrogation(now, database) {
            "outstation answers link tests but not interrogations, so its link starts again; check that its application runs, and that no other master has taken its data"
        } else {
            return false;
        };
        self.raise(now.instant, message, None);
        self.enter(now.instant, OutstationState::Failed);
        (self.fails_at, self.is_linked) = (None, false);
        self.tell(now, SourceEvent::Down, database);
        // A link that has only just taken over goes on, and what it has read so far is now flagged too.
        self.asking.handle_link_reset(now.instant);
        self.routine.want_counters(now.instant);
        true
    }

    fn silence_explained(&self) -> &'static str {
        if self.state == OutstationState::Up {
            "outstation failed; its points are Invalid"
        } else if matches!(self.settings.line.mode, LineMode::Iec104(_)) {
            "outstation gives no data; check its address, and that it accepts this host as its client"
        } else {
            "outstation gives no data; check the cable, then baud, parity, link_address and field widths, which `opmeter scan` finds"
        }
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

    fn tell(&self, now: Now, event: SourceEvent, database: &mut Database) {
        database.handle_event(now, self.id, event);
    }

    fn prove(&mut self, now: Now, proof: Proof, scope: Scope, at: Instant, database: &mut Database) {
        self.proofs.note(proof, scope, at);
        self.tell(now, SourceEvent::CompleteTo { scope, at }, database);
    }

    pub fn handle_link_up(&mut self, now: Now, database: &mut Database) {
        // A distant station has taken much of `fail_after` to connect. One that only ever resets its link must fail.
        if !std::mem::replace(&mut self.is_linked, true) {
            self.fails_at = Some(now.instant + self.settings.fail_after);
        }
        if matches!(self.settings.line.mode, LineMode::Iec104(_)) {
            self.leftovers = Leftovers::UntilConfirmed(now.instant);
        }
        self.is_link_new = true;
        self.start_afresh(now, database);
    }

    /// A balanced station has reset its own direction, as it does whenever a link starts. Our requests still stand,
    /// unless it may have given up on part of an answer.
    pub fn handle_reset_by_station(&mut self, now: Now, database: &mut Database) {
        if self.is_link_new { self.handle_gap(now, database) } else { self.handle_link_up(now, database) }
    }

    fn start_afresh(&mut self, now: Now, database: &mut Database) {
        self.asking.handle_link_reset(now.instant);
        self.interrogation = InterrogationState::Pending;
        self.proofs.handle_link_reset(now.instant);
        self.routine.start_afresh();
        self.handle_gap(now, database);
    }

    /// Something that the station sent may be gone (F5).
    pub fn handle_gap(&mut self, now: Now, database: &mut Database) {
        self.tell(now, SourceEvent::Gap { key: None }, database);
        self.interrogate_soon(now.instant);
    }

    pub fn interrogate_soon(&mut self, now: Instant) {
        self.asking.handle_gap(now);
        self.routine.want_counters(now);
    }

    /// Its link has answered a poll or a test, or has brought an ASDU that could be read.
    pub fn handle_heard(&mut self, now: Instant) {
        if self.enter(now, OutstationState::Up) {
            self.problem.clear();
            info!(outstation = self.settings.name, "outstation is answering");
        }
        self.fails_at = Some(now + self.settings.fail_after);
    }

    fn listen(&mut self, now: Now, database: &mut Database) {
        if let Some(ending) = self.asking.handle_link_answer(now.instant) {
            self.end_interrogation(now, ending, database);
        }
    }

    pub fn handle_nothing_waiting(&mut self, now: Now, asked: Instant, database: &mut Database) {
        (self.proofs.has_settled, self.is_link_new) = (true, false);
        self.asking.handle_nothing_waiting(now.instant);
        self.listen(now, database);
        if std::mem::replace(&mut self.leftovers, Leftovers::Possible) == Leftovers::UntilIdle {
            self.asking.forget_earlier_run();
        }
        if let Some(at) = self.proofs.handle_nothing_waiting(asked) {
            let proof = if self.proofs.trusts_link { Proof::Link } else { Proof::Poll };
            self.prove(now, proof, Scope::Station, at, database);
        }
    }

    /// Any answer but "no data". With `freshness = "link"` it is a proof.
    pub fn handle_link_answer(&mut self, now: Now, asked: Instant, database: &mut Database) {
        self.listen(now, database);
        self.proofs.handle_link_answer();
        if self.leftovers == Leftovers::UntilIdle && self.proofs.is_busy() {
            self.leftovers = Leftovers::Possible;
        }
        if self.proofs.trusts_link && self.proofs.has_settled {
            self.prove(now, Proof::Link, Scope::Station, asked, database);
        }
    }
}
