//! Whether what a station sends unasked is the present, late, or history (D2, D3).

use std::collections::HashMap;
use std::time::{Duration, Instant};

use jiff::tz::TimeZone;

use super::MAX_ADDRESSES;
use super::lateness::Lateness;
use super::pace::{Pace, Trend};
use super::reading::interpret;
use super::station_clock::{StationClock, is_in_time};
use crate::host::clock::{Now, Timestamp, millis};
use crate::points::LATE_AFTER_MS;
use crate::protocol::iec60870::asdu::{Asdu, Object};
use crate::protocol::iec60870::time::TimeTag;
use crate::site::{LineMode, Outstation};
use crate::source::status::ClockState;

/// Some stations have "no data" for a moment after a reset, before they find their backlog.
const BACKLOG_SHOWS_WITHIN: Duration = Duration::from_secs(1);
/// This soon after a reset, old tags are more likely to be a backlog than a wrong clock.
pub(super) const BACKLOG_MAY_FOLLOW: Duration = Duration::from_secs(5);
/// After its clock is set, a station that is never idle may send tags of the old one for this long.
const OLD_TAGS_FOLLOW: Duration = Duration::from_secs(2);
const HOST_STEP_MS: u64 = 500;
pub(super) const TOO_LATE_MS: i64 = 45_000;
/// What polling alone adds, by which the lags of a wrong clock differ.
const USUAL_DELAY_MS: i64 = 1_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Present {
    pub time: Timestamp,
    /// How long before its arrival it happened. None if no trusted tag tells.
    pub age: Option<Duration>,
}

#[derive(Debug)]
pub(super) struct Freshness {
    pub clock: StationClock,
    /// The station's last word was that it has nothing more.
    pub idle: bool,
    pub lateness: Lateness,
    /// For how long lost frames or a stall may have kept the present ASDU waiting.
    pub hold_up: Duration,
    /// After a longer hold-up, a change without a tag cannot be dated.
    fail_after: Duration,
    zone: TimeZone,
    link_came_back: Instant,
    /// Its backlog has drained since the link came back.
    drained: bool,
    /// The lag of the last tag, if the clock is not known to be good and was not judged by it.
    unjudged: Option<i64>,
    last_lag_ms: i64,
    newest_tags: HashMap<u32, Timestamp>,
    /// Until when events may have been tagged before the clock was set, and the lag that such tags have.
    old_tags: Option<(Instant, i64)>,
    /// When an interrogation last gave present values.
    answered: Option<Instant>,
    answered_while_behind: bool,
    /// None for a polled station, which says when it is idle.
    pace: Option<Pace>,
    has_short_tags: bool,
    last_observed: Option<Now>,
    last_idle: Option<Instant>,
}

impl Freshness {
    pub fn new(now: Instant, settings: &Outstation) -> Self {
        Self {
            clock: StationClock::default(),
            idle: false,
            lateness: Lateness::default(),
            hold_up: Duration::ZERO,
            fail_after: settings.fail_after,
            zone: settings.timezone.clone(),
            link_came_back: now,
            drained: false,
            unjudged: None,
            last_lag_ms: 0,
            newest_tags: HashMap::new(),
            old_tags: None,
            answered: None,
            answered_while_behind: false,
            pace: (settings.line.mode != LineMode::Unbalanced).then(Pace::default),
            has_short_tags: false,
            last_observed: None,
            last_idle: None,
        }
    }

    /// The link has come back, and what the station sends next may be a backlog.
    pub fn start_afresh(&mut self, now: Instant) {
        (self.link_came_back, self.drained, self.idle, self.unjudged) = (now, false, false, None);
        self.old_tags = None;
        self.pace.iter_mut().for_each(|pace| pace.start_afresh(now));
        self.clock.interrupt();
    }

    /// After an interrogation, earlier tags no longer tell which value is the newer.
    pub fn forget_order(&mut self) {
        self.newest_tags.clear();
    }

