//! The one owner of the points: takes what sources say, and gives each point's state and the stream of changes.

use std::collections::{BTreeMap, HashMap};
use std::time::{Duration, Instant};

use super::change::Stream;
use super::freshness::{Arrival, Evidence, Progress, Unproved};
use super::point::Point;
use super::station::Station;
use super::total::{LastGood, Total};
use super::{Change, Key, Override, RawType, Reading, Scope, Sent, SourceEvent, State};
use crate::host::clock::{Now, earliest};

/// When one station is due for a review, those that are due within this time have theirs too. Healthy stations then
/// cost one wake-up between them.
const REVIEW_AHEAD: Duration = Duration::from_secs(2);

/// Stays true for its name through reloads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct StationId(pub(super) usize);

/// Stays true through reloads, for as long as any list names the point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum PointId {
    Read(u32),
    Total(u32),
}

#[derive(Debug, Default)]
pub struct Database {
    pub(super) stations: Vec<Station>,
    pub(super) station_ids: HashMap<String, StationId>,
    /// By id. One that no list names any more leaves a hole, which a later reload may fill.
    pub(super) points: Vec<Option<Point>>,
    pub(super) totals: Vec<Option<Total>>,
    /// By `name_key`.
    pub(super) overrides: BTreeMap<String, Override>,
    /// Last good values that no sub-unit has at present, by their keys.
    pub(super) spare: HashMap<String, LastGood>,
    pub(super) restored_value_max_age: Duration,
    pub(super) stream: Stream,
    /// No station is due for a review before this.
    next_review: Option<Instant>,
}

impl Database {
    pub fn station_id(&self, name: &str) -> Option<StationId> {
        self.station_ids.get(name).copied()
    }

    pub fn handle_event(&mut self, now: Now, id: StationId, event: SourceEvent) {
        self.handle_timeout(now);
        let Some(station) = self.stations.get_mut(id.0) else { return };
        match event {
            SourceEvent::Change { key, reading, tag, sent } => {
                let raw_type = reading.raw.raw_type();
                // Its own tag counts first, or the value that it replaces would be proved for an instant.
                if let Some(at) = tag.and_then(|tag| tag.usable) {
                    station.progress.handle_complete(Scope::Type(raw_type), at);
                }
                let is_history = station.progress.is_history(now.instant, raw_type);
                if raw_type.is_state() && sent == Sent::OnChange {
                    station.progress.handle_change_of_state(now.instant);
                }
                self.for_key(id, key, Some(reading), |point, point_id, station, stream| {
                    if point.takes(raw_type) {
                        point.handle_change(
                            now,
                            point_id,
                            Arrival { reading, tag, sent, is_history },
                            station,
                            stream,
                        );
                    }
                });
            }
            SourceEvent::Snapshot { key, reading, asked } => {
                self.for_key(id, key, Some(reading), |point, point_id, station, stream| {
                    if !point.takes(reading.raw.raw_type()) {
                        return;
                    }
                    point.handle_snapshot(now.instant, reading, asked, &station.progress);
                    if point.evidence.is_contested(point.conversion.bit) {
                        station.unproved.contested = Some(now.instant);
                    }
                    point.review(now, point_id, station, stream);
                });
            }
            SourceEvent::CompleteTo { scope, at } => {
                station.progress.handle_complete(scope, at);
                if station.awaits(scope, at) {
                    self.update_all(now, id, |_, _| {});
                }
            }
            SourceEvent::Gap { key: Some(key) } => {
                self.for_key(id, key, None, |point, point_id, station, stream| {
                    point.evidence.handle_gap(now.instant, &station.progress);
                    point.review(now, point_id, station, stream);
                });
            }
            SourceEvent::Gap { key: None } => {
                station.progress.handle_gap(now.instant);
                self.update_all(now, id, |evidence, progress| evidence.handle_gap(now.instant, progress));
            }
            SourceEvent::LeftOut { key, raw_type, asked } => {
                self.for_key(id, key, None, |point, point_id, station, stream| {
                    point.handle_left_out(raw_type, asked, &station.progress);
                    point.review(now, point_id, station, stream);
                });
            }
            SourceEvent::Asked { can_help } => {
                station.has_been_asked = true;
                if !can_help {
                    self.update_all(now, id, |evidence, _| evidence.stop_watching());
                }
            }
            SourceEvent::Down => {
                station.progress.handle_gap(now.instant);
                station.progress.failed = Some(now.instant);
                self.update_all(now, id, |evidence, progress| {
                    evidence.handle_gap(now.instant, progress);
                    evidence.handle_failure();
                });
                self.recalculate_totals(now);
            }
        }
    }

    /// Acts on each point that reads `key`. If none does, `reading` is noted as unmapped.
    fn for_key(
        &mut self,
        id: StationId,
        key: Key,
        reading: Option<Reading>,
        act: impl FnMut(&mut Point, PointId, &mut Station, &mut Stream),
    ) {
        let Some(station) = self.stations.get_mut(id.0) else { return };
        let indexes = station.find(key);
        if let Some(reading) = reading.filter(|_| indexes.is_empty()) {
            station.note_unmapped(key, reading.raw);
        }
        self.for_points(id, indexes, act);
    }

