//! What is known of one point, which value that makes current, and whether it is Good (F2, F4, F5, F7, F8).

use std::time::{Duration, Instant};

use super::{Progress, TOLERANCE};
use crate::host::clock::{Now, Timestamp};
use crate::points::{RawType, Reading, Reason, Sent, StationSpec, Tag};

/// A measured value that has not come cyclically for this long is taken to report its changes.
const LONGEST_CYCLE: Duration = Duration::from_secs(60);
/// History that is older than this is never published.
const OLDEST_HISTORY: Duration = Duration::from_secs(60);

/// How a point comes when it is not asked for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Habit {
    #[default]
    Unknown,
    /// It may be cyclic, until its station is complete to this instant.
    Watched(Instant),
    ReportsChanges,
    Cyclic,
}

/// The value that the point's changes have led to.
#[derive(Clone, Copy, Debug)]
struct Running {
    reading: Reading,
    as_of: Option<Instant>,
    /// No change since can have been missed, so each `CompleteTo` moves its `as_of`.
    is_renewed: bool,
    /// It is a change of state, which outranks the snapshots that were asked for before it came (F7).
    stands: bool,
    /// The time of its first report, if a change brought it (F8).
    first_time: Option<Timestamp>,
}

/// The candidate that is published.
#[derive(Clone, Copy, Debug)]
pub struct Current {
    pub reading: Reading,
    /// The latest moment at which the station is known to have held it.
    pub as_of: Option<Instant>,
    pub first_time: Option<Timestamp>,
    /// It is the running value, or says the same.
    pub is_running: bool,
}

/// A change as it arrives.
#[derive(Clone, Copy, Debug)]
pub struct Arrival {
    pub reading: Reading,
    pub tag: Option<Tag>,
    pub sent: Sent,
    pub is_history: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Evidence {
    /// With when it was asked for.
    snapshot: Option<(Reading, Instant)>,
    running: Option<Running>,
    /// The last change or gap. A snapshot that was asked for earlier may be older than a change.
    disturbed: Option<Instant>,
    /// When it last came, for `max_age`.
    read: Option<Instant>,
    habit: Habit,
    /// It has not been read since its station failed.
    has_failed: bool,
    /// It has not been read since a change may have been missed.
    may_have_missed: bool,
    /// The last interrogation returned it, so another can renew it.
    pub can_be_asked: bool,
}

impl Evidence {
    /// F4. `bit` is the one that the point reads of a bit string.
    #[inline]
    pub fn current(&self, progress: &Progress, bit: Option<u8>) -> Option<Current> {
        let snapshot = self.snapshot.map(|(reading, asked)| Current {
            reading,
            as_of: Some(asked),
            first_time: None,
            is_running: false,
        });
        let Some(running @ Running { reading, first_time, stands, .. }) = self.running else {
            return snapshot;
        };
        let as_of = self.running_as_of(&running, progress);
        let current = Current { reading, as_of, first_time, is_running: true };
        Some(match snapshot {
            Some(later) if later.as_of > as_of && later.reading.agrees_with(reading, bit) => {
                Current { as_of: later.as_of, ..current }
            }
            Some(later) if later.as_of > as_of && !stands => later,
            _ => current,
        })
    }

    fn running_as_of(&self, running: &Running, progress: &Progress) -> Option<Instant> {
        let complete_to = progress.complete_to(running.reading.raw.raw_type());
        let may_be_cyclic = matches!(self.habit, Habit::Watched(until) if complete_to < Some(until));
        if running.is_renewed && !may_be_cyclic { running.as_of.max(complete_to) } else { running.as_of }
    }

    /// F2: the one place that decides whether a value is current. Gives the reason if not, and when that next changes
    /// unless something is proved meanwhile.
    #[inline]
    pub fn judge(
        &self,
        now: Instant,
        current: &Current,
        station: &StationSpec,
    ) -> (Option<Reason>, Option<Instant>) {
        let raw_type = current.reading.raw.raw_type();
        let limit = station.counter_limit.filter(|_| raw_type == RawType::Counter);
        let proved_until = current.as_of.map(|as_of| as_of + limit.unwrap_or(station.fail_after));
        let max_age = station.max_age.filter(|_| raw_type.is_measured());
        let due = self.read.zip(max_age).map(|(read, max_age)| read + max_age);
        if self.has_failed {
            (Some(Reason::StationFailed), None)
        } else if due.is_some_and(|due| due <= now) {
            (Some(Reason::Overdue), None)
        } else if let Some(until) = proved_until.filter(|&until| now < until) {
            (None, Some(due.map_or(until, |due| due.min(until))))
        } else {
            (Some(if self.may_have_missed { Reason::NotReadAgain } else { Reason::Late }), due)
        }
    }

    /// The type of the running value, if a `CompleteTo` can move its `as_of`.
    pub fn renewed_type(&self) -> Option<RawType> {
        self.running.filter(|running| running.is_renewed).map(|running| running.reading.raw.raw_type())
    }

    /// The type of the snapshot, if that answers the request of `asked`.
    pub fn answered_type(&self, asked: Instant) -> Option<RawType> {
        self.snapshot.filter(|&(_, own)| own == asked).map(|(reading, _)| reading.raw.raw_type())
    }

    /// Whether the snapshot differs from a running value that proofs will go on renewing.
    pub fn is_contested(&self, bit: Option<u8>) -> bool {
        let both = self.running.filter(|running| running.is_renewed).zip(self.snapshot);
        both.is_some_and(|(running, (snapshot, _))| !snapshot.agrees_with(running.reading, bit))
    }

    /// Whether a change may have been missed since the last snapshot was asked for.
    pub fn lacks_running_value(&self) -> bool {
        self.habit != Habit::Cyclic && self.renewed_type().is_none()
    }

