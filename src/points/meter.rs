//! The one owner of the point table: takes what stations say, and keeps the one-second schedule.

use std::collections::{BTreeMap, HashMap};
use std::time::{Duration, Instant};

use super::outbox::Mailbox;
use super::point::Standing;
use super::station::{Confirmed, Station};
use super::table::Table;
use super::total::LastGood;
use super::{Confirmation, Input, Kind, Outbox, Override, Plan, Reading, Reason};
use crate::host::clock::{Now, earliest};

const SECOND: Duration = Duration::from_secs(1);
/// How long the uplinks wait for the first interrogations (D4).
const START_WAIT: Duration = Duration::from_secs(3);

/// Stays true for its name through reloads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct StationId(pub(super) usize);

/// Stays true for its name through reloads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct OutboxId(usize);

#[derive(Debug)]
pub struct Meter {
    pub(super) stations: Vec<Station>,
    station_ids: HashMap<String, StationId>,
    pub(super) table: Table,
    /// By `name_key`.
    pub(super) overrides: BTreeMap<String, Override>,
    /// Last good values that no member has at present, by their keys.
    pub(super) spare: HashMap<String, LastGood>,
    pub(super) restored_value_max_age: Duration,
    next_second: Instant,
    /// No station or doubt expires before this.
    next_expiry: Option<Instant>,
    /// Some until the uplinks may start.
    ready_by: Option<Instant>,
    /// What an id from another meter gets.
    no_mailbox: Mailbox,
}

impl Meter {
    /// With nothing to meter until it is configured.
    pub fn new(now: Now) -> Self {
        Self {
            stations: Vec::new(),
            station_ids: HashMap::new(),
            table: Table::default(),
            overrides: BTreeMap::new(),
            spare: HashMap::new(),
            restored_value_max_age: Duration::ZERO,
            next_second: now.instant + SECOND,
            next_expiry: None,
            ready_by: Some(now.instant + START_WAIT),
            no_mailbox: Mailbox::default(),
        }
    }

    /// Changes to another plan. Readings are kept, and are scaled as the new plan says.
    pub fn configure(&mut self, now: Now, mut plan: Plan) {
        self.expire(now);
        let held = self.collect_held();
        self.restored_value_max_age = plan.restored_value_max_age;
        for spec in std::mem::take(&mut plan.stations) {
            match self.station_ids.get(&spec.name).and_then(|id| self.stations.get_mut(id.0)) {
                Some(station) if station.spec.identity == spec.identity => station.spec = spec,
                // What was read so far came from some other station.
                Some(station) => *station = Station { spec, ..Station::default() },
                None => {
                    self.station_ids.insert(spec.name.clone(), StationId(self.stations.len()));
                    self.stations.push(Station { spec, ..Station::default() });
                }
            }
        }
        self.table.configure(now, plan, &mut self.stations);
        self.hand_out_held(now, held);
        self.apply_overrides(now);
        self.table.sample_totals(now, true);
    }

    pub fn station_id(&self, name: &str) -> Option<StationId> {
        self.station_ids.get(name).copied()
    }

    pub fn outbox_id(&self, name: &str) -> Option<OutboxId> {
        self.table.mailboxes.iter().position(|mailbox| mailbox.name == name).map(OutboxId)
    }

    /// Whether the uplinks may start (D4).
    pub fn is_ready(&self) -> bool {
        self.ready_by.is_none()
    }

