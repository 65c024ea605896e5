//! What acquisition tells metering about one station.

use std::time::Duration;

use super::Reason;
use crate::clock::Timestamp;

/// A value as the station gave it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Raw {
    Single(bool),
    /// 1 is open and 2 is closed; 0 and 3 are indeterminate.
    Double(u8),
    Step(i8),
    Scaled(i16),
    Normalised(i16),
    Float(f32),
    Counter(i32),
    Bits {
        bits: u32,
        count: u8,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reading {
    pub address: u32,
    pub raw: Raw,
    /// The worst that the station says of it.
    pub flaw: Option<Reason>,
    /// Its time tag if that can be trusted, else its arrival.
    pub time: Timestamp,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Input {
    Reading(Reading),
    /// The station has shown that it would have told us of any change (D1).
    Confirmed,
    /// The same, as of this long ago: the answer to a repeated request may be a copy of the one that was lost.
    ConfirmedAgo(Duration),
    /// A change of this address may have been missed. It is flagged unless it is read again in time.
    Doubt(u32),
    /// The same for every address.
    DoubtAll,
    /// Whether the station's events are arriving late (D2).
    Behind(bool),
    /// An interrogation has ended, well or badly, so the uplinks need wait no longer (D4).
    Interrogated,
    Failed,
}
