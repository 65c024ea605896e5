//! What should have reached NESO by now: each flag, each recovery and each edge.

use std::time::Instant;

use opmeter::tools::rehearse::neso::Quality;

use super::{FRESH, Oracle, SETTLE, Station, Uplink, before};
use crate::neso::LATENCY;
use crate::plant::Plant;

impl Oracle {
    pub fn check_state(&mut self, now: Instant, plant: &Plant) -> Result<(), String> {
        for (uplink, (place, signal)) in
            (0..2).flat_map(|uplink| plant.signals.iter().enumerate().map(move |each| (uplink, each)))
        {
            let Station { disturbed_until, unreachable, .. } = self.stations[signal.station];
            let (is_calm, is_healthy) =
                (self.is_uplink_calm(uplink, now), self.is_healthy(signal.station, now));
            let latest = self.uplinks[uplink].tracks[place].latest;
            let good = latest.filter(|latest| latest.quality == Quality::Good);
            let is_right =
                good.is_some_and(|good| self.had(place, good.value, before(now, FRESH), now, plant));
            let is_unsound = plant.states(place, before(now, FRESH), now).any(|state| !state.sound);
            let track = &mut self.uplinks[uplink].tracks[place];
            if is_right || is_unsound || !is_calm || now < disturbed_until {
                track.last_right = now;
            }
            if !is_calm || !is_healthy {
                track.edges.clear();
            }
            let is_flagged = latest.is_none_or(|latest| latest.quality == Quality::Invalid);
            let problem = match track.edges.front() {
                _ if is_calm
                    && !is_flagged
                    && unreachable.0 + FRESH + LATENCY < now
                    && now < unreachable.1 =>
                {
                    "is not Invalid, 5 s after a failure"
                }
                _ if now - track.last_right > SETTLE => "has not recovered",
                Some(&(at, _)) if now - at > FRESH => "has lost an edge on a healthy link",
                _ => continue,
            };
            return Err(format!(
                "on uplink {uplink}, point {} {problem}; the last to come was {latest:?}",
                signal.address
            ));
        }
        let troubles = self
            .stations
            .iter()
            .map(|station| station.disturbed_until)
            .chain(self.uplinks.iter().map(|uplink| uplink.disturbed_until));
        let calm_since = troubles.max().unwrap_or(now);
        let is_overdue = |uplink: &Uplink| now > uplink.total_last_good.max(calm_since) + SETTLE;
        if self.uplinks.iter().any(is_overdue) { Err("the total has not recovered".into()) } else { Ok(()) }
    }
}
