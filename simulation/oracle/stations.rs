//! What the oracle knows of each station's troubles, and so what it may demand of it.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use jiff::tz::TimeZone;
use opmeter::host::clock::{Now, Timestamp, millis};
use opmeter::protocol::iec60870::time::TimeTag;
use opmeter::tools::simulate::outstation::{Answering, Report};

use super::{FRESH, Oracle, SETTLE, WARM_UP};
use crate::plant::Plant;
use crate::scenario::Link;

const LONGEST_BACK_OFF: Duration = Duration::from_mins(5);
/// Tags are unusable for 10 minutes from the first right one, which a quiet station may take this long to send.
const FIRST_RIGHT_TAG: Duration = Duration::from_mins(2);
const TAGS_UNUSABLE: Duration = Duration::from_mins(12);
/// A CP24 tag is not usable for a minute after the link has come back, which itself takes a moment (F3).
const SHORT_TAGS_UNUSABLE: Duration = Duration::from_secs(75);
const BACKLOG_LAG: Duration = Duration::from_secs(10);
const HOUR_MS: i64 = 3_600_000;

#[derive(Clone)]
pub(super) struct Station {
    /// When its last fault ends, and the last that only slows it.
    pub disturbed_until: Instant,
    slowed_until: Instant,
    /// When its interrogations became slow, and until when the bridge may back off for that.
    back_off: (Instant, Instant),
    unreachable: (Instant, Instant),
    last_ahead: Option<Instant>,
    /// Each signal's last CP24 tag that could be from a backlog, and when a new one last came.
    late_tags: HashMap<usize, Timestamp>,
    backlog_seen: Instant,
    pub tags_doubtful_until: Instant,
    /// While it breaks one of the assumptions that the proofs rest on.
    excused: Option<(Instant, Instant)>,
    pub counted_from: Instant,
    /// It holds answers to an earlier run of the bridge that this run cannot know of.
    has_hidden_answers: bool,
    /// It has a long cycle, which has yet to come to this run. True once its interrogations have been slow meanwhile.
    unseen_cycle: Option<bool>,
}

impl Station {
    pub fn new(now: Instant) -> Self {
        Self {
            disturbed_until: now,
            slowed_until: now,
            back_off: (now, now),
            unreachable: (now, now),
            last_ahead: None,
            late_tags: HashMap::new(),
            backlog_seen: now,
            tags_doubtful_until: now,
            excused: None,
            has_hidden_answers: false,
            unseen_cycle: None,
            counted_from: now + WARM_UP,
        }
    }

    /// With no fault lately. A wrong clock is not one.
    pub fn is_healthy(&self, now: Instant) -> bool {
        now >= self.disturbed_until + SETTLE
    }

    /// Healthy, and not lately busy or slowed by a neighbour either.
    pub fn is_prompt(&self, now: Instant) -> bool {
        now >= self.slowed_until + SETTLE
    }

    /// Whether its tags, if they are CP24, may still be an hour old for all that the bridge knows.
    pub fn lacks_hour(&self, now: Instant) -> bool {
        now < self.backlog_seen.max(self.disturbed_until) + SHORT_TAGS_UNUSABLE
    }

    pub fn has_been_out_of_reach(&self, length: Duration, now: Instant) -> bool {
        now < self.unreachable.1 && self.unreachable.0 + length < now
    }

    pub fn is_excused(&self, at: Instant) -> bool {
        self.excused.is_some_and(|(from, until)| (from..=until).contains(&at))
    }

    fn excuse(&mut self, now: Instant, until: Instant) {
        let (from, end) = self.excused.filter(|&(_, end)| now <= end).unwrap_or((now, now));
        self.excused = Some((from, end.max(until)));
    }

    pub fn doubt_tags(&mut self, now: Instant, is_ahead: bool) {
        let until = now + if is_ahead { TAGS_UNUSABLE } else { SETTLE };
        self.tags_doubtful_until = self.tags_doubtful_until.max(until);
        self.last_ahead = is_ahead.then_some(now).or(self.last_ahead);
    }
}

impl Oracle {
    pub fn disturb_station(&mut self, station: usize, until: Instant) {
        self.stations[station].disturbed_until = self.stations[station].disturbed_until.max(until);
        self.slow_station(station, until);
    }

    pub fn slow_station(&mut self, station: usize, until: Instant) {
        self.stations[station].slowed_until = self.stations[station].slowed_until.max(until);
    }

