//! Reads each ASDU under every set of widths, to see which makes sense of them all.

use std::collections::BTreeMap;

use super::listing;
use crate::protocol::iec60870::asdu::{Asdu, Cause, DecodeError, Element, Header, TypeId, Widths};

/// Stations and points kept for one link, together.
const MAX_KEPT: usize = 100_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    pub type_id: TypeId,
    pub element: Element,
    /// If not, it came only as an event or cyclically.
    pub interrogated: bool,
}

/// One common address.
#[derive(Clone, Debug, Default)]
pub struct Station {
    /// By address and kind, since some stations number each type from 1.
    pub points: BTreeMap<(u32, &'static str), Point>,
    /// It took an interrogation.
    pub answered: bool,
    /// It said that its answer was at an end.
    pub complete: bool,
}

/// All that a link has said, as read with one set of widths.
#[derive(Debug)]
pub struct Reading {
    pub widths: Widths,
    pub stations: BTreeMap<u16, Station>,
    pub takes_broadcast: bool,
    malformed: usize,
    /// ASDUs of the right length, with addresses that no station uses.
    absurd: usize,
    kept: usize,
}

impl Reading {
    fn add(&mut self, bytes: &[u8]) {
        let is_mirror = bytes.first() == Some(&TypeId::INTERROGATION.0);
        let asdu = match Asdu::parse(bytes, self.widths) {
            Ok(asdu) => asdu,
            Err(DecodeError::UnknownType(_)) => return,
            // A mirror has the widths that we guessed, so it tells nothing against any.
            Err(_) => return self.malformed += usize::from(!is_mirror),
        };
        let Header { type_id, cause, negative, originator, common_address, .. } = asdu.header;
        let is_data = type_id.0 <= 40;
        // A broadcast in other widths may have put FF in the originator.
        let is_absurd = common_address == 0
            || !matches!(originator, 0 | 0xff)
            || asdu.objects().any(|object| (object.address == 0) == is_data);
        self.absurd += usize::from(is_absurd && !is_mirror);
        let is_nobody = common_address == 0 || common_address == self.widths.broadcast();
        if is_nobody || (is_mirror && (is_absurd || negative || !is_answer(bytes))) {
            return;
        }
        if self.kept >= MAX_KEPT && !self.stations.contains_key(&common_address) {
            return;
        }
        let station = self.stations.entry(common_address).or_insert_with(|| {
            self.kept += 1;
            Station::default()
        });
        station.answered |= is_answer(bytes);
        station.complete |= is_mirror && cause == Cause::TERMINATION && self.kept < MAX_KEPT;
        for object in asdu.objects().filter(|_| is_data).take(MAX_KEPT.saturating_sub(self.kept)) {
            let key = (object.address, listing::kind(object.element));
            let interrogated = cause == Cause::INTERROGATED
                || station.points.get(&key).is_some_and(|point| point.interrogated);
            let point = Point { type_id, element: object.element, interrogated };
            self.kept += usize::from(station.points.insert(key, point).is_none());
        }
    }

    fn faults(&self) -> (usize, usize) {
        (self.malformed, self.absurd)
    }

    /// Lower is better. Wrong widths tend to split one station into several.
    fn rank(&self) -> impl Ord + use<> {
        (self.faults(), !self.takes_broadcast, self.stations.is_empty(), self.stations.len())
    }

    /// Addresses that are legal, but look as if an octet had slipped in from the field before.
    fn oddities(&self) -> usize {
        let of_station = |(address, Station { points, .. }): (&u16, &Station)| {
            usize::from(matches!(address % 256, 0 | 255))
                + usize::from(!points.is_empty() && points.keys().all(|(ioa, _)| ioa % 256 == 0))
        };
        self.stations.iter().map(of_station).sum()
    }
}

/// The cause, with its negative bit. It and the type have the same places under all widths.
fn cause(asdu: &[u8]) -> Option<Cause> {
    asdu.get(2).map(|octet| Cause(octet & 0x7f))
}

/// Whether this is part of the answer to an interrogation that was accepted.
pub fn is_answer(asdu: &[u8]) -> bool {
    if asdu.first() == Some(&TypeId::INTERROGATION.0) {
        matches!(cause(asdu), Some(Cause::CONFIRMATION | Cause::TERMINATION))
    } else {
        cause(asdu) == Some(Cause::INTERROGATED)
    }
}

pub fn is_refusal(asdu: &[u8]) -> bool {
    asdu.first() == Some(&TypeId::INTERROGATION.0) && !is_answer(asdu)
}

pub fn is_termination(asdu: &[u8]) -> bool {
    asdu.first() == Some(&TypeId::INTERROGATION.0) && cause(asdu) == Some(Cause::TERMINATION)
}

pub fn is_event(asdu: &[u8]) -> bool {
    cause(asdu) == Some(Cause::SPONTANEOUS)
}

#[derive(Debug)]
pub struct Evidence(Vec<Reading>);

impl Evidence {
    pub fn new(widths: &[Widths]) -> Self {
        let reading = |&widths| Reading {
            widths,
            stations: BTreeMap::new(),
            takes_broadcast: false,
            malformed: 0,
            absurd: 0,
            kept: 0,
        };
        Self(widths.iter().map(reading).collect())
    }

    /// `broadcast` gives the widths of the broadcast interrogation that is open, if one is.
    pub fn add(&mut self, asdu: &[u8], broadcast: Option<Widths>) {
        for reading in &mut self.0 {
            reading.add(asdu);
            reading.takes_broadcast |= broadcast == Some(reading.widths) && is_answer(asdu);
        }
    }

    /// The readings with the fewest faults, the best first.
    pub fn possible(&self) -> Vec<&Reading> {
        let fewest = self.0.iter().map(Reading::faults).min();
        let mut possible: Vec<_> = self.0.iter().filter(|reading| Some(reading.faults()) == fewest).collect();
        possible.sort_by_cached_key(|reading| (reading.rank(), reading.oddities()));
        possible
    }

    /// The best reading, then any that only likelihood tells from it.
    pub fn best(&self) -> Vec<&Reading> {
        let mut possible = self.possible();
        let best = possible.first().map(|reading| reading.rank());
        possible.retain(|reading| Some(reading.rank()) == best);
        possible
    }
}
