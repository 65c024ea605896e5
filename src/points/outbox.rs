//! What waits for one uplink. It holds marks, not values, so there is never a backlog to replay (N6).

use std::collections::{HashMap, VecDeque};

use super::point::{Point, Sample};
use super::station::Station;
use super::{Kind, Quality, Reason, Report};
use crate::host::clock::{Now, Timestamp};

/// Edges that may queue on a healthy link. Beyond this only the latest value of each point waits.
pub(super) const MAX_EDGES: usize = 4096;
/// NESO discards a message with a time over 60 s old (M7); this leaves a margin (D2).
const OLDEST_TIME_MS: i64 = 55_000;

#[derive(Clone, Copy, Debug)]
struct Slot {
    point: usize,
    kind: Kind,
    address: u32,
    waiting: bool,
    /// It is in `Mailbox::lines`, where it stays for a while after `take` has ended its wait.
    in_line: bool,
    /// It last went out as Suspect, though its sample is Good.
    understated: bool,
    last_time: Timestamp,
}

#[derive(Debug, Default)]
pub(super) struct Mailbox {
    pub name: String,
    pub list: Option<usize>,
    /// Something was posted that the uplink has not been told of.
    pub wake: bool,
    /// In order of kind, then address.
    slots: Vec<Slot>,
    /// For each kind, the waiting slots, longest wait first.
    lines: [VecDeque<usize>; 4],
    edges: VecDeque<(usize, Sample)>,
    flowing: bool,
    has_understated: bool,
    layout: u64,
    pub sent: u64,
    /// Values that a newer one took the place of before they were sent (N6).
    pub replaced: u64,
}

impl Mailbox {
    pub fn new(name: String, list: usize) -> Self {
        Self { name, list: Some(list), ..Self::default() }
    }

    /// Serves `points`, given with their places in the table. An address that stays keeps its state.
    pub fn assign<'a>(&mut self, points: impl Iterator<Item = (usize, &'a Point)>) {
        let key = |slot: &Slot| (slot.kind, slot.address);
        let new_slot = |(point, Point { spec, .. }): (usize, &Point)| {
            let last_time = Timestamp::default();
            Some(Slot {
                point,
                kind: spec.kind,
                address: spec.address?,
                waiting: false,
                in_line: false,
                understated: false,
                last_time,
            })
        };
        let mut slots: Vec<Slot> = points.filter_map(new_slot).collect();
        slots.sort_by_key(key);
        if slots.iter().map(key).eq(self.slots.iter().map(key)) {
            self.slots.iter_mut().zip(slots).for_each(|(kept, new)| kept.point = new.point);
            return;
        }
        self.collapse_edges();
        let old: HashMap<_, _> = self.slots.iter().map(|slot| (key(slot), *slot)).collect();
        self.slots = slots;
        self.lines = Default::default();
        for place in 0..self.slots.len() {
            let Some(slot) = self.slots.get_mut(place) else { break };
            let kept = old.get(&key(slot));
            (slot.last_time, slot.understated) =
                kept.map(|kept| (kept.last_time, kept.understated)).unwrap_or_default();
            // An uplink starts with an integrity set or an interrogation, but must be told of a later addition.
            if kept.map_or(self.layout > 0, |kept| kept.waiting) {
                self.mark(place);
            }
        }
        self.layout += 1;
        self.wake = true;
    }

    pub fn post(&mut self, point: &Point) {
        let Some(address) = point.spec.address else { return };
        let found =
            self.slots.binary_search_by_key(&(point.spec.kind, address), |slot| (slot.kind, slot.address));
        let Ok(place) = found else { return };
        self.wake = true;
        if point.spec.kind == Kind::Analogue || !self.flowing {
            self.mark(place);
        } else if self.edges.len() < MAX_EDGES {
            self.edges.push_back((place, point.sample));
            self.unmark(place);
        } else {
            self.collapse_edges();
            self.mark(place);
        }
    }

    /// Sends each understated point as Good again, once its station vouches for it. True if there was one.
    pub fn restate(&mut self, now: Now, points: &[Point], stations: &[Station]) -> bool {
        if !self.has_understated || !self.flowing {
            return false;
        }
        let before = self.edges.len();
        for (place, slot) in self.slots.iter_mut().enumerate().filter(|(_, slot)| slot.understated) {
            // A point that is flagged or waiting has a report of its own.
            if let Some(point) = points.get(slot.point).filter(|point| point.sample.value.reason.is_none())
                && let Some(station) = point.station.and_then(|station| stations.get(station))
                && !(slot.waiting || point.is_unvouched_state(now, station) || self.edges.len() >= MAX_EDGES)
            {
                slot.understated = false;
                self.edges.push_back((place, Sample { time: point.vouched_at(station), ..point.sample }));
            }
        }
        self.has_understated = self.slots.iter().any(|slot| slot.understated);
        self.wake |= self.edges.len() > before;
        self.edges.len() > before
    }

    fn mark(&mut self, place: usize) {
        let Some(slot) = self.slots.get_mut(place) else { return };
        self.replaced += u64::from(std::mem::replace(&mut slot.waiting, true));
        if let (false, Some(line)) = (slot.in_line, self.lines.get_mut(slot.kind as usize)) {
            slot.in_line = true;
            line.push_back(place);
        }
    }

    /// Ends a slot's wait. The front of every line is always a waiting slot.
    fn unmark(&mut self, place: usize) {
        let Some(slot) = self.slots.get_mut(place) else { return };
        slot.waiting = false;
        let Some(line) = self.lines.get_mut(slot.kind as usize) else { return };
        while let Some(front) =
            line.front().and_then(|&front| self.slots.get_mut(front)).filter(|slot| !slot.waiting)
        {
            front.in_line = false;
            line.pop_front();
        }
    }

    fn collapse_edges(&mut self) {
        while let Some((place, _)) = self.edges.pop_front() {
            self.mark(place);
        }
    }

    fn next_place(&self) -> Option<usize> {
        let waiting = || self.lines.iter().find_map(|line| line.front().copied());
        self.edges.front().map(|&(place, _)| place).or_else(waiting)
    }
}

