//! The point table, and how a changed point reaches the mailboxes of its list.

use std::collections::HashMap;
use std::ops::Range;

use super::outbox::Mailbox;
use super::point::{Point, Sample};
use super::station::Station;
use super::{Kind, Origin, Plan, total};
use crate::host::clock::Now;

#[derive(Debug, Default)]
struct List {
    places: Range<usize>,
    totals: Vec<usize>,
    mailboxes: Vec<usize>,
}

#[derive(Debug, Default)]
pub(super) struct Table {
    pub points: Vec<Point>,
    /// One keeps its place through reloads, so the ids that links hold stay true.
    pub mailboxes: Vec<Mailbox>,
    /// A mailbox has `wake` set.
    pub posted: bool,
    lists: Vec<List>,
}

impl Table {
    /// Builds the table anew from `plan`, keeping what is still true of the old points.
    pub fn configure(&mut self, now: Now, plan: Plan, stations: &mut [Station]) {
        let old = std::mem::take(&mut self.points);
        let station_places: HashMap<String, usize> =
            stations.iter().map(|s| s.spec.name.clone()).zip(0..).collect();
        let old_sources: Vec<_> =
            stations.iter_mut().map(|station| std::mem::take(&mut station.points)).collect();
        let old_names: HashMap<_, _> =
            old.iter().map(|point| ((&*point.spec.name, point.spec.address), point)).collect();
        self.points.reserve_exact(plan.lists.iter().map(Vec::len).sum());
        self.lists.clear();
        for specs in plan.lists {
            let mut list =
                List { places: self.points.len()..self.points.len() + specs.len(), ..List::default() };
            for (place, spec) in list.places.clone().zip(specs) {
                let source = match &spec.origin {
                    Origin::Source(source) => {
                        station_places.get(&source.station).map(|&at| (at, source.address))
                    }
                    _ => None,
                };
                let mut point = Point::new(spec, source.map(|(at, _)| at));
                if let Some(same) = old_names.get(&(&*point.spec.name, point.spec.address)) {
                    point.sample = same.sample;
                }
                if let Some((at, address)) = source
                    && let Some(station) = stations.get_mut(at)
                {
                    station.points.entry(address).or_default().push(place);
                    station.unmapped.remove(&address);
                    let same_source = old_sources.get(at).and_then(|old| old.get(&address)?.first());
                    if let Some(same) = same_source.and_then(|&same| old.get(same)) {
                        point.inherit_reading(same, station);
                    }
                }
                list.totals.extend(point.is_total().then_some(place));
                self.points.push(point);
            }
            self.mark_members(&list);
            self.lists.push(list);
        }
        self.assign_mailboxes(plan.outboxes);
        (0..self.points.len()).for_each(|place| self.sample(now, place, stations));
    }

    fn mark_members(&mut self, list: &List) {
        let totals = list.totals.iter().filter_map(|&place| self.points.get(place));
        let members: Vec<_> = totals.flat_map(|total| total.spec.origin.members()).collect();
        for (place, _) in members {
            if let Some(member) = self.points.get_mut(list.places.start + place) {
                member.is_member = true;
            }
        }
    }

    pub fn list(&self, list: usize) -> &[Point] {
        self.lists.get(list).and_then(|list| self.points.get(list.places.clone())).unwrap_or_default()
    }

    fn assign_mailboxes(&mut self, specs: Vec<super::OutboxSpec>) {
        self.mailboxes.iter_mut().for_each(|mailbox| mailbox.list = None);
        for spec in specs {
            match self.mailboxes.iter_mut().find(|mailbox| mailbox.name == spec.name) {
                Some(mailbox) => mailbox.list = Some(spec.list),
                None => self.mailboxes.push(Mailbox::new(spec.name, spec.list)),
            }
        }
        for (id, mailbox) in self.mailboxes.iter_mut().enumerate() {
            let places = mailbox.list.and_then(|list| self.lists.get_mut(list)).map_or(0..0, |list| {
                list.mailboxes.push(id);
                list.places.clone()
            });
            mailbox.assign(self.points.iter().enumerate().take(places.end).skip(places.start));
        }
        self.posted = true;
    }

    /// Samples a point that has a source, and posts it if it is due.
    pub fn sample(&mut self, now: Now, place: usize, stations: &[Station]) {
        if let Some(point) = self.points.get_mut(place)
            && let Some(station) = point.station.and_then(|station| stations.get(station))
            && point.take_sample(now, station)
        {
            self.post(place);
        }
    }

    pub fn sample_analogues(&mut self, now: Now, stations: &[Station]) {
        for place in 0..self.points.len() {
            if self.points.get(place).is_some_and(|point| point.spec.kind == Kind::Analogue) {
                self.sample(now, place, stations);
            }
        }
        self.sample_totals(now, true);
    }

    pub fn restate(&mut self, now: Now, stations: &[Station]) {
        for mailbox in &mut self.mailboxes {
            self.posted |= mailbox.restate(now, &self.points, stations);
        }
    }

    /// Recalculates every total, or between seconds only those whose quality has changed.
    pub fn sample_totals(&mut self, now: Now, all: bool) {
        for list in &self.lists {
            for &place in &list.totals {
                let (Some(total), Some(members)) =
                    (self.points.get(place), self.points.get(list.places.clone()))
                else {
                    continue;
                };
                let value = total::compute(total, members, now);
                if let Some(total) = self.points.get_mut(place)
                    && (all || value.quality() != total.sample.value.quality())
                {
                    total.sample = Sample { value, time: Some(now.wall) };
                    list.post(total, &mut self.mailboxes);
                    self.posted = true;
                }
            }
        }
    }

    fn post(&mut self, place: usize) {
        let list = self.lists.get(self.lists.partition_point(|list| list.places.end <= place));
        if let (Some(list), Some(point)) = (list, self.points.get(place)) {
            list.post(point, &mut self.mailboxes);
            self.posted = true;
        }
    }
}

impl List {
    fn post(&self, point: &Point, mailboxes: &mut [Mailbox]) {
        for &id in &self.mailboxes {
            if let Some(mailbox) = mailboxes.get_mut(id) {
                mailbox.post(point);
            }
        }
    }
}
