//! Whether the bridge's count of disconnects is ever kinder than NESO's.

use std::time::Duration;

use opmeter::host::clock::{Now, Timestamp};
use opmeter::record::stability::{Timeline, Verdict};

use super::{Oracle, Uplink};
use crate::neso::LATENCY;

impl Oracle {
    /// The two ends see each end of a gap one trip across the network apart.
    pub fn check_stability(&self, now: Now, uplink: usize, timeline: &Timeline) -> Result<Verdict, String> {
        let Uplink { gaps, first_connect, .. } = &self.uplinks[uplink];
        let instant_of =
            |time: Timestamp| now.instant - Duration::from_millis(now.wall.millis_since(time) as u64);
        // The bridge may count more, such as a freeze that the connection outlived, but each of NESO's needs its own.
        let mut claimed = timeline
            .disconnects
            .iter()
            .map(|gap| (instant_of(gap.start), gap.end.map_or(now.instant, instant_of)));
        for &(start, length) in gaps {
            if !claimed.any(|(from, to)| from <= start + LATENCY * 2 && to + LATENCY * 2 >= start + length) {
                let at = start - first_connect.unwrap_or(start);
                return Err(format!(
                    "uplink {uplink} does not count all of a disconnect of {length:?}, {at:?} after the first connect"
                ));
            }
        }
        let end = first_connect.ok_or("it never connected")? + Duration::from_hours(48);
        let counted: Vec<_> =
            gaps.iter().filter(|gap| gap.0 < end).map(|gap| gap.1.saturating_sub(LATENCY * 3)).collect();
        let fails = counted.len() >= 24
            || counted.iter().any(|gap| gap.as_millis() > 60_000)
            || counted.iter().sum::<Duration>().as_secs() >= 300;
        match timeline.report(timeline.first_connect).verdict {
            verdict if fails && verdict != Verdict::Fail => {
                Err(format!("uplink {uplink} says {verdict:?}, but NESO would fail it"))
            }
            verdict => Ok(verdict),
        }
    }
}
