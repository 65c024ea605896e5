//! When there is no proof, ask (F6): when to interrogate a station, and when an interrogation is over.

use std::time::{Duration, Instant};

use super::answers::{Answers, Request};
use super::pace::{FIRST_BACK_OFF, JITTER, Pace};
use crate::host::clock::earliest;
use crate::points::{Key, RawType};

/// The age of the oldest proof at which a station is asked, while unproved changes arrive and otherwise.
const BUSY_PERIOD: Duration = Duration::from_secs(1);
const QUIET_PERIOD: Duration = Duration::from_secs(2);
/// An interrogation is over when it has made no progress for this long.
const TIME_LIMIT: Duration = Duration::from_secs(10);
/// The least time for which a sound link must bring no more of an answer, before none is taken to be coming.
const SETTLE: Duration = Duration::from_secs(2);
/// A link that has lost a frame is sound again after this long. Not every loss shows, so it allows for several.
const SOUND_AFTER: Duration = Duration::from_secs(8);
/// The least time from a change to the next proof by silence.
const SILENCE_TAKES: Duration = Duration::from_millis(1_500);
/// A quiet link answers a test each second. A pause that is this much longer than the one before was a stall.
const STALL: Duration = Duration::from_millis(1_500);
/// More than this in one wait are the station's own rhythm, and would keep us from ever asking again.
const MOST_STALLS: u8 = 3;

/// Asking again brings the date of the answers on by one request. After this many, only a lull is worth the time.
const MOST_ASKED_AGAIN: u8 = 4;

/// When changes last arrived that nothing proved recent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Unproved {
    pub change: Option<Instant>,
    /// A change of state that is therefore Suspect, or soon will be (F7).
    pub change_of_state: Option<Instant>,
    /// One whose tag was earlier than its point's last: either the clock has stepped, or it was overtaken.
    pub out_of_order: Option<Instant>,
    /// A snapshot that differed from the running value, and could not replace it since a change had come meanwhile.
    pub contested: Option<Instant>,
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
    pub left_out: Vec<(Key, RawType)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    Idle,
    Waiting,
    /// More is owed, unless a request was lost or a point has gone. Asking now would hide which it is.
    Listening {
        /// It is given up when none of it has come for `patience` since this.
        since: Instant,
        patience: Duration,
        stalls: u8,
        has_ended: bool,
    },
}

impl Phase {
    /// Each part of what is still owed would come within as long again as the answer has taken.
    fn listening(now: Instant, asked: Instant, has_ended: bool) -> Self {
        Self::Listening { since: now, patience: (now - asked + JITTER).max(SETTLE), stalls: 0, has_ended }
    }
}

#[derive(Debug)]
pub struct Asking {
    every: Duration,
    /// Its proofs must outlast a change of channel, so it is always asked as if busy.
    pub has_backup: bool,
    answers: Answers,
    pace: Pace,
    phase: Phase,
    asked: Instant,
    /// When the answer last made progress, and whether a termination has come.
    progress: Instant,
    is_terminated: bool,
    /// How long its first point took to come.
    first_point: Option<Duration>,
    /// A lull suggests that what is owed was lost, but a queue may hold it. If it was lost, the last answer
    /// really began this soon after its request, and the next will too. Only that writes it off.
    expected: Option<Duration>,
    /// When the next one is due, whatever else proves the points.
    scheduled: Instant,
    not_before: Instant,
    /// The oldest proof of a point that can be asked for, when that was last looked up.
    oldest_proof: Option<Instant>,
    unproved: Unproved,
    /// The station's last message of any kind, its last change, and its link's last answer.
    heard: Option<Instant>,
    last_change: Option<Instant>,
    link_answered: Instant,
    link_pause: Duration,
    /// When a poll last showed that no queue holds anything.
    emptied: Option<Instant>,
    sound_from: Instant,
    /// It has sent nothing since a request that ran out of time.
    is_frozen: bool,
    is_second_look: bool,
    /// Quick answers in a row that were dated by a doubtful request.
    asked_again: u8,
}

impl Asking {
    /// An earlier run of the bridge may have left a request in the station, whose answer would pass for ours.
    pub fn new(now: Instant, fail_after: Duration, every: Duration) -> Self {
        let mut answers = Answers::default();
        answers.handle_request(Request { asked: None, is_doubtful: true });
        Self {
            every,
            has_backup: false,
            answers,
            pace: Pace::new(fail_after),
            phase: Phase::Idle,
            asked: now,
            progress: now,
            is_terminated: false,
            first_point: None,
            expected: None,
            scheduled: now,
            not_before: now,
            oldest_proof: None,
            unproved: Unproved::default(),
            heard: None,
            last_change: None,
            link_answered: now,
            link_pause: Duration::ZERO,
            emptied: None,
            sound_from: now,
            is_frozen: false,
            is_second_look: false,
            asked_again: 0,
        }
    }

