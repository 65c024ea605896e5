//! The changes of state that a healthy station owes NESO, in order and with their tags.

use std::time::{Duration, Instant};

use opmeter::host::clock::{Now, Timestamp};
use opmeter::tools::rehearse::neso::Quality;

use super::{Arrival, FRESH, Oracle, Problem};
use crate::plant::Plant;

/// An answer that left this long before a change, or later, may have a bearing on the time that NESO gets for it.
const NEAR: Duration = Duration::from_millis(500);

#[derive(Clone, Copy)]
pub(super) struct Owed {
    pub made: Instant,
    value: f64,
    /// If its station's clock is exactly the host's.
    tag: Option<Timestamp>,
}

impl Oracle {
    /// `now` is the true time.
    pub fn expect_change(&mut self, now: Now, host_error_ms: i64, index: usize, plant: &Plant) {
        let (signal, state) = (&plant.signals[index], plant.histories[index].present());
        if signal.is_analogue() || !state.sound || !self.stations[signal.station].is_healthy(now.instant) {
            return;
        }
        let is_right = plant.stations[signal.station].tag > 0
            && plant.application(signal.station).clock.offset_ms == host_error_ms;
        for uplink in 0..2 {
            // Otherwise an earlier change, which is not owed, could be taken for this one.
            let is_alone = self.stations[signal.station].is_healthy(now.instant - FRESH)
                && self.is_uplink_calm(uplink, now.instant - FRESH);
            let tag = (is_right && is_alone).then_some(Timestamp(now.wall.0 + host_error_ms));
            let owed = Owed { made: now.instant, value: signal.value(state.raw, self.version), tag };
            if self.is_uplink_calm(uplink, now.instant) {
                self.uplinks[uplink].tracks[index].owed.push_back(owed);
            }
        }
    }

    /// What is owed must come as a subsequence, whatever its quality, since a value may come twice (F7).
    pub(super) fn check_change(
        &mut self,
        new: &Arrival,
        signal: usize,
        plant: &Plant,
    ) -> Result<(), Problem> {
        let (Arrival { value, sent, .. }, now) = (new, new.now.instant);
        let track = &mut self.uplinks[new.uplink].tracks[signal];
        if value.quality != Quality::Invalid {
            track.ledger.note_received(now, value.value);
        }
        let is_it = |owed: &mut Owed| owed.value == value.value && owed.made <= *sent;
        let Some(Owed { made, tag: Some(tag), .. }) = track.owed.pop_front_if(is_it) else { return Ok(()) };
        // Times never go backwards (F8).
        let tag = track.last_time.filter(|&last| last <= value.arrived).map_or(tag, |last| last.max(tag));
        let index = plant.signals[signal].station;
        let may_be_overtaken =
            plant.application(index).journal.last_answer.is_some_and(|at| at + NEAR >= made);
        let station = &self.stations[index];
        let is_plain = station.is_prompt(now) && now >= station.tags_doubtful_until && !may_be_overtaken;
        if !is_plain || value.integrity || !self.is_uplink_calm(new.uplink, now) {
            return Ok(());
        }
        self.exact_tags += 1;
        if value.time == Some(tag) { Ok(()) } else { Err(Problem::other(format!("its tag was {tag:?}"))) }
    }
}
