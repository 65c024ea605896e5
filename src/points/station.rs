//! What metering knows of a station: how long its word holds, and which points it feeds.

use std::collections::{BTreeMap, HashMap};
use std::time::Instant;

use smallvec::SmallVec;

use super::{Raw, Reading, StationSpec};
use crate::host::clock::Now;

/// Unmapped addresses kept for each station, to show the user.
const MAX_UNMAPPED: usize = 256;

#[derive(Clone, Copy, Debug)]
pub(super) struct Confirmed {
    pub received: Instant,
    /// Every change before this has been delivered.
    pub as_of: Now,
}

#[derive(Debug, Default)]
pub(super) struct Station {
    pub spec: StationSpec,
    /// The places in the point table that each address feeds.
    pub points: HashMap<u32, SmallVec<[usize; 1]>>,
    pub unmapped: BTreeMap<u32, Raw>,
    pub confirmed: Option<Confirmed>,
    /// When its points are flagged, unless it confirms first. Acquisition reports the failure too, but no value
    /// may outlive its station while waiting for that report.
    pub expires: Option<Instant>,
    /// No doubted point of this station expires before this.
    pub doubt_expires: Option<Instant>,
    pub behind: bool,
    pub interrogated: bool,
}

impl Station {
    pub fn places(&self) -> impl Iterator<Item = usize> {
        self.points.values().flatten().copied()
    }

    pub fn note_unmapped(&mut self, reading: &Reading) {
        if self.unmapped.len() < MAX_UNMAPPED || self.unmapped.contains_key(&reading.address) {
            self.unmapped.insert(reading.address, reading.raw);
        }
    }
}