    pub fn retune(&mut self, fail_after: Duration, every: Duration) {
        (self.pace.fail_after, self.every) = (fail_after, every);
    }

    /// Whether interrogations are quick enough to keep the points Good.
    pub fn can_help(&self) -> bool {
        self.pace.can_help()
    }

    /// Whether they are too slow for that by the station's nature, and not for some passing trouble.
    pub fn is_always_slow(&self) -> bool {
        self.pace.is_always_slow()
    }

    /// How long the last one took.
    pub fn took(&self) -> Duration {
        self.pace.took
    }

    /// The station is known to hold no request from before this run.
    pub fn forget_earlier_run(&mut self) {
        self.answers.write_off_earlier_run();
    }

    /// The connection of `connected` has brought no old answer. A station that was slow may yet have one further down its queue.
    pub fn forget_earlier_connections(&mut self, connected: Instant) {
        if self.pace.failures == 0 {
            self.answers.write_off_before(connected)
        } else {
            self.forget_earlier_run()
        }
    }

    /// The link has failed or started again, which may or may not have cost the station our requests.
    pub fn handle_link_reset(&mut self, now: Instant) {
        self.answers.doubt_all();
        self.expected = None;
        // A backlog often follows, and holds answers up.
        if self.answers.owes_this_run() {
            self.sound_from = now + SOUND_AFTER;
        }
        (self.phase, self.scheduled, self.not_before, self.link_answered) = (Phase::Idle, now, now, now);
        self.pace.start_afresh();
        self.pace.had_trouble = false;
    }

    /// Only an interrogation brings running values back (F5), so even a slow one helps.
    pub fn handle_gap(&mut self, now: Instant) {
        self.check_soon(now);
        if self.pace.start_afresh() {
            self.not_before = self.not_before.min(now + FIRST_BACK_OFF);
        }
    }

    /// Something has cast doubt on what a proof assumes.
    pub fn check_soon(&mut self, now: Instant) {
        self.scheduled = self.scheduled.min(now.max(self.asked + BUSY_PERIOD));
    }

    /// Call this when an answer is complete. If a change was lost unannounced, only another answer can put that right.
    pub fn look_again_if_contested(&mut self, now: Instant, unproved: Unproved) {
        let is_contested = unproved.contested >= Some(self.asked) && self.pace.failures == 0;
        self.is_second_look = is_contested && !self.is_second_look;
        if self.is_second_look {
            self.check_soon(now);
        }
    }

    /// A frame has been lost, so an answer may be late for that alone.
    pub fn handle_link_trouble(&mut self, now: Instant) {
        self.pace.had_trouble = true;
        self.sound_from = now + SOUND_AFTER;
        self.let_answers_drain(now + JITTER);
    }

    /// A poll's "no data" shows that no frame is still being repeated.
    pub fn handle_nothing_waiting(&mut self, now: Instant) {
        (self.sound_from, self.emptied) = (self.sound_from.min(now), Some(now));
    }

    fn keep_listening(&mut self, now: Instant) {
        if let Phase::Listening { since, .. } = &mut self.phase {
            *since = now;
        }
    }

    /// Where several answers may be waiting, another request would only add to them.
    fn let_answers_drain(&mut self, now: Instant) {
        if self.answers.lag() > 1 {
            self.not_before = self.not_before.max(now + JITTER);
        }
    }

