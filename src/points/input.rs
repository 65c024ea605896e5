//! What acquisition tells metering about one station.

use std::time::Duration;

use super::Reason;
use crate::host::clock::Timestamp;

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

impl Raw {
    /// Whether its changes are edges, which are sent whatever their age.
    pub fn is_state(self) -> bool {
        matches!(self, Self::Single(_) | Self::Double(_) | Self::Step(_) | Self::Bits { .. })
    }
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

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Confirmation {
    /// How long ago the answer may have been made: that to a repeated request is a copy of the one that was lost.
    pub age: Duration,
    /// How far behind the station's events are. Newer changes may still be in its queue.
    pub delay: Duration,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Input {
    Reading(Reading),
    /// The station has shown that it would have told us of any change (D1).
    Confirmed(Confirmation),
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
