//! Whether the plant had each value that NESO receives as Good, and whether each flag has a cause.

use std::time::Instant;

use opmeter::tools::rehearse::neso::Quality;

use super::{Arrival, FRESH, Oracle, Problem};
use crate::plant::Plant;
use crate::scenario::{Link, Shares};

/// Half a count on IEC 104.
pub(super) const HALF_A_COUNT: f64 = 0.003_76;

impl Oracle {
    /// The versions of the site that a value may have been converted by, if it was read at `from` or later.
    pub(super) fn versions(&self, from: Instant) -> impl Iterator<Item = usize> + Clone + use<> {
        [self.version, 1 - self.version].into_iter().take(1 + usize::from(from <= self.reloaded))
    }

    /// Whether a signal had this value, unflagged, at some moment from `from` to `to`.
    pub(super) fn had(&self, signal: usize, value: f64, from: Instant, to: Instant, plant: &Plant) -> bool {
        let is_right =
            |raw, version| (plant.signals[signal].value(raw, version) - value).abs() <= HALF_A_COUNT;
        (plant.histories[signal].between(from, to)).any(|state| {
            state.sound && self.versions(from - FRESH).any(|version| is_right(state.raw, version))
        })
    }

    pub(super) fn check_value(&mut self, new: &Arrival, signal: usize, plant: &Plant) -> Result<(), Problem> {
        let track = &mut self.uplinks[new.uplink].tracks[signal];
        track.last_time = track.latest.and_then(|latest| latest.time).or(track.last_time);
        (track.latest, track.is_stale) = (Some(new.value), false);
        let by_kind = match plant.signals[signal].is_analogue() {
            true => self.check_stall(new, signal),
            false => self.check_change(new, signal, plant),
        };
        let by_quality = match new.value.quality {
            Quality::Good => self.check_good(new, signal, plant),
            _ => self.check_flag(new, signal, plant),
        };
        by_quality.and(by_kind)
    }

    fn check_good(&mut self, new: &Arrival, signal: usize, plant: &Plant) -> Result<(), Problem> {
        let station = plant.signals[signal].station;
        self.good_values += 1;
        let is_fresh = self.had(signal, new.value.value, new.sent - FRESH, new.sent, plant);
        if plant.signals[signal].is_sub_unit {
            self.note_good_sub_unit(new, station, plant);
        }
        if !is_fresh {
            self.uplinks[new.uplink].tracks[signal].is_stale = true;
            if self.stations[station].is_excused(new.sent) {
                self.excused += 1;
                return Ok(());
            }
            return Err(Problem::stale("the plant had no such value in the last 5 s"));
        }
        if self.stations[station].has_been_out_of_reach(FRESH, new.sent) {
            return Err(Problem::other("its outstation has been out of reach for over 5 s"));
        }
        self.check_time(new, signal, plant)
    }

    fn check_flag(&self, new: &Arrival, index: usize, plant: &Plant) -> Result<(), Problem> {
        let (signal, history, now) = (&plant.signals[index], &plant.histories[index], new.now.instant);
        let (station, traits) = (&self.stations[signal.station], &plant.stations[signal.station]);
        let lacks_hour = traits.tag == 3 && station.lacks_hour(now);
        // A poll alone proves nothing for one address of a shared link (F3).
        let shares_link = traits.shares == Shares::Link
            || (signal.station == 0 && plant.stations.iter().any(|other| other.shares == Shares::Link));
        // With no poll and no usable tag, a change of state is Suspect until an interrogation confirms it (F7).
        let awaits_confirmation = !signal.is_analogue()
            && (traits.link != Link::Polled || shares_link)
            && (traits.tag == 0 || lacks_hour || now < station.tags_doubtful_until)
            // A change that waited for the uplink keeps the quality that it had.
            && (now < history.present().since + FRESH * 2 || !self.is_uplink_calm(new.uplink, now));
        // A crowded line can make values late, but must not make a station fail.
        let may_be_suspect = awaits_confirmation || !station.is_prompt(now);
        let has_cause = !station.is_healthy(now)
            || (new.value.quality == Quality::Suspect && may_be_suspect)
            || !history.was_sound(new.sent - FRESH, new.sent);
        if has_cause { Ok(()) } else { Err(Problem::other("nothing is wrong with its outstation")) }
    }
}