    /// Gives the time of its first report, and whether it has become the running value.
    pub fn handle_change(
        &mut self,
        now: Now,
        change: Arrival,
        is_state: bool,
        progress: &Progress,
        last_proof: Option<Instant>,
    ) -> (Timestamp, bool) {
        let Arrival { reading, tag, sent, is_history } = change;
        let raw_type = reading.raw.raw_type();
        let has_caught_up = progress.has_caught_up(raw_type);
        // F7: a change of state that happened since the last proof is news, whatever came between.
        let is_news =
            |at: Instant| last_proof.is_some_and(|proof| proof <= at) && now.instant - at < OLDEST_HISTORY;
        let stands = is_state && (!is_history || tag.and_then(|tag| tag.usable).is_some_and(is_news));
        let time = first_report_time(now, tag, last_proof.max(progress.complete_to(raw_type)));
        // A cyclic point may report a change of its flags, and still none of its value.
        let is_new_value = self.running.is_none_or(|old| old.reading.flags == reading.flags);
        match sent {
            Sent::Cyclically => self.habit = Habit::Cyclic,
            Sent::OnChange if is_new_value => self.habit = Habit::ReportsChanges,
            Sent::OnChange | Sent::InBackground => self.begin_watching(now.instant, raw_type),
        }
        if has_caught_up || stands {
            // It had not been delivered by `CompleteTo`, so the station held it at some moment after that.
            let as_of = progress.complete_to(raw_type);
            let is_renewed = has_caught_up && self.habit != Habit::Cyclic;
            self.running = Some(Running { reading, as_of, is_renewed, stands, first_time: Some(time) });
            (self.has_failed, self.may_have_missed) = (false, false);
        } else {
            // F5: it sets no running value, yet it may be newer than the one that we have.
            self.stop_renewing(progress);
        }
        self.disturbed = Some(now.instant);
        if sent != Sent::InBackground || self.habit != Habit::Cyclic {
            self.read = Some(now.instant);
        }
        (time, has_caught_up || stands)
    }

    pub fn handle_snapshot(&mut self, now: Instant, reading: Reading, asked: Instant, progress: &Progress) {
        if self.snapshot.is_some_and(|(_, later)| asked < later) {
            return;
        }
        let raw_type = reading.raw.raw_type();
        // A counter is a frozen reading, which has a request and a period of its own.
        let is_counter = raw_type == RawType::Counter;
        self.begin_watching(now, raw_type);
        // `max_age` is to notice a cycle that has stopped, which an interrogation must not hide.
        if self.habit != Habit::Cyclic || is_counter || self.read < Some(progress.gap) {
            self.read = Some(now);
        }
        if self.disturbed <= Some(asked) {
            let is_renewed = self.habit != Habit::Cyclic && !is_counter;
            self.running =
                Some(Running { reading, as_of: Some(asked), is_renewed, stands: false, first_time: None });
        }
        self.has_failed &= Some(asked) < progress.failed;
        self.may_have_missed &= asked < progress.gap;
        (self.snapshot, self.can_be_asked) = (Some((reading, asked)), !is_counter);
    }

    /// F5. The value keeps the `as_of` that it has, and so stays Good for what is left of its limit.
    pub fn handle_gap(&mut self, now: Instant, progress: &Progress) {
        self.stop_renewing(progress);
        (self.disturbed, self.may_have_missed) = (Some(now), true);
        // The gap may have hidden a cycle.
        if matches!(self.habit, Habit::Watched(until) if now < until) {
            self.habit = Habit::Unknown;
        }
    }

    /// F5. A point that has reported since the request is still there.
    pub fn handle_left_out(&mut self, asked: Instant, progress: &Progress) {
        if self.disturbed <= Some(asked) {
            self.stop_renewing(progress);
            self.may_have_missed = true;
        }
        self.can_be_asked = false;
    }

    /// Forgets what came as any other type.
    pub fn retain(&mut self, is_kept: impl Fn(RawType) -> bool) {
        let is_other = |reading: &Reading| !is_kept(reading.raw.raw_type());
        let had_snapshot = self.snapshot.take_if(|(reading, _)| is_other(reading)).is_some();
        if self.running.take_if(|running| is_other(&running.reading)).is_some() || had_snapshot {
            self.habit = Habit::Unknown;
        }
    }

    fn begin_watching(&mut self, now: Instant, raw_type: RawType) {
        if self.habit == Habit::Unknown && raw_type.is_measured() {
            self.habit = Habit::Watched(now + LONGEST_CYCLE);
        }
    }

    /// Where snapshots cannot keep a point Good, it has to be taken to report its changes from the start.
    pub fn stop_watching(&mut self) {
        if matches!(self.habit, Habit::Watched(_)) {
            self.habit = Habit::ReportsChanges;
        }
    }

    pub fn handle_failure(&mut self) {
        self.has_failed = true;
    }

    /// A point that is new has missed the changes before `now`.
    pub fn starting_at(now: Instant) -> Self {
        Self { disturbed: Some(now), ..Self::default() }
    }

    fn stop_renewing(&mut self, progress: &Progress) {
        self.running = self.running.map(|running| Running {
            as_of: self.running_as_of(&running, progress),
            is_renewed: false,
            ..running
        });
    }
}

/// F8: the tag, if it lies between the last proof and the arrival.
fn first_report_time(now: Now, tag: Option<Tag>, last_proof: Option<Instant>) -> Timestamp {
    let earliest = last_proof.map_or(now.wall, |proof| now.wall_at(proof)) - TOLERANCE;
    tag.map_or(now.wall, |tag| if (earliest..=now.wall).contains(&tag.time) { tag.time } else { now.wall })
}
