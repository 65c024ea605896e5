//! Whether the bridge keeps only the latest of each point while an uplink is down or stalled (N6).

use std::ops::Range;
use std::time::{Duration, Instant};

use opmeter::tools::rehearse::neso::{Quality, Received};

use super::Oracle;
use crate::plant::Plant;

/// Older than this when sent, a value from a prompt station has been kept by the bridge.
const KEPT: Duration = Duration::from_secs(3);
/// Of one analogue. MQTT pauses when a PUBACK is 2 s overdue, reloads aside (D13), and IEC 104 at k frames (I9).
const MOST_INTO_A_STALL: [u32; 2] = [6, 12];

impl Oracle {
    pub fn note_stall(&mut self, uplink: usize, stall: Range<Instant>) {
        self.uplinks[uplink].stall = stall;
        self.uplinks[uplink].tracks.iter_mut().for_each(|track| track.sent_into_stall = 0);
    }

    pub(super) fn check_backlog(
        &mut self,
        now: Instant,
        sent: Instant,
        (uplink, place): (usize, usize),
        new: Received,
        plant: &Plant,
    ) -> Result<(), String> {
        let signal = &plant.signals[place];
        let is_prompt = self.is_prompt(signal.station, sent);
        let is_into_stall = signal.is_analogue() && self.uplinks[uplink].stall.contains(&sent);
        let track = &mut self.uplinks[uplink].tracks[place];
        track.sent_into_stall += u32::from(is_into_stall);
        if track.sent_into_stall > MOST_INTO_A_STALL[uplink] {
            return Err("the bridge went on writing while the uplink was stalled".into());
        }
        let age = new.time.map_or(0, |time| new.arrived.millis_since(time).max(0) as u64);
        let was_kept = Duration::from_millis(age) > now - sent + KEPT;
        if !(is_prompt && was_kept && new.quality == Quality::Good && !new.integrity) {
            return Ok(());
        }
        match track.last_kept.replace(sent) {
            Some(last) if sent - last < KEPT => {
                Err("it is the second old value, so a backlog is replayed".into())
            }
            _ => Ok(()),
        }
    }
}