    /// The link has answered, and what came has been handled. Only then does it mean anything that no point was in it.
    pub fn handle_link_answer(&mut self, now: Instant) -> Option<Ending> {
        let pause = now - std::mem::replace(&mut self.link_answered, now);
        if pause > std::mem::replace(&mut self.link_pause, pause) + STALL
            && let Phase::Listening { since, patience, stalls, .. } = &mut self.phase
            && *stalls < MOST_STALLS
        {
            // What the stall has held up comes straight after it.
            (*since, *stalls) = ((*since).max(now + SETTLE - *patience), *stalls + 1);
        }
        let Phase::Listening { since, patience, has_ended, .. } = self.phase else { return None };
        ((since + patience).max(self.sound_from) <= now).then_some(())?;
        let is_empty = !self.answers.expects_points();
        if !has_ended && !is_empty && self.answers.round.asked().is_none() {
            return Some(self.ask_again(self.progress));
        }
        self.phase = Phase::Idle;
        // The points of a station that has never given any may yet come.
        if is_empty {
            self.answers.doubt_all();
        } else if self.answers.lag() > 0 && self.emptied != Some(now) {
            self.answers.doubt_all();
            self.expected = self.first_point;
            self.check_soon(now);
        } else {
            self.answers.settle();
        }
        (!has_ended).then(|| {
            self.end(self.progress, !is_empty);
            self.scheduled = if is_empty { now } else { self.scheduled };
            Ending {
                outcome: Outcome::Complete,
                asked: Some(self.asked),
                left_out: self.answers.take_left_out(),
            }
        })
    }

    pub fn handle_message(&mut self, now: Instant) {
        (self.heard, self.is_frozen) = (Some(now), false);
    }

    pub fn handle_changes(&mut self, now: Instant, unproved: Unproved) {
        (self.last_change, self.unproved) = (Some(now), unproved);
        // F7: there is no time for the pause.
        if unproved.change_of_state == Some(now) && self.pace.failures == 0 && self.answers.lag() == 0 {
            self.not_before = self.not_before.min(now);
        }
        if unproved.out_of_order > Some(self.asked) {
            self.check_soon(now);
        }
    }

    /// When an interrogation may next be due.
    pub fn due(&self) -> Option<Instant> {
        let for_proof = self.oldest_proof.map(|oldest| match self.unproved {
            Unproved { change_of_state, .. } if change_of_state > Some(self.asked) => self.asked,
            // It is a last resort then, and must not interrupt a silence that still proves the points.
            // But a change so late leaves silence no time, and the station may have become quick.
            _ if self.is_always_slow() => {
                let runs_out = oldest + self.pace.fail_after;
                self.last_change
                    .filter(|&change| runs_out <= change + SILENCE_TAKES)
                    .map_or(runs_out, |change| change.min(runs_out))
            }
            Unproved { change, .. } if change > Some(oldest) => oldest + self.period(BUSY_PERIOD),
            _ => oldest + self.period(QUIET_PERIOD),
        });
        let due = earliest([for_proof, Some(self.scheduled)])?.max(self.not_before);
        match self.phase {
            Phase::Idle => Some(due),
            // A lull would show nothing yet, and an answer that is dated too early is better than none.
            Phase::Listening { has_ended: true, .. } if due < self.sound_from => Some(due),
            _ => None,
        }
    }

    fn period(&self, usual: Duration) -> Duration {
        if self.has_backup { BUSY_PERIOD } else { usual }.min(self.pace.fail_after / 2)
    }

    /// When the last request was sent.
    pub fn asked(&self) -> Instant {
        self.asked
    }

    pub fn is_waiting(&self) -> bool {
        self.phase == Phase::Waiting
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
        self.oldest_proof = oldest_proof().or_else(|| {
            // With nothing to ask for, it is looked up again in a moment.
            self.unproved = Unproved::default();
            now.checked_sub(self.period(QUIET_PERIOD) * 3 / 4).or(Some(now))
        });
        if !is_due(self) {
            return false;
        }
        self.answers.handle_request(Request { asked: Some(now), is_doubtful: false });
        (self.phase, self.asked, self.progress) = (Phase::Waiting, now, now);
        (self.scheduled, self.is_terminated, self.first_point) = (now + self.every, false, None);
        true
    }

    /// A confirmation, or any part of an answer.
    pub fn handle_progress(&mut self, now: Instant) {
        self.progress = now;
    }

    /// Gives when the point was asked for, if that is known. Call `handle_points_end` after each message of them.
    pub fn handle_point(&mut self, now: Instant, key: Key, raw_type: RawType) -> Option<Instant> {
        let took = now - self.asked;
        if self.expected.take().is_some_and(|expected| self.is_waiting() && took.abs_diff(expected) <= JITTER)
        {
            self.answers.write_off_before(self.asked);
        }
        self.first_point.get_or_insert(took);
        self.answers.handle_point(key, raw_type)
    }

