//! One point's history, and the rules that need it: N1, N2, N3 and N6.

use std::time::{Duration, Instant};

use super::backlog::Backlog;
use super::ledger::{Ledger, Seen};
use super::link::Link;
use super::pace::{JITTER, Pace};
use crate::host::clock::Now;
use crate::tools::rehearse::neso::{Kind, Point, Quality, Received, Rule};

const MAX_AGE_MS: i64 = 5000;
const MAX_SILENCE: Duration = Duration::from_secs(5);
const SECOND: Duration = Duration::from_secs(1);
/// An unchanged binary may follow a pulse that congestion hid, or race with an interrogation.
const REPEATS_TO_FAIL: u8 = 3;
const QUIET_TO_PASS: Duration = Duration::from_secs(5);
/// A shorter outage leaves too little backlog to recognise.
const OUTAGE_TO_PASS: Duration = Duration::from_secs(3);
const HOUR_MS: i64 = 3_600_000;

pub struct Track {
    pub point: Point,
    pub latest: Option<Received>,
    /// Its Integrity value, or its answer to the interrogation, has yet to come on this connection.
    awaits_integrity: bool,
    /// The age of its last Good update.
    age_ms: i64,
    /// How long it has been overdue on earlier connections, since it last came.
    owed: Duration,
    pace: Pace,
    run: Run,
}

/// What starts afresh with each connection, and after an excused delay.
#[derive(Default)]
struct Run {
    arrived: Option<Instant>,
    /// Whether the last value was one of the updates of each second.
    was_routine: bool,
    repeats: u8,
    backlog: Backlog,
}

impl Track {
    pub fn new(point: Point, latest: Option<Received>) -> Self {
        let (owed, pace, run) = Default::default();
        Self { point, latest, awaits_integrity: false, age_ms: 0, owed, pace, run }
    }

    pub fn connected(&mut self) {
        self.awaits_integrity = true;
        self.start_run();
    }

    pub fn disconnected(&mut self, link: &Link) {
        let due = self.run.arrived.map_or(link.judged_from, |arrived| arrived + SECOND);
        self.owed += link.last_heard.instant.saturating_duration_since(due);
    }

    pub fn excuse(&mut self) {
        self.owed = Duration::ZERO;
        self.start_run();
    }

    fn start_run(&mut self) {
        self.run = Run { backlog: Backlog::new(self.age_ms), ..Run::default() };
    }

    /// Takes every value, once it has been judged or excused.
    pub fn keep(&mut self, new: &Received) {
        self.awaits_integrity &= !new.integrity;
        if let (Quality::Good, false, Some(age)) = (new.quality, new.integrity, new.age()) {
            self.age_ms = age;
        }
        (self.latest, self.owed) = (Some(*new), Duration::ZERO);
    }

    /// A gateway flags the analogues of an outstation that is behind.
    pub fn may_be_late(&self) -> bool {
        self.is_analogue() && self.latest.is_some_and(|latest| latest.quality == Quality::Suspect)
    }

    pub fn is_analogue(&self) -> bool {
        self.point.kind() == Some(Kind::Analogue)
    }

    /// N5 lets an Invalid analogue pause.
    fn may_pause(&self) -> bool {
        self.latest.is_some_and(|latest| latest.quality == Quality::Invalid)
    }

    /// Judges a value that came while delays were not excused.
    pub fn judge(&mut self, ledger: &mut Ledger, seen: Seen<'_>, link: &Link, new: &Received) {
        self.judge_backlog(ledger, seen, link, new);
        if self.is_analogue() {
            self.judge_rate(ledger, seen, link, new);
            judge_age(ledger, seen, new);
        } else if !new.integrity {
            self.judge_change(ledger, seen, new);
        }
        self.run.backlog.note(new);
        self.run.arrived = Some(seen.now.instant);
    }

    pub fn conclude(&self, ledger: &mut Ledger, now: Now) {
        match self.pace.overall(JITTER) {
            Some(Ok(())) => ledger.pass(Rule::N1),
            Some(Err(mean)) => ledger.fail(Rule::N1, Seen::nothing(now), &self.wrong_rate(mean)),
            None => {}
        }
    }

    fn wrong_rate(&self, mean: Duration) -> String {
        let (address, seconds) = (self.point.address, mean.as_secs_f64());
        format!("analogue {address} came every {seconds:.2} s on average, not once a second")
    }

    fn keeps_quality(&self, new: &Received) -> bool {
        self.latest.is_some_and(|old| old.quality == new.quality)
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
        let silence = self.owed + (now.instant - self.run.arrived.unwrap_or(link.judged_from));
        (self.is_analogue() && !self.may_pause() && silence > MAX_SILENCE).then(|| {
            format!("analogue {} was not sent for {:.1} s", self.point.address, silence.as_secs_f64())
        })
    }

    fn judge_rate(&mut self, ledger: &mut Ledger, seen: Seen<'_>, link: &Link, new: &Received) {
        if let Some(problem) = self.silence(seen.now, link) {
            ledger.fail(Rule::N1, seen, &problem);
        }
        // A gateway may add a sample at a connect, an interrogation or a failure, or send it in place of one.
        let is_routine = self.run.arrived.is_some()
            && !new.integrity
            && self.keeps_quality(new)
            && !self.may_pause()
            && !link.is_from_outage(seen.now, new);
        let was_routine = std::mem::replace(&mut self.run.was_routine, is_routine);
        let Some(arrived) = self.run.arrived.filter(|_| was_routine && is_routine) else { return };
        if let Err(mean) = self.pace.count(seen.now.instant - arrived) {
            ledger.fail(Rule::N1, seen, &self.wrong_rate(mean));
        } else if self.pace.overall(Duration::ZERO) == Some(Ok(())) {
            ledger.pass(Rule::N1);
        }
    }

    fn judge_backlog(&mut self, ledger: &mut Ledger, seen: Seen<'_>, link: &Link, new: &Received) {
        if !link.is_from_outage(seen.now, new) {
            let is_fresh = new.time.is_some_and(|time| time >= link.since.wall);
            if is_fresh && self.run.was_routine && link.outage >= Some(OUTAGE_TO_PASS) {
                ledger.pass(Rule::N6);
            }
            return;
        }
        let is_analogue = self.is_analogue();
        let is_update = self.run.arrived.is_none() || (!new.integrity && self.keeps_quality(new));
        let connected = seen.now.instant - link.since.instant;
        let was_ready = self.awaits_integrity || connected < SECOND;
        let backlog = &mut self.run.backlog;
        let how = if !backlog.is_separate(new) {
            return;
        } else if backlog.follows_newer(new) {
            "values from the outage, after a newer one"
        } else if is_analogue && is_update && backlog.outruns_the_clock(seen.now.instant) {
            "values from the outage, more than one a second"
        } else if !is_analogue
            && was_ready
            && !link.plant_may_be_late
            && backlog.has_stored_edges(new, connected)
        {
            "its changes from the outage, not just the latest"
        } else {
            return;
        };
        ledger.fail(Rule::N6, seen, &format!("point {} came with {how}", new.address));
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
