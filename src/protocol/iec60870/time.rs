//! CP24Time2a and CP56Time2a. A tag holds what was on the wire; only conversion judges it.

use jiff::civil::DateTime;
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};

use crate::host::clock::Timestamp;

const HOUR_MS: i64 = 3_600_000;
/// How far a CP24 tag may lead its arrival. Any further, and it is read as a buffered event of the hour before.
const CP24_LEAD_MS: i64 = 5 * 60_000;

/// Minutes and milliseconds within an hour that the receiver must work out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cp24 {
    /// Within the minute, so up to 59,999.
    pub millisecond: u16,
    pub minute: u8,
    pub invalid: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cp56 {
    pub within_hour: Cp24,
    pub hour: u8,
    pub summer: bool,
    pub day: u8,
    /// 1 is Monday; 0 means not used.
    pub weekday: u8,
    pub month: u8,
    /// Years since 2000.
    pub year: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TimeTag {
    Cp24(Cp24),
    Cp56(Cp56),
}

impl Cp24 {
    #[inline]
    pub fn from_bytes([low, high, minute]: [u8; 3]) -> Self {
        Self {
            millisecond: u16::from_le_bytes([low, high]),
            minute: minute & 0x3f,
            invalid: minute & 0x80 != 0,
        }
    }

    pub fn to_bytes(self) -> [u8; 3] {
        let [low, high] = self.millisecond.to_le_bytes();
        [low, high, self.minute & 0x3f | u8::from(self.invalid) << 7]
    }

    fn is_usable(self) -> bool {
        !self.invalid && self.minute < 60 && self.millisecond < 60_000
    }

    /// Takes the hour that puts the tag in the 55 minutes before `near` or the 5 after it.
    fn to_utc(self, zone: &TimeZone, near: Timestamp) -> Option<Timestamp> {
        let offset = zone.to_offset(jiff::Timestamp::from_millisecond(near.0).ok()?);
        let local = near.0 + i64::from(offset.seconds()) * 1000;
        let tagged = i64::from(self.minute) * 60_000 + i64::from(self.millisecond);
        let ahead = CP24_LEAD_MS - (local + CP24_LEAD_MS - tagged).rem_euclid(HOUR_MS);
        self.is_usable().then_some(Timestamp(near.0 + ahead))
    }
}

impl Cp56 {
    #[inline]
    pub fn from_bytes([low, high, minute, hour, day, month, year]: [u8; 7]) -> Self {
        Self {
            within_hour: Cp24::from_bytes([low, high, minute]),
            hour: hour & 0x1f,
            summer: hour & 0x80 != 0,
            day: day & 0x1f,
            weekday: day >> 5,
            month: month & 0x0f,
            year: year & 0x7f,
        }
    }

    pub fn to_bytes(self) -> [u8; 7] {
        let [low, high, minute] = self.within_hour.to_bytes();
        let hour = self.hour & 0x1f | u8::from(self.summer) << 7;
        [low, high, minute, hour, self.day & 0x1f | self.weekday << 5, self.month & 0x0f, self.year & 0x7f]
    }

    pub fn utc(time: Timestamp) -> Self {
        Self::from_civil(time, Offset::UTC, false)
    }

    /// The local time in `zone`, with the summer-time bit.
    pub fn local(time: Timestamp, zone: &TimeZone) -> Self {
        let info = zone.to_offset_info(jiff::Timestamp::from_millisecond(time.0).unwrap_or_default());
        Self::from_civil(time, info.offset(), info.dst().is_dst())
    }

    /// A time outside 2000 to 2099 cannot be written, and is marked invalid.
    fn from_civil(time: Timestamp, offset: Offset, summer: bool) -> Self {
        let civil = offset.to_datetime(jiff::Timestamp::from_millisecond(time.0).unwrap_or_default());
        Self {
            within_hour: Cp24 {
                millisecond: civil.second() as u16 * 1000 + civil.millisecond() as u16,
                minute: civil.minute() as u8,
                invalid: !(2000..2100).contains(&civil.year()),
            },
            hour: civil.hour() as u8,
            summer,
            day: civil.day() as u8,
            weekday: civil.weekday().to_monday_one_offset() as u8,
            month: civil.month() as u8,
            year: civil.year().rem_euclid(100) as u8,
        }
    }

    fn civil(self) -> Option<DateTime> {
        let Cp24 { millisecond, minute, .. } = self.within_hour;
        if !self.within_hour.is_usable() || self.year > 99 {
            return None;
        }
        let (second, nanosecond) = ((millisecond / 1000) as i8, i32::from(millisecond % 1000) * 1_000_000);
        let year = 2000 + i16::from(self.year);
        DateTime::new(
            year,
            self.month as i8,
            self.day as i8,
            self.hour as i8,
            minute as i8,
            second,
            nanosecond,
        )
        .ok()
    }

    /// The zone's rules give the offset, since some devices never set the summer bit. In the hour that comes
    /// twice a set bit means the first; without it, the one nearer to `near` is taken.
    fn to_utc(self, zone: &TimeZone, near: Timestamp) -> Option<Timestamp> {
        let civil = self.civil()?;
        let at =
            |offset: Offset| offset.to_timestamp(civil).ok().map(|time| Timestamp(time.as_millisecond()));
        match zone.to_ambiguous_timestamp(civil).offset() {
            AmbiguousOffset::Unambiguous { offset } => at(offset),
            AmbiguousOffset::Fold { before, .. } if self.summer => at(before),
            AmbiguousOffset::Fold { before, after } | AmbiguousOffset::Gap { before, after } => {
                [at(before)?, at(after)?].into_iter().min_by_key(|time| time.0.abs_diff(near.0))
            }
        }
    }
}

impl TimeTag {
    /// The moment that a tag from a device in `zone` names, received at about `near`.
    /// None if the tag is marked invalid or is no real time.
    pub fn to_utc(self, zone: &TimeZone, near: Timestamp) -> Option<Timestamp> {
        match self {
            Self::Cp24(tag) => tag.to_utc(zone, near),
            Self::Cp56(tag) => tag.to_utc(zone, near),
        }
    }
}

#[cfg(test)]
mod tests;