    /// A wrong clock stays so until its tags show otherwise: its error tells how long a queue of them has waited.
    pub fn handle_clock_set(&mut self, now: Instant) {
        if self.clock.verdict == ClockState::Wrong { self.forget_order() } else { self.forget_clock(now) }
    }

    /// The station's clock may have changed, so it is judged anew.
    pub fn forget_clock(&mut self, now: Instant) {
        self.old_tags = (!self.may_have_backlog()).then(|| (now + OLD_TAGS_FOLLOW, self.clock.lag_ms));
        (self.clock, self.unjudged) = (StationClock::default(), None);
        self.forget_order();
    }

    /// A tag without its hour shows the offset only within half an hour either way.
    pub fn clock_ahead_ms(&self) -> i64 {
        const HOUR_MS: i64 = 3_600_000;
        let ahead_ms = -self.clock.lag_ms;
        if self.has_short_tags {
            (ahead_ms + HOUR_MS / 2).rem_euclid(HOUR_MS) - HOUR_MS / 2
        } else {
            ahead_ms
        }
    }

    pub fn handle_answer(&mut self, now: Instant, is_present: bool) {
        self.idle = false;
        if is_present {
            (self.answered, self.answered_while_behind) = (Some(now), self.is_behind());
        }
    }

    /// Whether an event that is this late has been overtaken by an interrogation, or is too old to keep its time (D2).
    fn is_superseded(&self, now: Instant, delay_ms: i64) -> bool {
        // Only a station that was keeping up is forgiven the delay of a poll.
        let least_ms = if self.answered_while_behind { 0 } else { LATE_AFTER_MS };
        let limit_ms =
            self.answered.map_or(TOO_LATE_MS, |answered| millis(now - answered).clamp(least_ms, TOO_LATE_MS));
        delay_ms > limit_ms
    }

    pub fn set_paused(&mut self, paused: bool) {
        self.idle = paused && self.drained;
    }

    pub fn is_behind(&self) -> bool {
        self.lateness.is_behind()
    }

    /// Its events have waited for longer than polling explains.
    pub fn is_delayed(&self) -> bool {
        let is_good = self.clock.verdict == ClockState::Good;
        let clock_lag_ms = if is_good { self.clock.own_lag_ms.max(0) } else { 0 };
        self.is_behind() || millis(self.lateness.delay()) - clock_lag_ms > USUAL_DELAY_MS
    }

    pub fn has_drained(&self) -> bool {
        self.drained
    }

    pub fn may_have_backlog(&self) -> bool {
        !self.drained || self.is_behind()
    }

    pub fn handle_idle(&mut self, now: Instant) {
        self.drained |= now - self.link_came_back >= BACKLOG_SHOWS_WITHIN;
        (self.idle, self.old_tags) = (self.drained, None);
        (self.lateness, self.last_idle) = (Lateness::default(), Some(now));
        // Where other data always comes first, the last tag before a pause is the best there is to judge by.
        if let Some(lag_ms) = self.unjudged.take() {
            self.clock.observe(now, lag_ms, true);
        }
    }