/// An uplink's view of metering at one moment. Values are stamped as they are taken.
pub struct Outbox<'a> {
    pub(super) now: Now,
    pub(super) mailbox: &'a mut Mailbox,
    pub(super) points: &'a [Point],
    pub(super) stations: &'a [Station],
    pub(super) oldest_sent_ms: Option<i64>,
}

impl Outbox<'_> {
    /// While the link is healthy every edge queues (D7). While it is not, only the latest value waits (N6).
    pub fn set_flowing(&mut self, flowing: bool) {
        self.mailbox.flowing = flowing;
        if !flowing {
            self.mailbox.collapse_edges();
        }
    }

    /// The kind of what `pop` gives next.
    pub fn next_kind(&self) -> Option<Kind> {
        self.kind_at(self.mailbox.next_place()?)
    }

    /// The queued edges in order, then the waiting points, grouped by kind.
    pub fn pop(&mut self) -> Option<Report> {
        match self.mailbox.edges.pop_front() {
            Some((place, sample)) => self.send(place, sample),
            None => self.take(self.mailbox.next_place()?),
        }
    }

    /// Edges are older than present values, so they must be sent before any `take` or `peek`.
    pub fn has_edges(&self) -> bool {
        !self.mailbox.edges.is_empty()
    }

    /// Places run from 0 to this, in order of kind and then address.
    pub fn point_count(&self) -> usize {
        self.mailbox.slots.len()
    }

    pub fn kind_at(&self, place: usize) -> Option<Kind> {
        self.mailbox.slots.get(place).map(|slot| slot.kind)
    }

    /// The present value of a point, which then no longer waits.
    pub fn take(&mut self, place: usize) -> Option<Report> {
        let sample = self.present(place)?;
        self.mailbox.unmark(place);
        self.send(place, sample)
    }

    /// The present value of a point for an answer that has no time. The point goes on waiting if it was.
    pub fn peek(&mut self, place: usize) -> Option<Report> {
        self.stamp(place, Sample { time: None, ..self.present(place)? })
    }

    /// The age of the oldest analogue that has been taken through this view.
    pub fn oldest_sent_ms(&self) -> Option<i64> {
        self.oldest_sent_ms
    }

    /// Changes when a reload changes the set of addresses, and with it their places.
    pub fn layout(&self) -> u64 {
        self.mailbox.layout
    }

    fn present(&self, place: usize) -> Option<Sample> {
        let slot = self.mailbox.slots.get(place)?;
        let point = self.points.get(slot.point)?;
        let station = point.station.and_then(|station| self.stations.get(station));
        let sample = station.map_or(point.sample, |station| point.timely_sample(self.now, station));
        let time = match slot.kind {
            _ if slot.waiting => sample.time,
            Kind::Analogue => sample.time.filter(|_| sample.value.quality() != Quality::Invalid),
            _ => point.repeat_time(sample.value, station?),
        };
        Some(Sample { time, ..sample })
    }

    fn send(&mut self, place: usize, sample: Sample) -> Option<Report> {
        let report = self.stamp(place, sample)?;
        self.mailbox.slots.get_mut(place)?.last_time = report.time;
        self.mailbox.sent += 1;
        if report.kind == Kind::Analogue {
            self.oldest_sent_ms = self.oldest_sent_ms.max(Some(self.now.wall.millis_since(report.time)));
        }
        Some(report)
    }

    fn stamp(&mut self, place: usize, Sample { value, time }: Sample) -> Option<Report> {
        let (slot, now) = (self.mailbox.slots.get_mut(place)?, self.now.wall);
        let point = self.points.get(slot.point)?;
        let station = point.station.and_then(|station| self.stations.get(station));
        let time = time.filter(|&time| (0..=OLDEST_TIME_MS).contains(&now.millis_since(time)));
        // Under a later time than its own, it speaks of a moment that a station which is behind has yet to reach.
        let is_moved = time.is_none_or(|time| time < slot.last_time && slot.last_time <= now);
        slot.understated =
            is_moved && station.is_some_and(|station| point.is_unvouched_state(self.now, station));
        self.mailbox.has_understated |= slot.understated;
        let (value, time) = (value.flagged(slot.understated.then_some(Reason::Late)), time.unwrap_or(now));
        Some(Report {
            address: slot.address,
            kind: slot.kind,
            range: point.spec.range,
            value: value.number,
            quality: value.quality(),
            clamped: value.clamped,
            // A point's times go backwards only when the wall clock does (D1).
            time: if slot.last_time <= now { time.max(slot.last_time) } else { time },
        })
    }
}
