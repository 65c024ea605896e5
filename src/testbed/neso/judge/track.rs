//! One point's history, and the rules that need it: N1, N2, N3 and N6.

use std::time::{Duration, Instant};

use super::{Ledger, Link, Seen};
use crate::clock::Now;
use crate::testbed::neso::{Kind, Point, Quality, Received, Rule};

const MAX_AGE_MS: i64 = 5000;
const MAX_SILENCE: Duration = Duration::from_secs(5);
/// A busy host makes one interval long and the next short, so only a majority of long ones is a slow rate.
const LONG_INTERVAL: Duration = Duration::from_millis(1250);
const LONG_INTERVALS_IN_EIGHT: u32 = 5;
const SHORT_INTERVAL: Duration = Duration::from_millis(500);
const INTERVALS_TO_PASS: u8 = 3;
/// An unchanged binary may follow a pulse that congestion hid, or race with an interrogation.
const REPEATS_TO_FAIL: u8 = 3;
const QUIET_TO_PASS: Duration = Duration::from_secs(5);
/// Values of one point that come closer together than this are a burst.
const BURST: Duration = Duration::from_millis(250);
/// A shorter outage leaves too little backlog to recognise.
const OUTAGE_TO_PASS: Duration = Duration::from_secs(3);
const HOUR_MS: i64 = 3_600_000;

pub struct Track {
    pub point: Point,
    pub latest: Option<Received>,
    pub run: Run,
}

/// What starts afresh with each connection, and after an excused delay.
#[derive(Default)]
pub struct Run {
    arrived: Option<Instant>,
    /// A bit for each of the last eight intervals, set if it was long.
    long_intervals: u8,
    punctual_intervals: u8,
    repeats: u8,
    replayed: u8,
}

impl Track {
    pub fn is_analogue(&self) -> bool {
        self.point.kind() == Some(Kind::Analogue)
    }

    /// N5 lets an Invalid analogue pause.
    fn may_pause(&self) -> bool {
        self.latest.is_some_and(|latest| latest.quality == Quality::Invalid)
    }

    /// Judges a value that came while delays were not excused.
    pub fn judge(&mut self, ledger: &mut Ledger, seen: Seen<'_>, link: &Link, new: &Received) {
        if self.is_analogue() {
            self.judge_backlog(ledger, seen, link, new);
            self.judge_rate(ledger, seen, link, new);
            judge_age(ledger, seen, new);
        } else if !new.integrity {
            self.judge_change(ledger, seen, new);
        }
        self.run.arrived = Some(seen.now.instant);
    }

    pub fn judge_silence(&self, ledger: &mut Ledger, now: Now, link: &Link) {
        if let Some(problem) = self.silence(now, link) {
            ledger.fail_by_silence(Rule::N1, now, &problem);
        } else if !self.is_analogue() && self.run.arrived.is_some_and(|at| now.instant - at >= QUIET_TO_PASS)
        {
            ledger.pass(Rule::N2);
        }
    }

    fn silence(&self, now: Now, link: &Link) -> Option<String> {
        let silence = now.instant - self.run.arrived.unwrap_or(link.judged_from);
        (self.is_analogue() && !self.may_pause() && silence > MAX_SILENCE).then(|| {
            format!("analogue {} was not sent for {:.1} s", self.point.address, silence.as_secs_f64())
        })
    }

    fn judge_rate(&mut self, ledger: &mut Ledger, seen: Seen<'_>, link: &Link, new: &Received) {
        if let Some(problem) = self.silence(seen.now, link) {
            ledger.fail(Rule::N1, seen, &problem);
        }
        let Some(interval) = self.run.arrived.map(|arrived| seen.now.instant - arrived) else { return };
        let is_long = interval > LONG_INTERVAL;
        if interval < SHORT_INTERVAL || (is_long && self.may_pause()) {
            self.run.long_intervals <<= u8::from(!new.integrity);
            return;
        }
        self.run.long_intervals = self.run.long_intervals << 1 | u8::from(is_long);
        self.run.punctual_intervals = if is_long { 0 } else { self.run.punctual_intervals.saturating_add(1) };
        if self.run.long_intervals.count_ones() >= LONG_INTERVALS_IN_EIGHT {
            let (address, seconds) = (new.address, interval.as_secs_f64());
            let problem =
                format!("analogue {address} comes too seldom: the last interval was {seconds:.1} s");
            ledger.fail(Rule::N1, seen, &problem);
        } else if self.run.punctual_intervals >= INTERVALS_TO_PASS {
            ledger.pass(Rule::N1);
        }
    }

    /// A backlog is a burst of separate samples from before the connection. One such sample is just the latest.
    fn judge_backlog(&mut self, ledger: &mut Ledger, seen: Seen<'_>, link: &Link, new: &Received) {
        let (Some(arrived), Some(old), Some(time)) = (self.run.arrived, self.latest, new.time) else {
            return;
        };
        if time >= link.since.wall {
            if link.outage >= OUTAGE_TO_PASS && self.run.punctual_intervals > 0 {
                ledger.pass(Rule::N6);
            }
        } else if seen.now.instant - arrived >= BURST {
            self.run.replayed = 0;
        } else if old.quality == new.quality && old.time.is_some_and(|old| old.0.abs_diff(time.0) >= 500) {
            self.run.replayed = self.run.replayed.saturating_add(1);
            if self.run.replayed >= 2 {
                let address = new.address;
                let problem =
                    format!("analogue {address} came in a burst of samples from before the connection");
                ledger.fail(Rule::N6, seen, &problem);
            }
        }
    }

    fn judge_change(&mut self, ledger: &mut Ledger, seen: Seen<'_>, new: &Received) {
        let Some(old) = self.latest else { return };
        if (old.value, old.quality) != (new.value, new.quality) {
            self.run.repeats = 0;
            return ledger.pass(Rule::N2);
        }
        self.run.repeats = self.run.repeats.saturating_add(1);
        if self.run.repeats >= REPEATS_TO_FAIL {
            let problem =
                format!("point {} was sent {REPEATS_TO_FAIL} times running with no change", new.address);
            ledger.fail(Rule::N2, seen, &problem);
        }
    }
}

/// Only a Good analogue claims to be fresh: a flagged one may keep the time of its reading or of the fault.
fn judge_age(ledger: &mut Ledger, seen: Seen<'_>, new: &Received) {
    let (Quality::Good, Some(time), Some(age)) = (new.quality, new.time, new.age()) else { return };
    let address = new.address;
    let is_about = |error: i64| error.unsigned_abs() <= MAX_AGE_MS.unsigned_abs();
    let hours = age.saturating_add(HOUR_MS / 2).div_euclid(HOUR_MS);
    if is_about(new.arrived.0.saturating_sub(time.0.saturating_mul(1000))) {
        ledger.fail(Rule::N3, seen, &format!("analogue {address} is stamped in seconds, not milliseconds"));
    } else if (1..=14).contains(&hours.abs()) && is_about(age - hours * HOUR_MS) {
        let problem = format!("analogue {address} is stamped {:+} h from UTC: is that local time?", -hours);
        ledger.fail(Rule::N3, seen, &problem);
    } else if age > MAX_AGE_MS {
        let seconds = age as f64 / 1000.0;
        let problem =
            format!("analogue {address} arrived Good {seconds:.1} s after its timestamp; the limit is 5 s");
        ledger.fail(Rule::N1, seen, &problem);
    } else if is_about(age) {
        ledger.pass(Rule::N3);
    }
}