    /// After slow or refused interrogations the bridge backs off for about as long as they went on (F6).
    pub fn allow_back_off(&mut self, station: usize, now: Instant, until: Instant) {
        let (since, end) = self.stations[station].back_off;
        let since = if now < end + SETTLE { since } else { now };
        let end = end.max(until + (until - since).min(LONGEST_BACK_OFF));
        self.stations[station].back_off = (since, end);
        self.disturb_station(station, end);
    }

    pub fn note_start(&mut self, now: Instant, plant: &Plant) {
        for (index, station) in self.stations.iter_mut().enumerate() {
            let is_serial = plant.stations[index].link != Link::Iec104;
            station.has_hidden_answers = is_serial && plant.application(index).has_hidden_answers(now);
            let cycle = plant.signals[plant.sub_unit_of(index)].queued_cycle;
            station.unseen_cycle = cycle.filter(|cycle| cycle.every > FRESH).map(|_| false);
        }
    }

    /// Excuses a station while it breaks an assumption about the start of the bridge (F4, F6).
    pub fn follow_start(&mut self, now: Instant, index: usize, plant: &Plant) {
        let (station, application) = (&mut self.stations[index], plant.application(index));
        let is_slow = matches!(
            application.habits.answering,
            Answering::Trickling(_) | Answering::After(_) | Answering::Refusing
        ) || (application.habits.answering == Answering::ThroughTheQueue
            && !application.habits.pause.is_zero());
        station.unseen_cycle = station.unseen_cycle.map(|was_slow| was_slow || is_slow);
        if station.has_hidden_answers || station.unseen_cycle == Some(true) {
            station.excuse(now, now + FRESH + Duration::from_secs(1));
        }
        station.has_hidden_answers = station.has_hidden_answers && application.holds_answers();
    }

    pub fn leave_uncounted(&mut self, station: usize, until: Instant) {
        self.stations[station].counted_from = until;
    }

    pub fn note_station(
        &mut self,
        now: Instant,
        index: usize,
        unreachable_until: Instant,
        clock_error_ms: i64,
    ) {
        let station = &mut self.stations[index];
        if unreachable_until > now {
            let (since, until) = station.unreachable;
            station.unreachable = (if until > now { since } else { now }, unreachable_until);
        }
        // A fault puts off the first right tag.
        let awaits_right_tag =
            now < station.disturbed_until && station.last_ahead.is_some_and(|at| now < at + FIRST_RIGHT_TAG);
        if clock_error_ms.abs() > 900 || awaits_right_tag {
            // A CP24 tag has no hour, so one that is far behind can read as ahead.
            station.doubt_tags(now, awaits_right_tag || !(-HOUR_MS / 2..0).contains(&clock_error_ms));
        }
    }

    pub fn note_delivery(&mut self, station: usize, at: Instant) {
        let since = &mut self.stations[station].unreachable.0;
        *since = at.max(*since);
    }

    /// F3: late CP24 tags that follow a fault may be a backlog, and put off their own use.
    fn follow_short_tags(&mut self, now: Now, report: &Report, plant: &Plant) {
        if let Some(tag @ TimeTag::Cp24(_)) = report.object.time
            && let Some(signal) = plant.signal_at(report.object.address)
            && let station = &mut self.stations[plant.signals[signal].station]
            && station.lacks_hour(now.instant)
            && let Some(time) = tag.to_utc(&TimeZone::UTC, now.wall)
            && time < now.wall - BACKLOG_LAG
            && station.late_tags.insert(signal, time) != Some(time)
        {
            station.backlog_seen = now.instant;
        }
    }

    /// The tag's proof assumes that no queue hides a clock that is ahead (F3). This finds when one does.
    pub fn note_arrival(&mut self, now: Now, host_error_ms: i64, report: &Report, plant: &Plant) {
        self.follow_short_tags(now, report, plant);
        let now = now.instant;
        if let Some(signal) = plant.signal_at(report.object.address).map(|signal| &plant.signals[signal])
            && signal.queued_cycle.is_some()
        {
            self.stations[signal.station].unseen_cycle = None;
        }
        let ahead_ms = report.clock_offset_ms - host_error_ms;
        let ahead_ms = match report.object.time {
            None => return,
            Some(TimeTag::Cp24(_)) => (ahead_ms + HOUR_MS / 2).rem_euclid(HOUR_MS) - HOUR_MS / 2,
            Some(TimeTag::Cp56(_)) => ahead_ms,
        };
        if ahead_ms > 1_000 {
            let signal = plant.signal_at(report.object.address).unwrap();
            let station = &mut self.stations[plant.signals[signal].station];
            // Its clock may have stepped since the oracle last looked.
            station.doubt_tags(now, true);
            if ahead_ms - millis(now - report.made) <= 1_000 {
                station.excuse(now, now + FRESH);
            }
        }
    }
}
