//! What a station's answers are worth while frames are being lost and repeated (D1).

use std::time::{Duration, Instant};

use super::pace::SLOWEST_PACE;
use crate::host::clock::earliest;
use crate::points::Confirmation;
use crate::site::{LineMode, Outstation};

/// A station that is never idle has made up for a hold-up after this many answers without another.
const CLEAN_RUN: u8 = 16;
/// A balanced line is clean again, however busy, after this many link tests without trouble.
const CLEAN_TESTS: u8 = 12;
/// What waited in the port through a stall of this process has been read within this time.
const READ_WITHIN: Duration = Duration::from_millis(100);

#[derive(Debug)]
pub(super) struct Repeats {
    is_balanced: bool,
    is_iec104: bool,
    reply_timeout: Duration,
    link_up: Instant,
    /// When the poll that is being repeated, or the IEC 104 test that is overdue, was sent.
    first_sent: Option<Instant>,
    /// Since when changes may have been piling up in the station.
    held_up_since: Option<Instant>,
    /// The start and end of the hold-up that a pause last seemed to end.
    last_hold_up: Option<(Instant, Instant)>,
    last_answer: Option<Instant>,
    clean_run: u8,
    clean_tests: u8,
    /// When a polled station last had no class 1 data, or was asked for it.
    class_1_served: Option<Instant>,
    last_data: Option<Instant>,
    /// The last ASDU that was not cyclic.
    last_queued: Option<Instant>,
    last_trouble: Option<Instant>,
    last_stall: Option<Instant>,
}

impl Repeats {
    pub fn new(now: Instant, settings: &Outstation) -> Self {
        Self {
            is_balanced: settings.line.mode == LineMode::Balanced,
            is_iec104: matches!(settings.line.mode, LineMode::Iec104(_)),
            reply_timeout: settings.link.reply_timeout,
            link_up: now,
            first_sent: None,
            held_up_since: None,
            last_hold_up: None,
            last_answer: None,
            clean_run: 0,
            clean_tests: 0,
            class_1_served: None,
            last_data: None,
            last_queued: None,
            last_trouble: None,
            last_stall: None,
        }
    }

    pub fn handle_timeout(&mut self, now: Instant) {
        let sent = now.checked_sub(self.reply_timeout).unwrap_or(now);
        self.first_sent = self.first_sent.or((!self.is_balanced).then_some(sent));
        self.hold_up(now);
    }

    /// The next answer is to a poll or test that was sent then.
    pub fn handle_slow_answer(&mut self, sent: Instant) {
        self.first_sent = self.first_sent.or(Some(sent));
        // A pause since then has ended nothing.
        let resumed = self.last_hold_up.filter(|&(_, ended)| sent < ended).map(|(since, _)| since);
        self.held_up_since = earliest([self.held_up_since, resumed]);
    }

    /// On a balanced line it may be the station's own data, which it now repeats while newer data waits.
    pub fn handle_bad_frame(&mut self, now: Instant) {
        if self.is_balanced {
            self.hold_up(now);
        }
    }

    pub fn handle_stall(&mut self, now: Instant) {
        self.last_stall = Some(now);
        self.hold_up(now);
    }

    pub fn hold_up(&mut self, now: Instant) {
        // A balanced station that missed our ACK has been stuck since its last ASDU, whatever it answered since.
        let stuck =
            self.last_data.filter(|&last| self.is_balanced && now - last <= self.reply_timeout * 3 / 2);
        self.held_up_since = earliest([self.held_up_since, stuck]).or(self.last_answer).or(Some(now));
        (self.clean_run, self.clean_tests, self.last_trouble) = (0, 0, Some(now));
    }

    /// Whether the next ASDU can be one that the station has been repeating since before the link came back.
    pub fn may_be_leftover(&self) -> bool {
        self.is_balanced && self.last_data.is_none()
    }

    pub fn is_held_up(&self) -> bool {
        self.held_up_since.is_some()
    }

    /// A polled station answers a repeat with the reply that it made for the first request.
    pub fn handle_answer(&mut self, now: Instant, has_data: bool) -> Confirmation {
        if has_data {
            self.last_data = Some(now);
            self.clean_run = self.clean_run.saturating_add(1);
            self.held_up_since = self.held_up_since.filter(|_| self.clean_run < CLEAN_RUN);
        }
        let elapsed = |since: Option<Instant>| since.map_or(Duration::ZERO, |since| now - since);
        self.last_answer = self.first_sent.or(Some(now));
        // All that comes before the answer to a test may have waited in the network just as long.
        let first_sent = if self.is_iec104 && has_data { self.first_sent } else { self.first_sent.take() };
        Confirmation { age: elapsed(first_sent), delay: elapsed(self.held_up_since) }
    }

    /// The answer may have come from a queue. Cyclic data does not, so however often it comes, the queue can end.
    pub fn handle_queued(&mut self, now: Instant) {
        self.last_queued = Some(now);
    }

    /// For how long the class 1 data that an answer announces may have been waiting, behind other stations' polls.
    pub fn class_1_wait(&mut self, now: Instant, class_2: bool, more: bool) -> Duration {
        let is_waiting = class_2 && more && !self.is_balanced && !self.is_iec104;
        if !is_waiting {
            self.class_1_served = Some(now);
        }
        now - *self.class_1_served.get_or_insert(now)
    }

    /// The station seems to have nothing to send. False if it may only be waiting to repeat a frame: a balanced one
    /// answers our link tests meanwhile.
    pub fn handle_pause(&mut self, now: Instant, is_delayed: bool, owes_answer: bool) -> bool {
        let is_within = |last: Option<Instant>, time| last.is_some_and(|last| now - last <= time);
        // It may wait out one timeout for a copy of our answer, and another for its next frame.
        let wait = self.reply_timeout * 5 / 2;
        self.clean_tests = self.clean_tests.saturating_add(1);
        let is_troubled =
            self.is_held_up() && (self.clean_tests < CLEAN_TESTS || is_within(self.last_trouble, wait));
        // A station that is not polled may also send a queue at a pace of its own.
        let is_queued = (self.is_balanced || self.is_iec104)
            && is_delayed
            && is_within(self.last_queued.max(self.last_trouble), wait.max(SLOWEST_PACE));
        let may_have_more = (is_queued || (self.is_balanced && is_troubled))
            && is_within(self.last_data.max(self.last_trouble), wait);
        // One that has yet to end its first interrogation is not idle but waiting.
        let may_be_starting = self.is_balanced && owes_answer && is_within(Some(self.link_up), wait);
        let is_idle = !may_have_more && !may_be_starting && !is_within(self.last_stall, READ_WITHIN);
        if is_idle {
            let ended = self.held_up_since.map(|since| (since, now));
            self.last_hold_up = ended.or(self.last_hold_up);
            // A copy says only that it was idle when first asked.
            self.held_up_since = self.last_answer.filter(|&made| made < now);
        }
        is_idle
    }
}
