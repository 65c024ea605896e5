//! NESO's view of the point database: its addresses and ranges, the one-second schedule, and each uplink's outbox.

mod definition;
mod lists;
mod mailbox;
mod outbox;
mod quality_log;
mod report;
mod row;
#[cfg(test)]
mod tests;

use std::time::{Duration, Instant};

pub use definition::RowDefinition;
pub use lists::OutboxSpec;
pub use outbox::Outbox;
pub use report::Report;

use super::status::{PointStatus, QualityCounts};
use crate::host::clock::{Now, earliest, millis};
use crate::points::{Change, Database, Kind, PointId, Quality, Reason, StationSpec, TotalStatus, name_key};
use crate::site::PointSpec;
use lists::Lists;
use mailbox::Mailbox;
use row::Row;

const SECOND: Duration = Duration::from_secs(1);
/// How long the uplinks wait for the first interrogations (D4).
const START_WAIT: Duration = Duration::from_secs(3);

/// Stays true for its name through reloads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct OutboxId(usize);

#[derive(Debug)]
pub struct View {
    lists: Lists,
    /// The number of the first change that it has yet to read.
    next_change: u64,
    next_second: Instant,
    /// Some until the uplinks may start.
    ready_by: Option<Instant>,
    /// What an id from another view gets.
    no_mailbox: Mailbox,
}

impl View {
    /// With nothing to send until it is configured.
    pub fn new(now: Now) -> Self {
        Self {
            lists: Lists::default(),
            next_change: 0,
            next_second: now.instant + SECOND,
            ready_by: Some(now.instant + START_WAIT),
            no_mailbox: Mailbox::default(),
        }
    }

    /// Changes to other lists, and has the database hold the points that they name.
    pub fn configure(
        &mut self,
        now: Now,
        database: &mut Database,
        stations: Vec<StationSpec>,
        restored_value_max_age: Duration,
        lists: Vec<Vec<PointSpec>>,
        outboxes: Vec<OutboxSpec>,
    ) {
        self.follow(now, database);
        database.configure(now, stations, restored_value_max_age, |definitions| {
            self.lists.define(lists, definitions)
        });
        self.lists.assign_mailboxes(outboxes);
        self.next_change =
            database.changes_since(self.next_change).last().map_or(self.next_change, |last| last.number + 1);
        self.lists.sample_all(now, database);
    }

    pub fn outbox_id(&self, name: &str) -> Option<OutboxId> {
        self.lists.mailboxes.iter().position(|mailbox| mailbox.name == name).map(OutboxId)
    }

    /// Whether the uplinks may start (D4).
    pub fn is_ready(&self) -> bool {
        self.ready_by.is_none()
    }

    pub fn outbox<'a>(&'a mut self, now: Now, database: &'a mut Database, id: OutboxId) -> Outbox<'a> {
        self.handle_timeout(now, database);
        let mailbox = self.lists.mailboxes.get_mut(id.0).unwrap_or(&mut self.no_mailbox);
        Outbox::new(now, mailbox, &self.lists.rows, database)
    }

    /// Calls `wake` for each outbox that has had something posted since the last call.
    pub fn drain_wakes(&mut self, mut wake: impl FnMut(OutboxId)) {
        if std::mem::take(&mut self.lists.posted) {
            for (id, mailbox) in self.lists.mailboxes.iter_mut().enumerate() {
                if std::mem::take(&mut mailbox.wake) {
                    wake(OutboxId(id));
                }
            }
        }
    }

    /// When `handle_timeout` is next needed, by the view or by the database.
    pub fn deadline(&self, database: &Database) -> Instant {
        earliest([database.deadline(), self.ready_by]).map_or(self.next_second, |at| at.min(self.next_second))
    }

    pub fn handle_timeout(&mut self, now: Now, database: &mut Database) {
        database.handle_timeout(now);
        self.follow(now, database);
        if self.ready_by.take_if(|at| *at <= now.instant).is_some() {
            self.next_second = now.instant + SECOND;
        } else if self.next_second <= now.instant {
            // After a stall the schedule starts afresh: missed seconds are not made up in a burst.
            let on_time = now.instant - self.next_second < SECOND / 2;
            self.next_second = if on_time { self.next_second } else { now.instant } + SECOND;
        } else {
            return;
        }
        self.lists.quality_log.write();
        database.recalculate_totals(now);
        self.lists.sample_analogues(now, database);
        self.follow(now, database);
    }

    /// Reads the stream of changes. Call it after each use of the database.
    pub fn follow(&mut self, now: Now, database: &Database) {
        for change in database.changes_since(self.next_change) {
            self.next_change = change.number + 1;
            if change.is_current && may_be_urgent(change) {
                self.lists.take_change(change);
            }
        }
        if self.ready_by.is_some() && !self.lists.rows.is_empty() && database.has_asked_all() {
            self.ready_by = Some(now.instant);
        }
    }

    /// The rows of one list, in its order. Sources and units are left for the caller, who has the site.
    pub fn point_statuses(&self, now: Now, database: &Database, list: usize) -> Vec<PointStatus> {
        let status = |row: &Row| {
            let (value, state) = (row.sample.value, database.state(now.instant, row.point));
            PointStatus {
                name: row.name.clone(),
                address: row.address,
                kind: row.kind,
                source: database.source_of(row.point).unwrap_or_else(|| "total".into()),
                raw: state.reading.map(|reading| reading.raw.into()),
                value: value.number,
                units: String::new(),
                quality: value.quality(),
                reason: value.reason,
                explanation: value.reason.map(|reason| reason.to_string()),
                age_ms: state.as_of.map(|as_of| millis(now.instant.saturating_duration_since(as_of))),
            }
        };
        self.lists.list(list).iter().map(status).collect()
    }

    pub fn total_statuses(&self, now: Now, database: &Database, list: usize) -> Vec<TotalStatus> {
        self.lists.list(list).iter().filter_map(|row| database.total_status(now, row.point)).collect()
    }

    /// The indexes in a list of those same totals.
    pub fn total_rows(&self, list: usize) -> impl Iterator<Item = usize> {
        let rows = self.lists.list(list).iter().enumerate();
        rows.filter(|(_, row)| matches!(row.point, PointId::Total(_))).map(|(index, _)| index)
    }

    pub fn quality_counts(&self, list: usize) -> QualityCounts {
        let mut counts = QualityCounts::default();
        for row in self.lists.list(list).iter().filter(|row| row.address.is_some()) {
            *match row.sample.value.quality() {
                Quality::Good => &mut counts.good,
                Quality::Suspect => &mut counts.suspect,
                Quality::Invalid => &mut counts.invalid,
            } += 1;
        }
        counts
    }

    /// How many values an uplink has taken, and how many were replaced while they waited for it.
    pub fn sent_and_replaced(&self, uplink: &str) -> (u64, u64) {
        let mailbox = self.lists.mailboxes.iter().find(|mailbox| mailbox.name == uplink);
        mailbox.map(|mailbox| (mailbox.sent, mailbox.replaced)).unwrap_or_default()
    }

    pub fn has_row_named(&self, name: &str) -> bool {
        let key = name_key(name);
        self.lists.rows.iter().any(|row| name_key(&row.name) == key)
    }
}

/// Changes of state go at once (D7), and so do failures (N4, N10). Other analogues wait for the second.
fn may_be_urgent(change: &Change) -> bool {
    change.kind != Kind::Analogue
        || change.value.reason == Some(Reason::StationFailed)
        || matches!(change.point, PointId::Total(_))
}
