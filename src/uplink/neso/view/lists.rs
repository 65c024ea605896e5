//! The rows of every list, and how a row's new sample reaches the mailboxes of its list.

use std::collections::HashMap;
use std::ops::Range;

use super::mailbox::Mailbox;
use super::quality_log::QualityLog;
use super::row::Row;
use crate::host::clock::Now;
use crate::points::{Change, Database, Definitions, Kind, PointId, SubUnitSpec, TotalSpec};
use crate::site::{Origin, PointSpec};

#[derive(Clone, Debug)]
pub struct OutboxSpec {
    pub name: String,
    /// The index of its list.
    pub list: usize,
}

#[derive(Debug, Default)]
struct List {
    rows: Range<usize>,
    mailboxes: Vec<usize>,
}

#[derive(Debug, Default)]
pub(super) struct Lists {
    pub rows: Vec<Row>,
    /// One keeps its index through reloads, so the ids that links hold stay true.
    pub mailboxes: Vec<Mailbox>,
    /// A mailbox has `wake` set.
    pub posted: bool,
    pub quality_log: QualityLog,
    lists: Vec<List>,
    /// The index of each row, in order of its point.
    by_point: Vec<(PointId, usize)>,
}

impl Lists {
    /// Builds the rows anew. One that keeps its name and address keeps its sample, and so is not sent again.
    pub fn define(&mut self, lists: Vec<Vec<PointSpec>>, definitions: &mut Definitions<'_>) {
        let old = std::mem::take(&mut self.rows);
        let old: HashMap<_, _> = old.iter().map(|row| ((&*row.name, row.address), row)).collect();
        self.rows.reserve_exact(lists.iter().map(Vec::len).sum());
        self.lists.clear();
        for specs in lists {
            let (start, points) = (self.rows.len(), define_points(&specs, definitions));
            for (PointSpec { name, address, kind, range, .. }, point) in specs.into_iter().zip(points) {
                let Some(point) = point else { continue };
                let mut row = Row::new(name, address, kind, range, point);
                if let Some(same) = old.get(&(&*row.name, address)) {
                    (row.sample, row.reported, row.logged) = (same.sample, same.reported, same.logged);
                }
                self.rows.push(row);
            }
            self.lists.push(List { rows: start..self.rows.len(), mailboxes: Vec::new() });
        }
        self.by_point = self.rows.iter().map(|row| row.point).zip(0..).collect();
        self.by_point.sort_unstable();
    }

    pub fn list(&self, list: usize) -> &[Row] {
        self.lists.get(list).and_then(|list| self.rows.get(list.rows.clone())).unwrap_or_default()
    }

    pub fn assign_mailboxes(&mut self, specs: Vec<OutboxSpec>) {
        self.mailboxes.iter_mut().for_each(|mailbox| mailbox.list = None);
        for spec in specs {
            match self.mailboxes.iter_mut().find(|mailbox| mailbox.name == spec.name) {
                Some(mailbox) => mailbox.list = Some(spec.list),
                None => self.mailboxes.push(Mailbox::new(spec.name, spec.list)),
            }
        }
        for (id, mailbox) in self.mailboxes.iter_mut().enumerate() {
            let rows = mailbox.list.and_then(|list| self.lists.get_mut(list)).map_or(0..0, |list| {
                list.mailboxes.push(id);
                list.rows.clone()
            });
            mailbox.assign(rows.start, self.rows.get(rows).unwrap_or_default());
        }
        self.posted = true;
    }

    /// The second has come (N1).
    pub fn sample_analogues(&mut self, now: Now, database: &Database) {
        self.sample(|row| row.kind == Kind::Analogue && row.take_sample(now, database));
    }

    /// The rows have been defined anew. An analogue is converted afresh, but only a change of quality is sent before its second.
    pub fn sample_all(&mut self, now: Now, database: &Database) {
        self.sample(|row| {
            let quality = row.sample.value.quality();
            row.take_sample(now, database)
                && (row.kind != Kind::Analogue || row.sample.value.quality() != quality)
        });
    }

    fn sample(&mut self, take_if_due: impl Fn(&mut Row) -> bool) {
        for list in &self.lists {
            for (index, row) in list.rows.clone().zip(self.rows.iter_mut().skip(list.rows.start)) {
                if take_if_due(row) {
                    list.post(index, row, &mut self.mailboxes);
                }
                self.quality_log.note(row);
            }
        }
        self.posted = true;
    }

    /// Between seconds, an analogue is sent only if its quality has changed.
    pub fn take_change(&mut self, change: &Change) {
        let first = self.by_point.partition_point(|&(point, _)| point < change.point);
        for &(_, index) in self.by_point.iter().skip(first).take_while(|&&(point, _)| point == change.point) {
            let list = self.lists.get(self.lists.partition_point(|list| list.rows.end <= index));
            if let (Some(list), Some(row)) = (list, self.rows.get_mut(index))
                && (row.kind != Kind::Analogue
                    || change.value.within(row.range).quality() != row.sample.value.quality())
                && row.take_change(change)
            {
                list.post(index, row, &mut self.mailboxes);
                self.quality_log.note(row);
                self.posted = true;
            }
        }
    }
}

impl List {
    fn post(&self, index: usize, row: &Row, mailboxes: &mut [Mailbox]) {
        for &id in &self.mailboxes {
            if let Some(mailbox) = mailboxes.get_mut(id) {
                mailbox.post(index, row.sample);
            }
        }
    }
}

/// The point of each row of a list. None for one whose station the site lacks.
fn define_points(specs: &[PointSpec], definitions: &mut Definitions<'_>) -> Vec<Option<PointId>> {
    let read = |spec: &PointSpec| match &spec.origin {
        Origin::Source(source) => {
            definitions.read(&source.station, source.address, source.conversion(spec.kind, spec.range))
        }
        Origin::Sum(_) | Origin::WeightedMean(_) => None,
    };
    let read: Vec<_> = specs.iter().map(read).collect();
    let sub_unit = |(index, weight): (usize, f64)| {
        let PointSpec { name, range, .. } = specs.get(index)?;
        Some(SubUnitSpec { name: name.clone(), point: (*read.get(index)?)?, weight, range: *range })
    };
    let point = |(spec, &read): (&PointSpec, &Option<PointId>)| match &spec.origin {
        Origin::Source(_) => read,
        origin => Some(definitions.total(TotalSpec {
            name: spec.name.clone(),
            is_mean: matches!(origin, Origin::WeightedMean(_)),
            sub_units: origin.sub_units().map(sub_unit).collect::<Option<_>>()?,
        })),
    };
    specs.iter().zip(&read).map(point).collect()
}
