//! What NESO should hold by now: each flag, each recovery and each change of state.

use std::time::Instant;

use opmeter::tools::rehearse::neso::Quality;

use super::{FRESH, Oracle, Problem, SETTLE, Uplink};
use crate::neso::LATENCY;
use crate::plant::Plant;

impl Oracle {
    pub fn look(&mut self, now: Instant, is_bridge_running: bool, plant: &Plant) {
        self.follow_store(now, is_bridge_running);
        for uplink in 0..2 {
            let is_calm = self.is_uplink_calm(uplink, now);
            for (index, signal) in plant.signals.iter().enumerate() {
                if let Err(Problem { is_stale, text }) = self.check_held(now, uplink, is_calm, index, plant) {
                    let (address, latest) = (signal.address, self.uplinks[uplink].tracks[index].latest);
                    let text = format!(
                        "on uplink {uplink}, point {address} {text}; the last to come was {latest:?}"
                    );
                    self.problems.push(Problem { is_stale, text });
                }
            }
        }
        let stations = self.stations.iter().map(|station| station.disturbed_until);
        let calm_since = stations.chain(self.uplinks.iter().map(|uplink| uplink.disturbed_until)).max();
        let is_overdue =
            |uplink: &Uplink| now > uplink.total_last_good.max(calm_since.unwrap_or(now)) + SETTLE;
        if self.uplinks.iter().any(is_overdue) {
            self.problems.push(Problem::other("the total has not recovered"));
        }
    }

    fn check_held(
        &mut self,
        now: Instant,
        uplink: usize,
        is_calm: bool,
        index: usize,
        plant: &Plant,
    ) -> Result<(), Problem> {
        let (signal, history) = (&plant.signals[index], &plant.histories[index]);
        let latest = self.uplinks[uplink].tracks[index].latest;
        let good = latest.filter(|latest| latest.quality == Quality::Good);
        // An analogue comes every second, and is judged as it comes.
        let is_right = good.is_some_and(|good| {
            signal.is_analogue() || self.had(index, good.value, now - FRESH - LATENCY, now, plant)
        });
        let (station, track) = (&self.stations[signal.station], &mut self.uplinks[uplink].tracks[index]);
        let is_sound = if is_right { history.present().sound } else { history.was_sound(now - FRESH, now) };
        if is_sound && now >= station.counted_from {
            track.ledger.note_quality(good.is_some());
        }
        if track.ledger.is_quiet(now) && plant.application(signal.station).waiting_events() == 0 {
            track.ledger.settle(now);
        }
        if is_right || !is_sound || !is_calm || now < station.disturbed_until {
            track.last_right = now;
        }
        if track.owed.front().is_some() && (!is_calm || !station.is_healthy(now)) {
            track.owed.clear();
        }
        if is_calm && good.is_some() && !is_right && !track.is_stale {
            if !station.is_excused(now - LATENCY) {
                track.is_stale = true;
                return Err(Problem::stale("is Good, and has been wrong for over 5 s"));
            }
            self.excused += 1;
        }
        let is_flagged = latest.is_none_or(|latest| latest.quality == Quality::Invalid);
        if is_calm && !is_flagged && station.has_been_out_of_reach(FRESH + LATENCY, now) {
            Err(Problem::other("is not Invalid, 5 s after a failure"))
        } else if track.last_right != now && now > track.last_right + SETTLE {
            Err(Problem::other("has not recovered"))
        } else if track.owed.front().is_some_and(|owed| now > owed.made + FRESH) && station.is_prompt(now) {
            // While its line is crowded it may be late, but it must still come.
            Err(Problem::other("has lost a change of state on a healthy link"))
        } else {
            Ok(())
        }
    }
}
