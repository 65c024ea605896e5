//! When there is no proof, ask (F6): when to interrogate a station, and when an interrogation is over.

use std::time::{Duration, Instant};

use super::answers::{Answers, Request, Whole};
use crate::host::clock::earliest;
use crate::points::{Key, RawType};

/// The age of the oldest proof at which a station is asked, while unproved changes arrive and otherwise.
const BUSY_PERIOD: Duration = Duration::from_secs(1);
const QUIET_PERIOD: Duration = Duration::from_secs(2);
/// An interrogation is over when it has made no progress for this long.
const TIME_LIMIT: Duration = Duration::from_secs(10);
/// One slow interrogation may be bad luck: a lost frame, or a backlog.
const FAILURES_THAT_COUNT: u32 = 2;
const FIRST_BACK_OFF: Duration = Duration::from_secs(2);
const LONGEST_BACK_OFF: Duration = Duration::from_mins(5);
const QUICK_IS_REMEMBERED: Duration = Duration::from_hours(2);
/// A sound link answers more often than this, if it is only to a poll or a link test.
const LONGEST_LINK_PAUSE: Duration = Duration::from_millis(3_500);
/// Allowed for one answer taking longer than the last.
const JITTER: Duration = Duration::from_millis(500);

/// When changes last arrived that nothing proved recent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Unproved {
    pub change: Option<Instant>,
    /// One that was therefore published as Suspect (F7).
    pub change_of_state: Option<Instant>,
    /// One whose tag was earlier than its point's last: either the clock has stepped, or it was overtaken.
    pub out_of_order: Option<Instant>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Complete,
    Refused,
    /// It began, or the station sent other things, but its time ran out.
    Unfinished,
    /// The station sent nothing at all.
    Unanswered,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Ending {
    pub outcome: Outcome,
    /// When the request was sent. None if the answer may be to an earlier one, so that we ask again.
    pub asked: Option<Instant>,
    pub left_out: Vec<Key>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    Idle,
    /// With when the answer last made progress.
    Waiting(Instant),
    /// An answer has come, and one more is owed unless a request was lost. Asking now would hide which it is.
    Listening {
        until: Instant,
    },
}

#[derive(Debug)]
pub struct Asking {
    fail_after: Duration,
    every: Duration,
    answers: Answers,
    phase: Phase,
    asked: Instant,
    /// When the next one is due, whatever else proves the points.
    scheduled: Instant,
    not_before: Instant,
    /// The oldest proof of a point that can be asked for, when that was last looked up.
    oldest_proof: Option<Instant>,
    unproved: Unproved,
    /// The station's last message of any kind, and its last change.
    heard: Option<Instant>,
    last_change: Option<Instant>,
    link_answered: Option<Instant>,
    /// Slow or failed interrogations in a row.
    failures: u32,
    /// How many of them, in a row, had no lost frame to explain them.
    slow_by_nature: u32,
    had_trouble: bool,
    last_quick: Option<Instant>,
    back_off: Duration,
    /// How long the last one took.
    pub took: Duration,
}

impl Asking {
    /// An earlier run of the bridge may have left a request in the station, whose answer would pass for ours.
    pub fn new(now: Instant, fail_after: Duration, every: Duration) -> Self {
        let mut answers = Answers::default();
        answers.handle_request(Request { asked: None, is_doubtful: true });
        Self {
            fail_after,
            every,
            answers,
            phase: Phase::Idle,
            asked: now,
            scheduled: now,
            not_before: now,
            oldest_proof: None,
            unproved: Unproved::default(),
            heard: None,
            last_change: None,
            link_answered: None,
            failures: 0,
            slow_by_nature: 0,
            had_trouble: false,
            last_quick: None,
            back_off: FIRST_BACK_OFF,
            took: Duration::ZERO,
        }
    }

    pub fn retune(&mut self, fail_after: Duration, every: Duration) {
        (self.fail_after, self.every) = (fail_after, every);
    }

    /// Whether interrogations are quick enough to keep the points Good.
    pub fn can_help(&self) -> bool {
        self.failures < FAILURES_THAT_COUNT
    }

    /// Whether it is slow by nature. One that was quick a moment ago is in some trouble, and may be silent for that.
    pub fn is_always_slow(&self) -> bool {
        self.slow_by_nature >= FAILURES_THAT_COUNT
            && self.last_quick.is_none_or(|quick| quick + QUICK_IS_REMEMBERED < self.asked)
    }

    /// The station is known to hold no request from before this run.
    pub fn forget_earlier_run(&mut self) {
        self.answers.write_off_doubtful(|request| request.asked.is_some());
    }

    /// A new connection has brought no old answer. A station that was slow may yet have one further down its queue.
    pub fn forget_earlier_connections(&mut self) {
        let was_slow = self.failures > 0;
        self.answers.write_off_doubtful(|request| was_slow && request.asked.is_some());
    }

