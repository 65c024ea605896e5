//! Which proofs an IEC 60870 station offers (F3), and the test commands that two of them need.

use std::time::{Duration, Instant};

use crate::points::Scope;
use crate::points::freshness::Silence;
use crate::site::{Freshness, LineMode, Outstation};
use crate::source::status::Proof;

/// The age of its last proof at which a station that depends on tests gets one.
const TEST_AFTER: Duration = Duration::from_secs(1);
/// A test that has had no answer is sent again after this long.
const TEST_AGAIN_AFTER: Duration = Duration::from_secs(5);
/// A polled station that has answered this often without running out of data is busy, and not only held up.
const BUSY_AFTER_ANSWERS: u32 = 8;

#[derive(Debug)]
pub(super) struct Proofs {
    is_polled: bool,
    pub trusts_link: bool,
    /// Other common addresses answer its polls too, so "no data" does not show that this one is alive.
    pub shares_link: bool,
    pub silence: Silence,
    /// When the last poll that got "no data" was first sent.
    pub emptied: Option<Instant>,
    /// How many other answers its link has given since.
    answers_since: u32,
    /// The station itself has sent something since this.
    alive: Option<Instant>,
    /// When the test that is unanswered was first sent, and when last.
    test: Option<(Instant, Instant)>,
    /// Since its link came up, it has been idle or interrogated, and so has no backlog to pass off as present.
    pub has_settled: bool,
    /// The latest `CompleteTo` by each of `RANKED`.
    latest: [Option<Instant>; RANKED.len()],
    /// The latest that speaks for all of its points.
    complete_to: Option<Instant>,
    /// When it was last interrogated for want of another proof.
    pub asked_for_proof: Option<Instant>,
}

/// Where several hold, the station is said to rest on the first.
const RANKED: [Proof; 4] = [Proof::Link, Proof::Poll, Proof::Tag, Proof::Silence];

fn wait_for_acknowledgement(settings: &Outstation) -> Duration {
    if settings.line.mode == LineMode::Balanced { settings.link.reply_timeout } else { Duration::ZERO }
}

impl Proofs {
    pub fn new(settings: &Outstation) -> Self {
        Self {
            is_polled: settings.line.mode == LineMode::Unbalanced,
            trusts_link: settings.freshness == Freshness::Link,
            shares_link: false,
            silence: Silence::new(wait_for_acknowledgement(settings)),
            emptied: None,
            answers_since: 0,
            alive: None,
            test: None,
            has_settled: false,
            latest: [None; RANKED.len()],
            complete_to: None,
            asked_for_proof: None,
        }
    }

    /// A reload does not empty the station's queue, so what is known of that stays.
    pub fn retuned(self, settings: &Outstation) -> Self {
        let mut silence = self.silence;
        silence.retune(wait_for_acknowledgement(settings));
        silence.interrupt();
        Self { silence, ..Self::new(settings) }
    }

    pub fn handle_link_reset(&mut self, now: Instant) {
        (self.test, self.has_settled) = (None, false);
        self.silence.handle_link_reset(now);
    }

    pub fn note(&mut self, proof: Proof, scope: Scope, at: Instant) {
        self.complete_to = self.complete_to.max((scope == Scope::Station).then_some(at));
        let slot = RANKED.iter().zip(&mut self.latest).find(|(each, _)| **each == proof);
        slot.into_iter().for_each(|(_, latest)| *latest = Some(at).max(*latest));
    }

    /// What it was waiting to send at the last "no data" would have come then, so this was made later.
    pub fn handle_sign_of_life(&mut self) {
        self.alive = self.alive.max(self.emptied);
    }

    pub fn handle_link_answer(&mut self) {
        self.answers_since = self.answers_since.saturating_add(1);
    }

    pub fn is_busy(&self) -> bool {
        self.answers_since >= BUSY_AFTER_ANSWERS
    }

    /// Whether the next polls are likely to renew a proof of `as_of`, at less cost than an interrogation.
    pub fn polls_will_renew(&self, as_of: Instant) -> bool {
        !self.is_busy() && self.emptied.is_some_and(|emptied| emptied <= as_of)
    }

    /// Gives the instant to which "no data" proves the station complete.
    pub fn handle_nothing_waiting(&mut self, asked: Instant) -> Option<Instant> {
        (self.emptied, self.answers_since) = (Some(asked), 0);
        if self.shares_link && !self.trusts_link { self.alive } else { Some(asked) }
    }

    /// Gives the instant to which silence proves the station complete.
    pub fn handle_test_answered(&mut self, now: Instant) -> Option<Instant> {
        let (asked, _) = self.test.take()?;
        self.silence.handle_test_answered(now, asked).filter(|_| !self.is_polled)
    }

    pub fn is_testing(&self) -> bool {
        self.test.is_some()
    }

    /// When a test is next wanted, if the station depends on them.
    pub fn test_due(&self, now: Instant, asking_is_slow: bool) -> Option<Instant> {
        let proved = match self.is_polled {
            _ if self.trusts_link => return None,
            // Only a test that follows "no data" shows anything.
            true if self.shares_link && self.emptied > self.alive => self.alive,
            false if asking_is_slow && !self.silence.awaits_interrogation() => self.complete_to,
            _ => return None,
        };
        let again = self.test.map(|(_, last)| last + TEST_AGAIN_AFTER);
        let wanted = proved.map(|proved| proved + TEST_AFTER);
        Some(wanted.max(again).max(self.silence.next_test().filter(|_| !self.is_polled)).unwrap_or(now))
    }

    pub fn handle_test_sent(&mut self, now: Instant) {
        self.test = Some((self.test.map_or(now, |(first, _)| first), now));
    }

    pub fn rests_on_silence(&self, now: Instant, fail_after: Duration) -> bool {
        let mut proofs = RANKED.into_iter().zip(self.latest);
        proofs.any(|(proof, at)| proof == Proof::Silence && at.is_some_and(|at| now < at + fail_after))
    }

    /// For a station whose points are proved.
    pub fn in_use(&self, now: Instant, fail_after: Duration) -> Proof {
        let is_recent = |at: &Option<Instant>| at.is_some_and(|at| now < at + fail_after);
        let found = RANKED.into_iter().zip(&self.latest).find(|(_, at)| is_recent(at));
        found.filter(|_| !is_recent(&self.asked_for_proof)).map_or(Proof::Snapshot, |(proof, _)| proof)
    }
}
