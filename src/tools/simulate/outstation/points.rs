//! The present value of each point, and the passes that interrogations and cycles make over them.

use std::collections::{BTreeMap, VecDeque};

use super::{Class, Settings};
use crate::protocol::iec60870::asdu::{AsduBytes, AsduWriter, Element, EncodeError, Header, Object, TypeId};
use crate::protocol::iec60870::time::TimeTag;

/// How a point is sent without being asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reporting {
    /// Each change is queued in this class.
    Event(Class),
    /// After a change, the present value is sent in class 2. Changes that come faster than polls are merged.
    Latest,
    /// In every cycle, with no time tag.
    Cyclic,
    Never,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    /// The type of its events. Interrogations and cycles use the matching type with no time tag.
    pub type_id: TypeId,
    pub element: Element,
    pub reporting: Reporting,
    /// Its interrogation group, 1 to 16 (1 to 4 for a counter), or 0 for none.
    pub group: u8,
}

impl Point {
    pub fn new(type_id: TypeId, element: Element, reporting: Reporting) -> Self {
        Self { type_id, element, reporting, group: 0 }
    }

    pub(super) fn object(&self, address: u32, time: Option<TimeTag>) -> Object {
        Object { address, element: self.element, time }
    }

    pub(super) fn is_counter(&self) -> bool {
        matches!(self.element, Element::Counter { .. })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum PointError {
    #[error("the outstation has no point at address {0}")]
    Unknown(u32),
    #[error("type {0} is not a monitoring type")]
    NotMonitoring(u8),
    #[error(transparent)]
    Encode(#[from] EncodeError),
}

pub(super) type Points = BTreeMap<u32, Point>;

/// The points still to be sent. Their values are read as they go out, so none is stale.
#[derive(Debug, Default)]
pub(super) struct Pass(VecDeque<(TypeId, u32)>);

impl Pass {
    pub fn over(points: &Points, wanted: impl Fn(&Point) -> bool) -> Self {
        let mut left: Vec<_> = points
            .iter()
            .filter(|(_, point)| wanted(point))
            .filter_map(|(address, point)| Some((point.type_id.without_tag()?, *address)))
            .collect();
        left.sort_by_key(|(type_id, _)| type_id.0);
        Self(left.into())
    }

    pub fn is_done(&self) -> bool {
        self.0.is_empty()
    }

    /// The next ASDU, as full as it can be. It has `header`, but for the type.
    pub fn next(&mut self, points: &Points, header: Header, settings: &Settings) -> Option<AsduBytes> {
        let (type_id, first) = *self.0.front()?;
        let is_run = settings.sequences && self.0.get(1) == Some(&(type_id, first + 1));
        let start = if is_run { AsduWriter::sequence } else { AsduWriter::new };
        let mut writer = start(Header { type_id, ..header }, settings.widths, settings.max_asdu_len).ok()?;
        while let Some(&(next_type, address)) = self.0.front()
            && next_type == type_id
            && let Some(point) = points.get(&address)
            && writer.push(&point.object(address, None)).is_ok()
        {
            self.0.pop_front();
        }
        writer.finish()
    }
}