    fn for_points(
        &mut self,
        id: StationId,
        indexes: std::ops::Range<usize>,
        mut act: impl FnMut(&mut Point, PointId, &mut Station, &mut Stream),
    ) {
        let Some(station) = self.stations.get_mut(id.0) else { return };
        for index in indexes {
            if let Some(&(_, point_id @ PointId::Read(slot))) = station.points.get(index)
                && let Some(Some(point)) = self.points.get_mut(slot as usize)
            {
                act(point, point_id, station, &mut self.stream);
            }
        }
        self.next_review = earliest([self.next_review, station.next_review()]);
    }

    pub(super) fn update_all(&mut self, now: Now, id: StationId, update: impl Fn(&mut Evidence, &Progress)) {
        let Some(station) = self.stations.get_mut(id.0) else { return };
        station.begin_review(now.instant);
        let all = 0..station.points.len();
        self.for_points(id, all, |point, point_id, station, stream| {
            update(&mut point.evidence, &station.progress);
            point.review(now, point_id, station, stream);
        });
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.next_review
    }

    /// Publishes each point whose proof has run out.
    #[inline]
    pub fn handle_timeout(&mut self, now: Now) {
        if self.next_review.is_some_and(|at| at <= now.instant) {
            self.review_stations(now);
        }
    }

    fn review_stations(&mut self, now: Now) {
        self.next_review = None;
        for index in 0..self.stations.len() {
            let Some(station) = self.stations.get(index) else { break };
            let has_rested = station.reviewed + REVIEW_AHEAD / 2 <= now.instant;
            let horizon = if has_rested { now.instant + REVIEW_AHEAD } else { now.instant };
            match station.next_review() {
                Some(at) if at <= horizon => self.update_all(now, StationId(index), |_, _| {}),
                later => self.next_review = earliest([self.next_review, later]),
            }
        }
    }

    /// A total is as it was when `recalculate_totals` was last called.
    #[inline]
    pub fn state(&self, now: Instant, id: PointId) -> State {
        let state = match id {
            PointId::Read(_) => self.point(id).map(|(point, station)| point.state(now, station)),
            PointId::Total(_) => self.total(id).map(|total| self.total_state(now, total)),
        };
        state.unwrap_or(State::NEVER_READ)
    }

    pub(super) fn point(&self, id: PointId) -> Option<(&Point, &Station)> {
        let PointId::Read(slot) = id else { return None };
        let point = self.points.get(slot as usize)?.as_ref()?;
        Some((point, self.stations.get(point.station.0)?))
    }

    pub(super) fn total(&self, id: PointId) -> Option<&Total> {
        let PointId::Total(slot) = id else { return None };
        self.totals.get(slot as usize)?.as_ref()
    }

    /// The changes from `number` on, as far as they have not been forgotten.
    pub fn changes_since(&self, number: u64) -> &[Change] {
        self.stream.since(number)
    }

    /// Call this once every reader has had the changes, which is what bounds the stream.
    pub fn forget_changes(&mut self) {
        self.stream.forget();
    }

    /// Whether each station that has points has been asked for them once.
    pub fn has_asked_all(&self) -> bool {
        self.stations.iter().all(|station| station.has_been_asked || station.points.is_empty())
    }

    fn points_of(&self, id: StationId) -> impl Iterator<Item = (&Point, &Station)> {
        let points = self.stations.get(id.0).into_iter().flat_map(|station| &station.points);
        points.filter_map(|&(_, point)| self.point(point))
    }

    /// The oldest `as_of` among the points of a station that an interrogation can renew (F6).
    pub fn oldest_proof(&self, id: StationId) -> Option<Instant> {
        let as_of = |(point, station): (&Point, &Station)| {
            Some(point.current(station)?.as_of.unwrap_or(station.progress.gap))
        };
        self.points_of(id).filter(|(point, _)| point.evidence.can_be_asked).filter_map(as_of).min()
    }

    /// Whether an interrogation could bring back a running value that a gap has cost (F5).
    pub fn lacks_running_values(&self, id: StationId) -> bool {
        self.points_of(id)
            .any(|(point, _)| point.evidence.can_be_asked && point.evidence.lacks_running_value())
    }

    /// Whether a point waits for its first reading from this station.
    pub fn has_unread_points(&self, id: StationId) -> bool {
        self.points_of(id).any(|(point, station)| point.current(station).is_none())
    }

    /// Whether a point of the station is flagged for want of a proof.
    pub fn has_unproved_points(&self, now: Instant, id: StationId) -> bool {
        self.points_of(id).any(|(point, station)| point.is_unproved(now, station))
    }

    /// Whether something proves a point of the station current.
    pub fn has_good_proof(&self, now: Instant, id: StationId) -> bool {
        self.points_of(id).any(|(point, station)| point.is_proved(now, station))
    }

    /// Whether a change of this type would be history, if it arrived now (F7).
    pub fn is_history(&self, now: Instant, id: StationId, raw_type: RawType) -> bool {
        self.stations.get(id.0).is_some_and(|station| station.progress.is_history(now, raw_type))
    }

    pub fn unproved(&self, id: StationId) -> Unproved {
        self.stations.get(id.0).map(|station| station.unproved).unwrap_or_default()
    }

    /// When the station last had a gap, if it has yet to catch up with its changes of this type (F5).
    pub fn catching_up_since(&self, id: StationId, raw_type: RawType) -> Option<Instant> {
        let progress = &self.stations.get(id.0)?.progress;
        (!progress.has_caught_up(raw_type)).then_some(progress.gap)
    }
}