    /// The link has failed or started again, which may or may not have cost the station our requests.
    pub fn handle_link_reset(&mut self, now: Instant) {
        self.answers.doubt_all();
        (self.phase, self.scheduled, self.not_before) = (Phase::Idle, now, now);
        self.back_off = FIRST_BACK_OFF;
    }

    /// Only an interrogation brings running values back (F5), so even a slow one helps.
    pub fn handle_gap(&mut self, now: Instant) {
        self.check_soon(now);
        if self.back_off > FIRST_BACK_OFF {
            (self.back_off, self.not_before) = (FIRST_BACK_OFF, self.not_before.min(now + FIRST_BACK_OFF));
        }
    }

    /// Something has cast doubt on what a proof assumes.
    pub fn check_soon(&mut self, now: Instant) {
        self.scheduled = self.scheduled.min(now.max(self.asked + BUSY_PERIOD));
    }

    /// A frame has been lost, so an answer may be late for that alone.
    pub fn handle_link_trouble(&mut self, now: Instant) {
        if let Phase::Listening { until } = &mut self.phase {
            *until = (now + QUIET_PERIOD).max(*until);
        }
        self.let_answers_drain(now + JITTER);
        self.answers.handle_link_trouble(now);
        self.had_trouble = true;
    }

    /// Where several answers may be waiting, another request would only add to them.
    fn let_answers_drain(&mut self, now: Instant) {
        if self.answers.owed() > 1 {
            self.not_before = self.not_before.max(now + JITTER);
        }
    }

    /// The link has answered, and what came has been handled. Only then does it mean anything that no answer was in it.
    pub fn handle_link_answer(&mut self, now: Instant) {
        if self.link_answered.replace(now).is_none_or(|last| now - last > LONGEST_LINK_PAUSE) {
            self.handle_link_trouble(now);
        }
        if matches!(self.phase, Phase::Listening { until } if until <= now) {
            self.answers.write_off();
            self.phase = Phase::Idle;
        }
    }

    pub fn handle_message(&mut self, now: Instant) {
        self.heard = Some(now);
    }

    pub fn handle_changes(&mut self, now: Instant, unproved: Unproved) {
        (self.last_change, self.unproved) = (Some(now), unproved);
        if unproved.out_of_order > Some(self.asked) {
            self.check_soon(now);
        }
    }

    /// When an interrogation may next be due.
    pub fn due(&self) -> Option<Instant> {
        let for_proof = self.oldest_proof.map(|oldest| match self.unproved {
            Unproved { change_of_state, .. } if change_of_state > Some(self.asked) => self.asked,
            // It is a last resort then, and must not interrupt a silence that still proves the points.
            _ if !self.can_help() => oldest + self.fail_after,
            Unproved { change, .. } if change > Some(oldest) => oldest + self.period(BUSY_PERIOD),
            _ => oldest + self.period(QUIET_PERIOD),
        });
        earliest([for_proof, Some(self.scheduled)])
            .filter(|_| self.phase == Phase::Idle)
            .map(|due| due.max(self.not_before))
    }

    fn period(&self, usual: Duration) -> Duration {
        usual.min(self.fail_after / 2)
    }

    pub fn is_waiting(&self) -> bool {
        matches!(self.phase, Phase::Waiting(_))
    }

    pub fn is_scheduled(&self, now: Instant) -> bool {
        self.scheduled <= now
    }

    /// True if the caller is to send a request now. `oldest_proof` is called only when one seems due.
    pub fn start_if_due(&mut self, now: Instant, oldest_proof: impl FnOnce() -> Option<Instant>) -> bool {
        let is_due = |asking: &Self| asking.due().is_some_and(|due| due <= now);
        if !is_due(self) {
            return false;
        }
        let oldest = oldest_proof();
        // With nothing to ask for, it is looked up again in a moment.
        self.oldest_proof =
            oldest.or(Some(now.checked_sub(self.period(QUIET_PERIOD) * 3 / 4).unwrap_or(now)));
        if oldest.is_none() {
            self.unproved = Unproved::default();
        }
        if !is_due(self) {
            return false;
        }
        self.answers.handle_request(Request { asked: Some(now), is_doubtful: false });
        (self.phase, self.asked, self.scheduled) = (Phase::Waiting(now), now, now + self.every);
        true
    }

    /// A confirmation, or any part of an answer.
    pub fn handle_progress(&mut self, now: Instant) {
        if let Phase::Waiting(progress) = &mut self.phase {
            *progress = now;
        }
    }

    /// Gives when the point was asked for, if that is known. Call `handle_points_end` after each message of them.
    pub fn handle_point(&mut self, now: Instant, key: Key, raw_type: RawType) -> Option<Instant> {
        self.answers.handle_point(now, key, raw_type)
    }

