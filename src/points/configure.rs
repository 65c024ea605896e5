//! Changes the database to another set of stations and points, keeping all that is still true of the old ones.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use smallvec::SmallVec;

use super::point::Point;
use super::station::Station;
use super::total::{Total, sub_units_mut};
use super::{Conversion, Database, Key, PointId, StationId, StationSpec, TotalSpec};
use crate::host::clock::Now;

/// Takes the definition of each point that is wanted, and gives its id.
pub struct Definitions<'a> {
    now: Instant,
    database: &'a mut Database,
    /// The slots of the points that read each key, old and new.
    readers: HashMap<(StationId, Key), SmallVec<[u32; 2]>>,
    totals_by_name: HashMap<String, SmallVec<[u32; 2]>>,
    points: Slots,
    totals: Slots,
}

struct Slots {
    free: Vec<u32>,
    wanted: Vec<bool>,
}

impl Slots {
    fn of<T>(table: &[Option<T>]) -> Self {
        let free = (0..).zip(table).filter(|(_, item)| item.is_none()).map(|(slot, _)| slot).collect();
        Self { free, wanted: vec![false; table.len()] }
    }

    fn is_wanted(&self, slot: u32) -> bool {
        self.wanted.get(slot as usize).is_some_and(|&wanted| wanted)
    }

    fn want(&mut self, slot: u32) -> u32 {
        self.wanted.resize(self.wanted.len().max(slot as usize + 1), false);
        self.wanted.get_mut(slot as usize).into_iter().for_each(|wanted| *wanted = true);
        slot
    }

    /// Puts `item` in `slot`, or else in a free one.
    fn fill<T>(&mut self, table: &mut Vec<Option<T>>, slot: Option<u32>, item: T) -> u32 {
        let slot = slot.or_else(|| self.free.pop()).unwrap_or(table.len() as u32);
        match table.get_mut(slot as usize) {
            Some(old) => *old = Some(item),
            None => table.push(Some(item)),
        }
        self.want(slot)
    }

    fn clear_unwanted<T>(&self, table: &mut Vec<Option<T>>) {
        table.iter_mut().zip(&self.wanted).filter(|(_, wanted)| !**wanted).for_each(|(item, _)| *item = None);
        table.shrink_to_fit();
    }
}

impl Definitions<'_> {
    /// Points that are defined alike are one point. None if there is no such station.
    pub fn read(&mut self, station: &str, key: Key, conversion: Conversion) -> Option<PointId> {
        let (station, conversion) = (self.database.station_id(station)?, conversion.normalised());
        let (readers, table) = (self.readers.entry((station, key)).or_default(), &mut self.database.points);
        let point = |slot: u32| table.get(slot as usize)?.as_ref();
        if let Some(&same) =
            readers.iter().find(|&&slot| point(slot).is_some_and(|old| old.conversion == conversion))
        {
            return Some(PointId::Read(self.points.want(same)));
        }
        let mut new = Point::new(self.now, station, key, conversion);
        readers.first().and_then(|&slot| point(slot)).inspect(|other| new.inherit(other));
        let slot = self.points.fill(table, None, new);
        readers.push(slot);
        Some(PointId::Read(slot))
    }

    /// A total keeps its id for its name, also when its sub-units change.
    pub fn total(&mut self, spec: TotalSpec) -> PointId {
        let (namesakes, table) =
            (self.totals_by_name.entry(spec.name.clone()).or_default(), &mut self.database.totals);
        let is_same =
            |slot: u32| matches!(table.get(slot as usize), Some(Some(old)) if old.is_defined_by(&spec));
        if let Some(same) = namesakes.iter().copied().find(|&slot| is_same(slot)) {
            return PointId::Total(self.totals.want(same));
        }
        let former = namesakes.iter().copied().find(|&slot| !self.totals.is_wanted(slot));
        let slot = self.totals.fill(table, former, Total::new(spec));
        namesakes.extend(former.is_none().then_some(slot));
        PointId::Total(slot)
    }
}

impl Database {
    /// `define` names every point that is wanted from now on. Readings are kept, and are converted as it says.
    pub fn configure<R>(
        &mut self,
        now: Now,
        stations: Vec<StationSpec>,
        restored_value_max_age: Duration,
        define: impl FnOnce(&mut Definitions<'_>) -> R,
    ) -> R {
        self.recalculate_totals(now);
        let held = self.collect_held();
        // Each gets its own back only if it is still read as it was.
        sub_units_mut(&mut self.totals).for_each(|sub_unit| sub_unit.last_good = None);
        self.restored_value_max_age = restored_value_max_age;
        stations.into_iter().for_each(|spec| self.configure_station(now.instant, spec));
        let mut definitions = self.definitions(now.instant);
        let result = define(&mut definitions);
        let Definitions { points, totals, .. } = definitions;
        points.clear_unwanted(&mut self.points);
        totals.clear_unwanted(&mut self.totals);
        self.index_points();
        (0..self.stations.len()).for_each(|index| self.update_all(now, StationId(index), |_, _| {}));
        self.hand_out_held(now, held);
        self.apply_overrides(now);
        result
    }

    fn configure_station(&mut self, now: Instant, spec: StationSpec) {
        let id = *self.station_ids.entry(spec.name.clone()).or_insert(StationId(self.stations.len()));
        match self.stations.get_mut(id.0) {
            Some(station) if station.spec.identity == spec.identity => station.spec = spec,
            // What was read so far came from some other station.
            Some(station) => {
                for (key, point) in std::mem::replace(station, Station::new(now, spec)).points {
                    if let PointId::Read(slot) = point
                        && let Some(Some(point)) = self.points.get_mut(slot as usize)
                    {
                        *point = Point::new(now, id, key, point.conversion);
                    }
                }
            }
            None => self.stations.push(Station::new(now, spec)),
        }
    }

    fn definitions(&mut self, now: Instant) -> Definitions<'_> {
        let (mut readers, mut totals_by_name) =
            (HashMap::<_, SmallVec<_>>::new(), HashMap::<_, SmallVec<_>>::new());
        for (slot, point) in (0..).zip(&self.points).filter_map(|(slot, point)| Some((slot, point.as_ref()?)))
        {
            readers.entry((point.station, point.key)).or_default().push(slot);
        }
        for (slot, total) in (0..).zip(&self.totals).filter_map(|(slot, total)| Some((slot, total.as_ref()?)))
        {
            totals_by_name.entry(total.name.clone()).or_default().push(slot);
        }
        let (points, totals) = (Slots::of(&self.points), Slots::of(&self.totals));
        Definitions { now, database: self, readers, totals_by_name, points, totals }
    }

    fn index_points(&mut self) {
        self.stations.iter_mut().for_each(|station| station.points.clear());
        for (slot, point) in (0..).zip(&self.points) {
            if let Some(point) = point
                && let Some(station) = self.stations.get_mut(point.station.0)
            {
                station.points.push((point.key, PointId::Read(slot)));
                station.unmapped.remove(&point.key);
            }
        }
        self.stations.iter_mut().for_each(|station| station.points.sort_unstable());
    }
}
