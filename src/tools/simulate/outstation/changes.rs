//! Points that have changed since they were last sent. Their values are read as they go out.

use std::collections::{HashSet, VecDeque};

use super::points::Points;
use super::{Journal, Report, Settings, StationClock};
use crate::host::clock::Now;
use crate::protocol::iec60870::asdu::{AsduBytes, AsduWriter, Cause, Header};

#[derive(Debug, Default)]
pub(super) struct Changes {
    order: VecDeque<u32>,
    marked: HashSet<u32>,
}

impl Changes {
    pub fn mark(&mut self, address: u32) {
        if self.marked.insert(address) {
            self.order.push_back(address);
        }
    }

    /// The point that has waited longest, and those of its type that follow it directly.
    pub fn next(
        &mut self,
        now: Now,
        points: &Points,
        clock: &StationClock,
        settings: &Settings,
        journal: &mut Journal,
    ) -> Option<AsduBytes> {
        let type_id = points.get(self.order.front()?)?.type_id;
        let header = Header::new(type_id, Cause::SPONTANEOUS, settings.common_address);
        let mut writer = AsduWriter::new(header, settings.widths, settings.max_asdu_len).ok()?;
        let time = clock.tag(now, type_id);
        while let Some(&address) = self.order.front()
            && let Some(point) = points.get(&address).filter(|point| point.type_id == type_id)
            && let object = point.object(address, time)
            && writer.push(&object).is_ok()
        {
            journal.note(Report { object, made: now.instant, clock_offset_ms: clock.offset_ms });
            self.order.pop_front();
            self.marked.remove(&address);
        }
        writer.finish()
    }
}
