//! A bounded queue of events, and of the answers that wait among them.

use std::collections::VecDeque;
use std::time::Instant;

use super::{Journal, Report, Settings};
use crate::protocol::iec60870::asdu::{AsduBytes, AsduWriter, Cause, Header, TypeId};

#[derive(Debug)]
pub(super) enum Entry {
    Event(TypeId, Cause, Report),
    Answer(Box<AsduBytes>),
}

#[derive(Debug, Default)]
pub(super) struct Events {
    /// Each with the time from which it may leave.
    queue: VecDeque<(Instant, Entry)>,
    pub lost: u64,
}

impl Events {
    /// A full queue loses its oldest entry.
    pub fn push(&mut self, release: Instant, entry: Entry, capacity: usize) {
        self.queue.push_back((release, entry));
        if self.queue.len() > capacity {
            self.queue.pop_front();
            self.lost += 1;
        }
    }

    pub fn len(&self) -> usize {
        self.queue.len()
    }

    pub fn clear(&mut self) {
        self.queue.clear();
    }

    pub fn answers(&self) -> impl Iterator<Item = &AsduBytes> {
        self.queue.iter().rev().filter_map(|(_, entry)| match entry {
            Entry::Answer(asdu) => Some(&**asdu),
            Entry::Event(..) => None,
        })
    }

    pub fn drop_answers(&mut self) {
        self.queue.retain(|(_, entry)| matches!(entry, Entry::Event(..)));
    }

    /// When the oldest entry may leave.
    pub fn release(&self) -> Option<Instant> {
        self.queue.front().map(|&(release, _)| release)
    }

    /// The oldest entry, and up to `most` in all of its type that follow it directly, so that the order is kept.
    pub fn next(
        &mut self,
        now: Instant,
        most: usize,
        settings: &Settings,
        journal: &mut Journal,
    ) -> Option<AsduBytes> {
        let kind = match self.queue.front()? {
            (_, Entry::Event(type_id, cause, _)) => (*type_id, *cause),
            (_, Entry::Answer(answer)) => {
                let answer = AsduBytes::clone(answer);
                self.queue.pop_front();
                journal.last_answer = Some(now);
                return Some(answer);
            }
        };
        let header = Header::new(kind.0, kind.1, settings.common_address);
        let mut writer = AsduWriter::new(header, settings.widths, settings.max_asdu_len).ok()?;
        let mut count = 0;
        while let Some(&(release, Entry::Event(type_id, cause, report))) = self.queue.front()
            && (type_id, cause) == kind
            && (count == 0 || (count < most && release <= now))
            && writer.push(&report.object).is_ok()
        {
            self.queue.pop_front();
            journal.note(report);
            count += 1;
        }
        writer.finish()
    }
}
