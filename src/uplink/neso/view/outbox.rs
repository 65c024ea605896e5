//! What an uplink sees of the view at one moment. Values are stamped as they are taken.

use super::Report;
use super::mailbox::Mailbox;
use super::row::{Row, Sample};
use crate::host::clock::Now;
use crate::points::{Database, Kind, Quality, Reason};

/// NESO discards a message with a time over 60 s old (M7); this leaves a margin.
const OLDEST_TIME_MS: i64 = 55_000;
/// A Good value that is taken so late could not arrive within 5 s of its time (N1).
const OLDEST_SAMPLE_MS: i64 = 4_000;

pub struct Outbox<'a> {
    now: Now,
    mailbox: &'a mut Mailbox,
    rows: &'a [Row],
    database: &'a Database,
    oldest_sent_ms: Option<i64>,
}

impl<'a> Outbox<'a> {
    pub(super) fn new(now: Now, mailbox: &'a mut Mailbox, rows: &'a [Row], database: &'a Database) -> Self {
        Self { now, mailbox, rows, database, oldest_sent_ms: None }
    }

    /// While the link is healthy every change of state queues (D7). While it is not, only the latest value waits (N6).
    pub fn set_flowing(&mut self, flowing: bool) {
        self.mailbox.set_flowing(flowing);
    }

    /// The kind of what `pop` gives next.
    pub fn next_kind(&self) -> Option<Kind> {
        self.kind_at(self.mailbox.next_slot()?)
    }

    /// The queued changes of state in order, then the waiting points, grouped by kind.
    pub fn pop(&mut self) -> Option<Report> {
        let Some((index, mut sample)) = self.mailbox.changes_of_state.pop_front() else {
            return self.take(self.mailbox.next_slot()?);
        };
        // Its proof has run out while it waited. The point's present value follows.
        if sample.has_expired(self.now.instant) {
            sample.value = sample.value.flagged(Some(Reason::Late));
            self.mailbox.mark(index);
        }
        self.send(index, sample)
    }

    /// They are older than present values, so they must be sent before any `take` or `peek`.
    pub fn has_changes_of_state(&self) -> bool {
        !self.mailbox.changes_of_state.is_empty()
    }

    /// Indexes run from 0 to this, in order of kind and then address.
    pub fn point_count(&self) -> usize {
        self.mailbox.slots.len()
    }

    pub fn kind_at(&self, index: usize) -> Option<Kind> {
        self.mailbox.slots.get(index).map(|slot| slot.kind)
    }

    /// The present value of a point, which then no longer waits.
    pub fn take(&mut self, index: usize) -> Option<Report> {
        let sample = self.present(index)?;
        self.mailbox.unmark(index);
        self.send(index, sample)
    }

    /// The present value of a point for an answer that has no time. The point goes on waiting if it was.
    pub fn peek(&mut self, index: usize) -> Option<Report> {
        self.stamp(index, Sample { time: None, ..self.present(index)? })
    }

    /// The age of the oldest analogue that has been taken through this outbox.
    pub fn oldest_sent_ms(&self) -> Option<i64> {
        self.oldest_sent_ms
    }

    /// Changes when a reload changes the set of addresses, and with it their indexes.
    pub fn layout(&self) -> u64 {
        self.mailbox.layout
    }

    fn present(&self, index: usize) -> Option<Sample> {
        let slot = self.mailbox.slots.get(index)?;
        let row = self.rows.get(slot.row)?;
        let sample = row.sample;
        let is_old = |time| self.now.wall.millis_since(time) > OLDEST_SAMPLE_MS;
        let is_late = sample.value.reason.is_none() && sample.time.is_some_and(is_old);
        Some(match slot.kind {
            _ if sample.has_expired(self.now.instant) || is_late => row.repeat(self.now, self.database),
            _ if slot.waiting => sample,
            Kind::Analogue => {
                Sample { time: sample.time.filter(|_| sample.value.quality() != Quality::Invalid), ..sample }
            }
            _ => row.repeat(self.now, self.database),
        })
    }

    fn send(&mut self, index: usize, sample: Sample) -> Option<Report> {
        let report = self.stamp(index, sample)?;
        self.mailbox.slots.get_mut(index)?.last_time = report.time;
        self.mailbox.sent += 1;
        if report.kind == Kind::Analogue {
            self.oldest_sent_ms = self.oldest_sent_ms.max(Some(self.now.wall.millis_since(report.time)));
        }
        Some(report)
    }

    fn stamp(&self, index: usize, Sample { value, time, .. }: Sample) -> Option<Report> {
        let (slot, now) = (self.mailbox.slots.get(index)?, self.now.wall);
        let time = time.filter(|&time| (0..=OLDEST_TIME_MS).contains(&now.millis_since(time))).unwrap_or(now);
        Some(Report {
            address: slot.address,
            kind: slot.kind,
            range: self.rows.get(slot.row)?.range,
            value: value.number,
            quality: value.quality(),
            clamped: value.clamped,
            // A point's times go backwards only when the wall clock does (F8).
            time: if slot.last_time <= now { time.max(slot.last_time) } else { time },
        })
    }
}
