//! Whether the plant had each value that NESO receives as Good.

use std::time::{Duration, Instant};

use opmeter::host::clock::Now;
use opmeter::tools::rehearse::neso::{Quality, Received};

use super::{FRESH, Oracle, SETTLE, before};
use crate::plant::Plant;
use crate::scenario::TOTAL;

/// How far a timestamp may be from the truth, with no fault about and with one. A tag may be 3 s late (D2).
const CLOSE: Duration = Duration::from_millis(1_500);
const ABOUT: Duration = Duration::from_secs(5);
/// Half a count on IEC 104.
const HALF_A_COUNT: f64 = 0.003_76;

impl Oracle {
    /// The right values of a signal at any moment from `from` to `to`.
    fn truths(&self, place: usize, from: Instant, to: Instant, plant: &Plant) -> impl Iterator<Item = f64> {
        let versions = [self.version, if from <= self.reloaded { 1 - self.version } else { self.version }];
        let sound = plant.states(place, from, to).filter(|state| state.sound);
        sound.flat_map(move |state| versions.map(|version| plant.signals[place].value(state.raw, version)))
    }

    pub(super) fn had(&self, place: usize, value: f64, from: Instant, to: Instant, plant: &Plant) -> bool {
        self.truths(place, from, to, plant).any(|truth| (truth - value).abs() <= HALF_A_COUNT)
    }

    pub(super) fn check_value(
        &mut self,
        now: Now,
        sent: Instant,
        clock_error_ms: i64,
        (uplink, place): (usize, usize),
        new: Received,
        plant: &Plant,
    ) -> Result<(), String> {
        let (signal, track) = (&plant.signals[place], &mut self.uplinks[uplink].tracks[place]);
        track.latest = Some(new);
        if new.quality != Quality::Good {
            let is_sound = plant.states(place, before(sent, FRESH), sent).all(|state| state.sound);
            // A neighbour that crowds the line can make events late (D2), but must not make a station fail.
            let may_be_late = new.quality == Quality::Suspect && !self.is_prompt(signal.station, now.instant);
            let has_cause = !is_sound || may_be_late || !self.is_healthy(signal.station, now.instant);
            return if has_cause { Ok(()) } else { Err("nothing is wrong with its outstation".into()) };
        }
        self.good_values += 1;
        self.edges +=
            u64::from(track.edges.pop_front_if(|edge| !new.integrity && edge.1 == new.value).is_some());
        let station = &self.stations[signal.station];
        if station.unreachable.0 + FRESH < sent && sent < station.unreachable.1 {
            return Err("its outstation has been out of reach for over 5 s".into());
        }
        if signal.is_analogue() && !self.had(place, new.value, before(sent, FRESH), sent, plant) {
            return Err("the plant had no such value in the last 5 s".into());
        }
        let is_prompt = self.is_prompt(signal.station, now.instant);
        // The first tags of a clock that has just gone wrong cannot be told from late ones.
        let clock = if now.instant - station.clock_wrong.0 < SETTLE {
            station.clock_wrong.1.min(Duration::from_secs(60))
        } else {
            Duration::ZERO
        };
        let slack = if is_prompt && new.time.is_some() { CLOSE } else { ABOUT + clock };
        let recent_errors = self
            .steps
            .iter()
            .filter(|&&(at, _)| sent < at + Duration::from_secs(60))
            .map(|&(_, error)| error);
        let is_true = [clock_error_ms].into_iter().chain(recent_errors).any(|error| {
            let age_ms = new.time.map(|time| now.wall.0 + error - time.0);
            let at = age_ms
                .map_or(sent, |age_ms| before(now.instant, Duration::from_millis(age_ms.max(0) as u64)));
            self.had(place, new.value, before(at, slack), at + slack, plant)
        });
        if is_true {
            Ok(())
        } else {
            Err(format!("the plant had no such value within {slack:?} of its timestamp"))
        }
    }

    /// A held member may be any age (N9), so only a total whose members are all live is checked.
    pub(super) fn check_total(
        &mut self,
        sent: Instant,
        uplink: usize,
        new: Received,
        plant: &Plant,
    ) -> Result<(), String> {
        assert_eq!(new.address, TOTAL);
        if new.quality != Quality::Good {
            return Ok(());
        }
        self.uplinks[uplink].total_last_good = sent;
        if (self.stations.iter())
            .all(|station| station.unreachable.0 + FRESH < sent && sent < station.unreachable.1)
        {
            return Err("every member has been out of reach for over 5 s".into());
        }
        let mut sums = vec![0.0];
        for (place, signal) in plant.signals.iter().enumerate().filter(|(_, signal)| signal.is_analogue()) {
            let is_sound = plant.states(place, before(sent, FRESH * 2), sent).all(|state| state.sound);
            if !is_sound || !self.is_prompt(signal.station, sent) {
                return Ok(());
            }
            let mut truths: Vec<_> = self.truths(place, before(sent, CLOSE * 2), sent, plant).collect();
            truths.dedup();
            sums = sums.iter().flat_map(|sum| truths.iter().map(move |truth| sum + truth)).collect();
        }
        self.good_values += 1;
        if sums.iter().any(|sum| (sum - new.value).abs() <= HALF_A_COUNT) {
            Ok(())
        } else {
            Err("its members had no such sum".into())
        }
    }
}
