//! One point: its latest reading, whether that still holds, and the sample that the uplinks send.

use std::time::{Duration, Instant};

use super::station::{Confirmed, Station};
use super::total::{LastGood, Manual};
use super::value::{Value, convert};
use super::{Kind, LATE_AFTER_MS, Origin, PointSpec, Raw, Reading, Reason};
use crate::host::clock::{Now, Timestamp};

const LATE_AFTER: Duration = Duration::from_millis(LATE_AFTER_MS.unsigned_abs());
/// A reading that was in time has its first report within the next second.
const OLDEST_FIRST_REPORT_MS: i64 = LATE_AFTER_MS + 1_000;

/// Whether the latest reading is still the present value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Standing {
    /// Yes, as of the station's last confirmation.
    Vouched,
    /// It was at `since`. It is lost at `until` unless it is read again.
    Doubted {
        since: Now,
        until: Instant,
    },
    Lost(Reason),
}

/// What every uplink sends until the next second, or for a binary or step until the next change.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sample {
    pub value: Value,
    /// None for a repeat of an Invalid value, which is stamped when sent (D4).
    pub time: Option<Timestamp>,
}

#[derive(Clone, Debug)]
pub(super) struct Point {
    pub spec: PointSpec,
    pub station: Option<usize>,
    /// The latest reading and its arrival.
    pub read: Option<(Reading, Now)>,
    pub standing: Standing,
    /// The value of `read`.
    value: Value,
    /// The time of a reading or a failure that no sample has carried yet.
    news: Option<Timestamp>,
    pub sample: Sample,
    pub last_good: Option<LastGood>,
    /// The time of the last good value that was handed over to be stored.
    pub kept_time: Option<Timestamp>,
    /// Boxed, as few points ever have one.
    pub overridden: Option<Box<Manual>>,
    pub is_member: bool,
    /// When the reading was last vouched for, before it was lost.
    lost_since: Option<Timestamp>,
}

impl Point {
    pub fn new(spec: PointSpec, station: Option<usize>) -> Self {
        let number = Value::within(0.0, &spec).number;
        let value = Value { number, clamped: false, reason: Some(Reason::NeverRead) };
        Self {
            spec,
            station,
            read: None,
            standing: Standing::Lost(Reason::NeverRead),
            value,
            news: None,
            sample: Sample { value, time: None },
            last_good: None,
            kept_time: None,
            overridden: None,
            is_member: false,
            lost_since: None,
        }
    }

    pub fn is_total(&self) -> bool {
        !matches!(self.spec.origin, Origin::Source(_))
    }

    pub fn handle_reading(&mut self, arrival: Now, reading: Reading, station: &Station) {
        let Origin::Source(source) = &self.spec.origin else { return };
        let converted = match reading.flaw {
            Some(Reason::TapUnknown) => Err(Reason::TapUnknown),
            _ => convert(reading.raw, self.spec.kind, self.spec.range, source),
        };
        self.value = match converted {
            Ok(number) => Value::within(number, &self.spec).flagged(reading.flaw),
            Err(reason) => {
                let last_good = self.last_good.map_or(0.0, |good| good.value);
                Value {
                    number: Value::within(last_good, &self.spec).number,
                    clamped: false,
                    reason: Some(reason),
                }
            }
        };
        self.read = Some((reading, arrival));
        self.standing = Standing::Vouched;
        self.news = Some(reading.time);
        if self.present(arrival, station).reason.is_none() {
            self.last_good = Some(LastGood { value: self.value.number, time: reading.time, restored: None });
        }
    }

    /// Gives the moment at which the point will be lost.
    pub fn doubt(&mut self, station: &Station) -> Option<Instant> {
        let since = self.vouched_by(station.confirmed).filter(|_| self.standing == Standing::Vouched)?;
        let until = since.instant + station.spec.fail_after;
        self.standing = Standing::Doubted { since, until };
        Some(until)
    }

    /// Flags the last known value, with the time of detection (N4). False if it was lost already.
    pub fn lose(&mut self, now: Now, reason: Reason, confirmed: Option<Confirmed>) -> bool {
        if matches!(self.standing, Standing::Lost(_)) {
            return false;
        }
        self.lost_since = self.vouched_by(confirmed).map(|at| at.wall);
        self.standing = Standing::Lost(reason);
        self.news = Some(now.wall);
        true
    }

    /// The latest time at which the reading is known to have been the present value (D1).
    pub fn vouched_at(&self, station: &Station) -> Option<Timestamp> {
        self.vouched_by(station.confirmed).map(|at| at.wall)
    }

    /// The same, also for a reading that has been lost since.
    pub fn last_known(&self, station: &Station) -> Option<Timestamp> {
        match self.read {
            // A counter is a frozen reading, whatever the link confirms.
            Some((Reading { raw: Raw::Counter(_), time, .. }, _)) => Some(time),
            _ => self.vouched_at(station).or(self.lost_since),
        }
    }