    /// Judges the clock by the freshest tag of an ASDU. False if it has tags and all are invalid.
    pub fn observe(&mut self, now: Now, asdu: &Asdu<'_>) -> bool {
        let fresh = std::mem::take(&mut self.idle);
        let has_stepped =
            |then: Now| (then + (now.instant - then.instant)).wall.0.abs_diff(now.wall.0) > HOST_STEP_MS;
        // After a step of our own clock, a delay cannot be told from an error of the station's.
        if self.last_observed.replace(now).is_some_and(has_stepped) {
            self.forget_clock(now.instant);
            (self.old_tags, self.drained) = (None, self.drained && fresh);
        }
        let read = |object: Object| object.time.map(|tag| (tag.to_utc(&self.zone, now.wall), is_short(tag)));
        let (lag_ms, short) = match asdu.objects().filter_map(read).max() {
            None => return true,
            Some((None, _)) => return false,
            Some((Some(tag), short)) => (now.wall.millis_since(tag), short),
        };
        let is_old = |tag: Timestamp| now.wall.millis_since(tag) > LATE_AFTER_MS;
        let has_old_tags = !self.drained && asdu.objects().filter_map(|object| read(object)?.0).any(is_old);
        let is_of_neither_clock = |old_lag_ms: i64| !is_in_time(lag_ms) && !is_in_time(lag_ms - old_lag_ms);
        self.has_short_tags = short;
        let last_lag_ms = std::mem::replace(&mut self.last_lag_ms, lag_ms);
        self.old_tags
            .take_if(|&mut (until, old_lag_ms)| until <= now.instant || is_of_neither_clock(old_lag_ms));
        if self.old_tags.is_some() {
            return true;
        }
        let trend = self.pace.as_mut().map_or(Trend::Steady, |pace| pace.observe(now, lag_ms, self.drained));
        if trend == Trend::Backlog {
            (self.drained, self.unjudged) = (false, None);
            self.clock.interrupt();
            return true;
        }
        // In a backlog, a tag without its hour can seem to be ahead.
        if short && !self.drained && lag_ms < 0 && !is_in_time(lag_ms) {
            self.clock.interrupt();
            return true;
        }
        // However fresh its last tag, an ASDU that holds old ones is no sign of keeping up.
        if has_old_tags && is_in_time(lag_ms) {
            self.clock.interrupt();
        }
        let has_queued = trend == Trend::Queue && self.clock.verdict != ClockState::Unknown;
        let fresh = fresh && !has_queued;
        let (before, since_link) = (self.clock.verdict, now.instant - self.link_came_back);
        let predates_link = lag_ms > millis(since_link).max(LATE_AFTER_MS);
        // A station that was idle a moment ago has had no time to fall behind by its old error.
        let since_idle = self.last_idle.map(|idle| millis(now.instant - idle));
        let was_just_idle = since_idle.is_some_and(|since_idle| since_idle <= USUAL_DELAY_MS);
        // That moment's queue does bring the tags of a clock that is a little ahead into time.
        let has_leapt = (lag_ms - self.clock.lag_ms).abs() > 2 * USUAL_DELAY_MS;
        let is_put_right =
            before == ClockState::Wrong && self.drained && was_just_idle && has_leapt && is_in_time(lag_ms);
        // Once the backlog has drained, no delay can explain a tag from before it.
        let tells = fresh || is_put_right || (before == ClockState::Unknown && self.drained && predates_link);
        // Tags that gain on a wrong clock show that it was judged by a backlog, or has been put right behind a queue.
        let gains = lag_ms < self.clock.lag_ms.max(last_lag_ms) - LATE_AFTER_MS && !is_in_time(lag_ms);
        let sweeps = before == ClockState::Wrong && !fresh && gains;
        // The wait for a poll is no part of a wrong clock's error, and would be missing from every later delay.
        let has_only_waited = before == ClockState::Wrong
            && self.pace.is_none()
            && !is_in_time(lag_ms)
            && (0..=since_idle.unwrap_or(0)).contains(&(lag_ms - self.clock.lag_ms));
        self.clock.observe(now.instant, if has_only_waited { self.clock.lag_ms } else { lag_ms }, tells);
        let may_be_backlog = predates_link && since_link < BACKLOG_MAY_FOLLOW;
        let turned_wrong = before != ClockState::Wrong && self.clock.verdict == ClockState::Wrong;
        // A hold-up is no part of the error either.
        if turned_wrong {
            self.clock.lag_ms -= millis(self.hold_up);
        }
        self.unjudged = match self.clock.verdict {
            ClockState::Unknown if self.drained => Some(lag_ms),
            ClockState::Wrong if !tells && !has_queued => Some(lag_ms),
            _ => None,
        };
        // A clock that jumps in the middle of a queue hides how long that queue is.
        self.drained &= !(sweeps || (turned_wrong && (may_be_backlog || !fresh)));
        self.drained |= self.clock.keeps_up(now.instant);
        true
    }