    pub fn handle_points_end(&mut self, now: Instant) -> Option<Ending> {
        self.progress = now;
        self.keep_listening(now);
        let has_new = self.answers.round.has_new;
        let ending = match self.phase {
            // The termination came first, so only a pause can show how many points there are.
            Phase::Waiting if has_new && self.is_terminated => self.listen_for_the_rest(now),
            Phase::Waiting | Phase::Listening { has_ended: false, .. }
                if !has_new && self.answers.have_all_come() =>
            {
                Some(self.complete(now))
            }
            Phase::Listening { has_ended: true, .. } if self.answers.are_all_up_to_date() => {
                self.answers.settle();
                self.phase = Phase::Idle;
                None
            }
            _ => None,
        };
        self.let_answers_drain(now);
        ending
    }

    pub fn handle_termination(&mut self, now: Instant) -> Option<Ending> {
        (self.progress, self.is_terminated) = (now, true);
        match self.phase {
            Phase::Waiting if self.answers.have_all_come() => Some(self.complete(now)),
            Phase::Waiting if self.answers.round.points > 0 || !self.answers.expects_points() => {
                self.listen_for_the_rest(now)
            }
            // It has overtaken the data, or ends the answer before.
            _ => None,
        }
    }

    pub fn handle_refusal(&mut self, now: Instant) -> Ending {
        self.answers.withdraw();
        // Their time runs out during the pause that follows.
        self.answers.doubt_all();
        let ending = self.fail(now, Outcome::Refused, Vec::new());
        self.not_before = self.not_before.max(now + FIRST_BACK_OFF);
        ending
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.is_waiting().then(|| self.progress + TIME_LIMIT)
    }

    pub fn handle_timeout(&mut self, now: Instant) -> Option<Ending> {
        self.deadline().filter(|&limit| limit <= now)?;
        // A station that is only too busy to answer still reports its changes.
        let is_quiet = self.last_change <= Some(self.progress);
        let left_out = if is_quiet { self.answers.take_left_out() } else { Vec::new() };
        let is_unanswered = self.heard <= Some(self.asked);
        // It may have frozen with the first answer made, but it has made none since.
        if is_unanswered && std::mem::replace(&mut self.is_frozen, true) {
            self.answers.withdraw();
        }
        self.answers.doubt_all();
        Some(self.fail(now, if is_unanswered { Outcome::Unanswered } else { Outcome::Unfinished }, left_out))
    }

    /// Every usual point has come.
    fn complete(&mut self, now: Instant) -> Ending {
        let Some(asked) = self.answers.round.asked() else { return self.ask_again(now) };
        self.end(now, true);
        if self.answers.are_all_up_to_date() {
            self.answers.settle();
        } else {
            self.phase = Phase::listening(now, asked, true);
        }
        Ending { outcome: Outcome::Complete, asked: Some(asked), left_out: Vec::new() }
    }

    /// The answer has been terminated, but some of it may be missing.
    fn listen_for_the_rest(&mut self, now: Instant) -> Option<Ending> {
        match self.answers.round.asked() {
            None if self.answers.round.points > 0 && !self.answers.round.has_new => {
                return Some(self.ask_again(now));
            }
            asked => self.phase = Phase::listening(now, asked.unwrap_or(self.asked), false),
        }
        None
    }

    /// What came may have been for a request from long ago, and was dated so.
    fn ask_again(&mut self, now: Instant) -> Ending {
        let asked_again = self.asked_again + 1;
        self.end(now, true);
        self.scheduled = now;
        if asked_again > MOST_ASKED_AGAIN {
            self.phase = Phase::listening(now, self.asked, true);
        } else if self.pace.failures == 0 {
            self.asked_again = asked_again;
        }
        // One request for each answer adds nothing to what the station holds, so even a slow one need not wait long.
        self.not_before = self.not_before.min(if self.can_help() { now } else { now + self.pace.took });
        self.let_answers_drain(now);
        Ending { outcome: Outcome::Complete, asked: None, left_out: Vec::new() }
    }

    fn fail(&mut self, now: Instant, outcome: Outcome, left_out: Vec<(Key, RawType)>) -> Ending {
        self.end(now, false);
        // The lull says nothing of a request that came after it.
        (self.scheduled, self.expected) = (now, None);
        Ending { outcome, asked: Some(self.asked), left_out }
    }

    fn end(&mut self, at: Instant, was_answered: bool) {
        let is_sure = self.answers.lag() == 0;
        let pause = self.pace.handle_end(at, at - self.asked, was_answered, is_sure);
        (self.phase, self.not_before, self.asked_again) = (Phase::Idle, at + pause, 0);
        self.oldest_proof = earliest([self.oldest_proof, Some(self.asked)]);
    }
}