    fn vouched_by(&self, confirmed: Option<Confirmed>) -> Option<Now> {
        let (reading, arrival) = self.read?;
        let age = u64::try_from(arrival.wall.millis_since(reading.time)).unwrap_or(0);
        let read = Now { wall: reading.time, ..arrival - Duration::from_millis(age) };
        match (self.standing, confirmed) {
            (Standing::Vouched, Some(Confirmed { received, as_of }))
                if received >= arrival.instant && as_of.instant >= read.instant =>
            {
                Some(as_of)
            }
            (Standing::Vouched, _) => Some(read),
            (Standing::Doubted { since, .. }, _) => Some(since),
            (Standing::Lost(_), _) => None,
        }
    }

    fn present(&self, now: Now, station: &Station) -> Value {
        if let Standing::Lost(reason) = self.standing {
            return self.value.flagged(Some(reason));
        }
        if self.is_overdue(now, station) {
            return self.value.flagged(Some(Reason::Overdue));
        }
        // A steady value is as doubtful as a late one: its change may be further down the station's queue.
        let limit = if station.behind { LATE_AFTER } else { station.spec.fail_after };
        let confirmed = station.confirmed.filter(|_| !station.behind);
        let is_old = |vouched: Now| now.instant - vouched.instant > limit;
        let late = self.spec.kind == Kind::Analogue && self.vouched_by(confirmed).is_some_and(is_old);
        self.value.flagged(late.then_some(Reason::Late))
    }

    /// A Good binary or step whose change may have been waiting in the station's queue for over `fail_after`.
    pub fn is_unvouched_state(&self, now: Now, station: &Station) -> bool {
        let is_old = |vouched: Now| now.instant - vouched.instant > station.spec.fail_after;
        self.spec.kind != Kind::Analogue
            && self.sample.value.reason.is_none()
            && self.vouched_by(station.confirmed).is_some_and(is_old)
    }

    fn is_overdue(&self, now: Now, station: &Station) -> bool {
        let (Some((reading, arrival)), Kind::Analogue) = (self.read, self.spec.kind) else { return false };
        let is_counter = matches!(reading.raw, Raw::Counter(_));
        let limit = if is_counter { station.spec.counter_max_age } else { station.spec.max_age };
        limit.is_some_and(|limit| now.instant - arrival.instant > limit)
    }

    /// Brings the sample up to date, and tells whether it must be sent: always for an analogue (N1), and on a
    /// change of value or quality for the rest (N2).
    pub fn take_sample(&mut self, now: Now, station: &Station) -> bool {
        let (value, before) = (self.present(now, station), self.sample.value);
        let news = self.news.take();
        let analogue = self.spec.kind == Kind::Analogue;
        if !analogue && (value.number, value.quality()) == (before.number, before.quality()) {
            self.sample.value = value;
            return false;
        }
        // A late reading that has become Good, by the station catching up, is vouched for as of now.
        let superseded = |time: &Timestamp| {
            analogue && value.reason.is_none() && now.wall.millis_since(*time) > OLDEST_FIRST_REPORT_MS
        };
        let time = news.filter(|time| !superseded(time)).or_else(|| self.repeat_time(value, station));
        self.sample = Sample { value, time };
        if let (None, Some(time)) = (value.reason, time) {
            self.last_good = Some(LastGood { value: value.number, time, restored: None });
        }
        true
    }

    /// The sample, unless it is taken so late in its second that it could not arrive within 5 s of its time (N1).
    pub fn timely_sample(&self, now: Now, station: &Station) -> Sample {
        let is_old = |time| now.wall.millis_since(time) > OLDEST_FIRST_REPORT_MS;
        if self.spec.kind != Kind::Analogue
            || self.sample.value.reason.is_some()
            || !self.sample.time.is_some_and(is_old)
        {
            return self.sample;
        }
        let value = self.present(now, station);
        Sample { value, time: self.repeat_time(value, station) }
    }

    pub fn repeat_time(&self, value: Value, station: &Station) -> Option<Timestamp> {
        self.vouched_at(station).filter(|_| value.quality() != super::Quality::Invalid)
    }

    /// Takes over the reading that `old` had from the same source, under this point's own scale and range.
    pub fn inherit_reading(&mut self, old: &Self, station: &Station) {
        if let Some((reading, arrival)) = old.read {
            self.handle_reading(arrival, reading, station);
            if self.spec.is_read_like(&old.spec) {
                self.last_good = old.last_good;
            }
            (self.standing, self.news, self.lost_since) = (old.standing, old.news, old.lost_since);
        }
    }
}