    pub fn outbox(&mut self, now: Now, id: OutboxId) -> Outbox<'_> {
        self.handle_timeout(now);
        let mailbox = self.table.mailboxes.get_mut(id.0).unwrap_or(&mut self.no_mailbox);
        Outbox { now, mailbox, points: &self.table.points, stations: &self.stations, oldest_sent_ms: None }
    }

    /// Calls `wake` for each outbox that has had something posted since the last call.
    pub fn drain_wakes(&mut self, mut wake: impl FnMut(OutboxId)) {
        if std::mem::take(&mut self.table.posted) {
            for (id, mailbox) in self.table.mailboxes.iter_mut().enumerate() {
                if std::mem::take(&mut mailbox.wake) {
                    wake(OutboxId(id));
                }
            }
        }
    }

    pub fn deadline(&self) -> Instant {
        earliest([self.next_expiry, self.ready_by]).map_or(self.next_second, |at| at.min(self.next_second))
    }

    pub fn handle_timeout(&mut self, now: Now) {
        self.expire(now);
        if self.ready_by.is_some_and(|at| at <= now.instant) {
            self.start(now);
        } else if self.next_second <= now.instant {
            // After a stall the schedule starts afresh: missed seconds are not made up in a burst.
            let on_time = now.instant - self.next_second < SECOND / 2;
            self.next_second = if on_time { self.next_second } else { now.instant } + SECOND;
            self.table.sample_analogues(now, &self.stations);
            self.table.restate(now, &self.stations);
        }
    }

    pub fn handle_input(&mut self, now: Now, id: StationId, input: Input) {
        self.handle_timeout(now);
        let Some(station) = self.stations.get_mut(id.0) else { return };
        let expires = now.instant + station.spec.fail_after;
        match input {
            Input::Reading(reading) => {
                station.expires.get_or_insert(expires);
                self.handle_reading(now, id, reading);
            }
            Input::Confirmed(Confirmation { age, delay }) => {
                // A delay that has come to light also takes back what was confirmed during it.
                let as_of = now - age.max(delay);
                station.confirmed = Some(Confirmed { received: now.instant, as_of });
                station.expires = station.expires.max(expires.checked_sub(age));
            }
            Input::Doubt(address) => self.doubt(id, Some(address)),
            Input::DoubtAll => {
                station.expires = Some(expires);
                self.doubt(id, None);
            }
            Input::Behind(behind) => station.behind = behind,
            Input::Interrogated => {
                station.interrogated = true;
                if !self.is_ready() && self.stations.iter().all(|s| s.interrogated || s.points.is_empty()) {
                    self.start(now);
                }
            }
            Input::Failed => {
                station.expires = Some(now.instant);
                self.next_expiry = Some(now.instant);
                self.expire(now);
            }
        }
        if let Some(station) = self.stations.get(id.0) {
            self.next_expiry = earliest([self.next_expiry, station.expires, station.doubt_expires]);
        }
    }

    fn start(&mut self, now: Now) {
        self.ready_by = None;
        self.next_second = now.instant + SECOND;
        self.table.sample_analogues(now, &self.stations);
    }

    fn handle_reading(&mut self, now: Now, id: StationId, reading: Reading) {
        let Some(station) = self.stations.get(id.0) else { return };
        let Some(places) = station.points.get(&reading.address) else {
            if let Some(station) = self.stations.get_mut(id.0) {
                station.note_unmapped(&reading);
            }
            return;
        };
        for &place in places {
            let Some(point) = self.table.points.get_mut(place) else { continue };
            point.handle_reading(now, reading, station);
            if point.spec.kind != Kind::Analogue {
                self.table.sample(now, place, &self.stations);
            }
        }
    }

    /// Doubts one address, or all.
    fn doubt(&mut self, id: StationId, address: Option<u32>) {
        let Some(station) = self.stations.get_mut(id.0) else { return };
        let doubt = |place: usize| self.table.points.get_mut(place)?.doubt(station);
        let first = match address {
            Some(address) => earliest(station.points.get(&address).into_iter().flatten().copied().map(doubt)),
            None => earliest(station.places().map(doubt)),
        };
        station.doubt_expires = earliest([station.doubt_expires, first]);
    }

    /// Flags at once, without waiting for the second, whatever nobody vouches for any more (N4, N10).
    fn expire(&mut self, now: Now) {
        let is_due = |at: &mut Instant| *at <= now.instant;
        if self.next_expiry.take_if(is_due).is_none() {
            return;
        }
        let mut lost = Vec::new();
        for station in &mut self.stations {
            let failed = station.expires.take_if(is_due).is_some();
            if station.doubt_expires.take_if(is_due).is_some() || failed {
                let mut next_doubt = None;
                for place in station.places() {
                    let Some(point) = self.table.points.get_mut(place) else { continue };
                    match point.standing {
                        _ if failed => lost.extend(
                            point.lose(now, Reason::StationFailed, station.confirmed).then_some(place),
                        ),
                        Standing::Doubted { until, .. } if until <= now.instant => {
                            lost.extend(
                                point.lose(now, Reason::NotReadAgain, station.confirmed).then_some(place),
                            );
                        }
                        Standing::Doubted { until, .. } => next_doubt = earliest([next_doubt, Some(until)]),
                        _ => {}
                    }
                }
                station.doubt_expires = next_doubt;
            }
            self.next_expiry = earliest([self.next_expiry, station.expires, station.doubt_expires]);
        }
        if !lost.is_empty() {
            lost.sort_unstable();
            lost.into_iter().for_each(|place| self.table.sample(now, place, &self.stations));
            self.table.sample_totals(now, false);
        }
    }
}
