//! The station's own clock, which may be wrong and may keep local time.

use jiff::tz::TimeZone;

use crate::host::clock::{Now, Timestamp};
use crate::protocol::iec60870::asdu::TypeId;
use crate::protocol::iec60870::time::{Cp56, TimeTag};

#[derive(Clone, Debug)]
pub struct StationClock {
    /// How far it is ahead of the true time.
    pub offset_ms: i64,
    pub zone: TimeZone,
    /// Some devices keep summer time without saying so.
    pub sets_summer_bit: bool,
    /// Tags are marked invalid, until the clock is set.
    pub invalid: bool,
}

impl Default for StationClock {
    fn default() -> Self {
        Self { offset_ms: 0, zone: TimeZone::UTC, sets_summer_bit: true, invalid: false }
    }
}

impl StationClock {
    /// Makes the clock read `time` at `now`.
    pub fn set(&mut self, now: Now, time: Timestamp) {
        self.offset_ms = time.millis_since(now.wall);
        self.invalid = false;
    }

    pub fn read(&self, now: Now) -> Cp56 {
        let mut tag = Cp56::local(Timestamp(now.wall.0.saturating_add(self.offset_ms)), &self.zone);
        tag.summer &= self.sets_summer_bit;
        tag.within_hour.invalid |= self.invalid;
        tag
    }

    /// The tag that an object of `type_id` carries.
    pub(super) fn tag(&self, now: Now, type_id: TypeId) -> Option<TimeTag> {
        match type_id.tag_len()? {
            3 => Some(TimeTag::Cp24(self.read(now).within_hour)),
            7 => Some(TimeTag::Cp56(self.read(now))),
            _ => None,
        }
    }
}