    /// None for what is probably history.
    pub fn judge(&mut self, now: Now, object: &Object, is_event: bool) -> Option<Present> {
        let mut present = self.date(now, object, is_event)?;
        if is_event && !is_state(object) {
            let delay_ms = now.wall.millis_since(present.time);
            present.time.0 = now.wall.0 - self.lateness.of_analogue(now.instant, object.address, delay_ms);
        }
        Some(present)
    }

    fn date(&mut self, now: Now, object: &Object, is_event: bool) -> Option<Present> {
        let may_be_backlog = is_event && !self.drained;
        // A clock that ran ahead during the outage gives history the tags of the present. An interrogation is at
        // hand, so only an edge is worth that risk.
        if may_be_backlog && !is_state(object) {
            return None;
        }
        // A tag without its hour could be a whole hour old.
        let tag = object.time.filter(|&tag| !(may_be_backlog && is_short(tag)));
        let tag = tag.filter(|_| self.old_tags.is_none());
        let tag = tag.and_then(|tag| tag.to_utc(&self.zone, now.wall));
        let arrival = Present { time: now.wall, age: None };
        let Some(tag) = tag else {
            // An analogue is dated early instead, and so is flagged.
            let is_undatable = is_event && self.hold_up > self.fail_after && is_state(object);
            return (!may_be_backlog && !is_undatable).then_some(arrival);
        };
        let (lag_ms, since_link) = (now.wall.millis_since(tag), millis(now.instant - self.link_came_back));
        let delay_ms = match self.clock.verdict {
            ClockState::Good => {
                let is_possible = lag_ms <= since_link && (lag_ms >= 0 || is_in_time(lag_ms));
                let present = is_possible.then(|| self.trust(now, object.address, tag)).flatten();
                return present.filter(|_| !self.is_superseded(now.instant, lag_ms));
            }
            ClockState::Unknown if !is_event && is_in_time(lag_ms) => {
                return (lag_ms <= since_link).then_some(Present { time: tag, age: None });
            }
            _ if may_be_backlog => return None,
            _ if !is_event => return Some(arrival),
            ClockState::Unknown => lag_ms,
            // The clock may have been put right in the middle of a queue, so the longer delay counts.
            ClockState::Wrong if is_in_time(lag_ms) => lag_ms - self.clock.lag_ms.min(0),
            ClockState::Wrong => lag_ms - self.clock.lag_ms,
        };
        if delay_ms > since_link.max(LATE_AFTER_MS) {
            return None;
        }
        // Even a wrong clock shows a delay, and arrival must not pass a late value off as new.
        self.lateness.observe(now.instant, delay_ms);
        if self.is_superseded(now.instant, delay_ms) {
            return None;
        }
        Some(if delay_ms > USUAL_DELAY_MS {
            Present { time: Timestamp(now.wall.0 - delay_ms), age: None }
        } else {
            arrival
        })
    }

    /// None if a later event of the same address has overtaken it.
    fn trust(&mut self, now: Now, address: u32, tag: Timestamp) -> Option<Present> {
        let lag_ms = now.wall.millis_since(tag);
        self.lateness.observe(now.instant, lag_ms);
        if self.newest_tags.len() >= MAX_ADDRESSES {
            self.newest_tags.clear();
        }
        let newest = self.newest_tags.entry(address).or_insert(tag);
        *newest = tag.max(*newest);
        let age = Duration::from_millis(u64::try_from(lag_ms - self.clock.lag_ms.max(0)).unwrap_or(0));
        (tag == *newest).then_some(Present { time: tag, age: Some(age) })
    }
}

fn is_state(object: &Object) -> bool {
    interpret(object.element, false).is_some_and(|(raw, _)| raw.is_state())
}

fn is_short(tag: TimeTag) -> bool {
    matches!(tag, TimeTag::Cp24(_))
}
