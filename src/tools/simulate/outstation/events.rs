//! A bounded queue of events.

use std::collections::VecDeque;

use super::Settings;
use crate::protocol::iec60870::asdu::{AsduBytes, AsduWriter, Cause, Header, Object, TypeId};

#[derive(Debug, Default)]
pub(super) struct Events {
    queue: VecDeque<(TypeId, Object)>,
    pub lost: u64,
}

impl Events {
    /// A full queue loses its oldest event.
    pub fn push(&mut self, type_id: TypeId, object: Object, capacity: usize) {
        self.queue.push_back((type_id, object));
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

    /// The oldest event, and those of its type that follow it directly, so that the order is kept.
    pub fn next(&mut self, settings: &Settings) -> Option<AsduBytes> {
        let (type_id, _) = *self.queue.front()?;
        let header = Header::new(type_id, Cause::SPONTANEOUS, settings.common_address);
        let mut writer = AsduWriter::new(header, settings.widths, settings.max_asdu_len).ok()?;
        while let Some((next_type, object)) = self.queue.front()
            && *next_type == type_id
            && writer.push(object).is_ok()
        {
            self.queue.pop_front();
        }
        writer.finish()
    }
}
