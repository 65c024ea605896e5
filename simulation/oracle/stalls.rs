//! Whether the bridge stops writing while an uplink is stalled, so that no backlog forms in the network (N6).

use std::ops::Range;
use std::time::Instant;

use super::{Arrival, Oracle, Problem};

/// Of one analogue. MQTT pauses when a PUBACK is 2 s overdue, reloads aside (D13), and IEC 104 at k frames (I9).
const MOST_INTO_A_STALL: [u32; 2] = [6, 12];

impl Oracle {
    pub fn note_stall(&mut self, uplink: usize, stall: Range<Instant>) {
        self.uplinks[uplink].stall = stall;
        self.uplinks[uplink].tracks.iter_mut().for_each(|track| track.sent_into_stall = 0);
    }

    pub(super) fn check_stall(&mut self, new: &Arrival, analogue: usize) -> Result<(), Problem> {
        let uplink = &mut self.uplinks[new.uplink];
        let count = &mut uplink.tracks[analogue].sent_into_stall;
        *count += u32::from(uplink.stall.contains(&new.sent));
        if *count > MOST_INTO_A_STALL[new.uplink] {
            return Err(Problem::other("the bridge went on writing while the uplink was stalled"));
        }
        Ok(())
    }
}