    pub fn handle_points_end(&mut self, now: Instant) -> Option<Ending> {
        if matches!(self.phase, Phase::Listening { .. }) && self.answers.is_under_way() {
            self.phase = Phase::Waiting(now);
        }
        self.handle_progress(now);
        self.let_answers_drain(now);
        self.answers.take_whole().map(|whole| self.complete(now, whole))
    }

    pub fn handle_termination(&mut self, now: Instant) -> Option<Ending> {
        self.handle_progress(now);
        self.answers.handle_termination(now).map(|whole| self.complete(now, whole))
    }

    pub fn handle_refusal(&mut self, now: Instant) -> Ending {
        self.answers.handle_refusal();
        self.fail(now, Outcome::Refused, Vec::new())
    }

    pub fn deadline(&self) -> Option<Instant> {
        let own = match self.phase {
            Phase::Waiting(progress) => Some(progress + TIME_LIMIT),
            Phase::Idle | Phase::Listening { .. } => None,
        };
        earliest([own, self.answers.settles()])
    }

    pub fn handle_timeout(&mut self, now: Instant) -> Option<Ending> {
        if self.answers.settles().is_some_and(|at| at <= now) {
            let whole = self.answers.end(true);
            return Some(match whole {
                Some(whole) => self.complete(now, whole),
                None => self.complete_empty(now),
            });
        }
        match self.phase {
            Phase::Waiting(progress) if progress + TIME_LIMIT <= now => Some(self.run_out(now, progress)),
            _ => None,
        }
    }

    fn run_out(&mut self, now: Instant, progress: Instant) -> Ending {
        // A station that is only too busy to answer still reports its changes, and still owes its answer.
        let is_quiet = self.last_change <= Some(progress);
        let left_out = match self.answers.end(is_quiet) {
            Some(whole) => whole.left_out,
            None if is_quiet => self.answers.usual_keys(),
            None => Vec::new(),
        };
        if self.heard <= Some(self.asked) {
            self.answers.write_off();
            return self.fail(now, Outcome::Unanswered, left_out);
        }
        self.answers.doubt_all();
        self.fail(now, Outcome::Unfinished, left_out)
    }

    fn complete(&mut self, now: Instant, Whole { request, left_out }: Whole) -> Ending {
        let asked = request.asked.filter(|_| !request.is_doubtful);
        if matches!(self.phase, Phase::Waiting(_)) {
            self.took = now - self.asked;
            self.last_quick = self.last_quick.max(asked.filter(|&asked| now - asked < self.fail_after / 4));
            self.pace(now, self.took > self.fail_after / 2);
        }
        self.phase = match asked {
            Some(asked) if self.answers.owed() > 0 => {
                Phase::Listening { until: now + (now - asked + JITTER).max(QUIET_PERIOD) }
            }
            _ => Phase::Idle,
        };
        if asked.is_none() {
            self.scheduled = now;
            self.not_before = if self.can_help() { now } else { self.not_before };
        }
        self.let_answers_drain(now);
        self.oldest_proof = earliest([self.oldest_proof, asked]);
        Ending { outcome: Outcome::Complete, asked, left_out }
    }

    /// It was terminated with no points, which may yet come.
    fn complete_empty(&mut self, now: Instant) -> Ending {
        self.answers.doubt_all();
        self.phase = Phase::Idle;
        self.pace(now, true);
        Ending { outcome: Outcome::Complete, asked: Some(self.asked), left_out: Vec::new() }
    }

    fn fail(&mut self, now: Instant, outcome: Outcome, left_out: Vec<Key>) -> Ending {
        (self.phase, self.scheduled, self.took) = (Phase::Idle, now, now - self.asked);
        self.pace(now, true);
        if outcome == Outcome::Refused {
            self.not_before = self.not_before.max(now + FIRST_BACK_OFF);
        }
        Ending { outcome, asked: Some(self.asked), left_out }
    }

    fn pace(&mut self, now: Instant, has_failed: bool) {
        self.failures = if has_failed { self.failures.saturating_add(1) } else { 0 };
        let is_natural = !std::mem::take(&mut self.had_trouble);
        self.slow_by_nature =
            if has_failed { self.slow_by_nature.saturating_add(is_natural.into()) } else { 0 };
        if self.can_help() {
            // A pause as long as it took, but the next answer must come before this one is too old.
            let spare = self.fail_after.saturating_sub(self.took * 2 + JITTER);
            (self.back_off, self.not_before) = (FIRST_BACK_OFF, now + self.took.min(spare));
        } else {
            self.back_off = (self.back_off * 2).min(LONGEST_BACK_OFF);
            self.not_before = now + self.back_off.max(self.took.min(TIME_LIMIT));
        }
    }
}
