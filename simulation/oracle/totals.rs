//! Whether a Good total is a sum of values that its sub-units had, also while it holds one (N9).

use std::time::{Duration, Instant};

use opmeter::tools::rehearse::neso::Quality;

use super::values::HALF_A_COUNT;
use super::{Arrival, FRESH, Oracle, Problem};
use crate::plant::Plant;
use crate::scenario::TOTAL;

/// A running bridge has stored a last good value within this time.
const STORED_WITHIN: Duration = Duration::from_secs(6);

/// What one uplink has told NESO of a sub-unit. Each version of the site has last good values of its own.
pub(super) struct SubUnit {
    signal: usize,
    /// When it was last sent as Good. A held value is no older than what was fresh then.
    good_at: [Instant; 2],
    /// The same, for what a kill would leave, and for what is on its way to the store.
    stored_at: [Instant; 2],
    storing: Option<(Instant, Instant)>,
    /// The raw value behind its last Good one, which is nearly always the one that is held.
    last_good: Option<i16>,
}

/// What a total may have taken from a sub-unit.
#[derive(Clone, Copy)]
pub(super) struct Share {
    value: f64,
    is_live: bool,
}

impl SubUnit {
    pub fn new(now: Instant, signal: usize) -> Self {
        Self { signal, good_at: [now; 2], stored_at: [now; 2], storing: None, last_good: None }
    }
}

/// Whether one share of each sub-unit makes `sum`. A total with no live sub-unit has failed (N10).
fn makes(sum: f64, shares: &[Vec<Share>], has_live: bool) -> bool {
    match shares {
        [] => has_live && sum.abs() <= HALF_A_COUNT,
        [first, rest @ ..] => {
            first.iter().any(|share| makes(sum - share.value, rest, has_live || share.is_live))
        }
    }
}

impl Oracle {
    pub(super) fn note_good_sub_unit(&mut self, new: &Arrival, station: usize, plant: &Plant) {
        let sub_unit = &mut self.uplinks[new.uplink].sub_units[station];
        let signal = &plant.signals[sub_unit.signal];
        let is_it = |raw: &i16| (signal.value(*raw, self.version) - new.value.value).abs() <= HALF_A_COUNT;
        // An excused value may be far older than a fresh one, and may then be held.
        let is_excused = self.stations[station].is_excused(new.sent);
        let from = new.sent - if is_excused { Duration::from_hours(2) } else { FRESH };
        let states = plant.histories[sub_unit.signal].between(from, new.sent);
        sub_unit.last_good = states.filter(|state| state.sound).map(|state| state.raw).find(is_it);
        if new.sent > self.reloaded + FRESH && !is_excused {
            sub_unit.good_at[self.version] = new.sent;
        }
    }

    pub(super) fn follow_store(&mut self, now: Instant, is_running: bool) {
        let is_storing = is_running && now > self.reloaded + FRESH;
        for sub_unit in self.uplinks.iter_mut().flat_map(|uplink| &mut uplink.sub_units) {
            if !is_storing {
                sub_unit.storing = None;
            } else if let Some((_, good_at)) =
                sub_unit.storing.take_if(|(since, _)| now > *since + STORED_WITHIN)
            {
                sub_unit.stored_at[self.version] = good_at;
            } else {
                sub_unit.storing.get_or_insert((now, sub_unit.good_at[self.version]));
            }
        }
    }

    pub fn note_kill(&mut self) {
        for sub_unit in self.uplinks.iter_mut().flat_map(|uplink| &mut uplink.sub_units) {
            (sub_unit.good_at, sub_unit.storing) = (sub_unit.stored_at, None);
        }
    }

    pub(super) fn check_total(&mut self, new: &Arrival, plant: &Plant) -> Result<(), Problem> {
        assert_eq!(new.value.address, TOTAL);
        if new.value.quality != Quality::Good {
            return Ok(());
        }
        self.good_values += 1;
        self.uplinks[new.uplink].total_last_good = new.sent;
        if self.stations.iter().all(|station| station.has_been_out_of_reach(FRESH, new.sent)) {
            return Err(Problem::other("every sub-unit has been out of reach for over 5 s"));
        }
        // The likely shares first, since a long failure leaves thousands that are possible.
        if !self.is_a_sum(new, false, plant) && !self.is_a_sum(new, true, plant) {
            if !self.stations.iter().any(|station| station.is_excused(new.sent)) {
                return Err(Problem::stale("its sub-units, live or held, had no such sum"));
            }
            self.excused += 1;
        }
        self.check_age(new)
    }

    fn is_a_sum(&mut self, new: &Arrival, tries_all: bool, plant: &Plant) -> bool {
        let versions = self.versions(new.sent - FRESH * 2);
        for (sub_unit, shares) in self.uplinks[new.uplink].sub_units.iter().zip(&mut self.shares) {
            let (signal, history) = (&plant.signals[sub_unit.signal], &plant.histories[sub_unit.signal]);
            let mut add = |from, version, is_live| {
                let states = history.between(from, new.sent).filter(|state| state.sound);
                shares.extend(states.map(|state| Share { value: signal.value(state.raw, version), is_live }));
            };
            for version in versions.clone() {
                add(new.sent - FRESH, version, true);
                if tries_all {
                    add(sub_unit.good_at[version].min(new.sent) - FRESH, version, false);
                }
            }
            let held = sub_unit.last_good.map(|raw| signal.value(raw, self.version));
            shares.extend(held.map(|value| Share { value, is_live: false }));
        }
        let is_a_sum = makes(new.value.value, &self.shares, false);
        self.shares.iter_mut().for_each(Vec::clear);
        is_a_sum
    }
}
