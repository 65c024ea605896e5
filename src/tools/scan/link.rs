//! The link to a station whose settings are only a guess.

use std::time::{Duration, Instant};

use super::Target;
use crate::protocol::iec60870::controlling::Controlling;
use crate::protocol::iec60870::link101::primary::LinkConfig;
use crate::protocol::iec60870::timers::Timers;

/// Enough for a half-duplex station that is slow to listen again.
const TURNAROUND: Duration = Duration::from_millis(25);

/// IEC 104 if there is no target.
pub fn open(now: Instant, target: Option<Target>, reply_timeout: Duration) -> Controlling {
    let mut link = match target {
        None => Controlling::iec104(now, Timers::default()),
        Some(Target { speed, size, balanced: true, dialect, .. }) => {
            Controlling::balanced(now, size, speed.baud, dialect)
        }
        Some(Target { speed, size, .. }) => {
            Controlling::polled(now, size, speed.baud).with_turnaround(TURNAROUND)
        }
    };
    let (address, poll_interval) = (target.map_or(0, |target| target.address), Duration::from_millis(30));
    link.relink(
        now,
        vec![(
            LinkConfig { address, reply_timeout, repeats: 3, poll_interval, single_character: true },
            None,
        )],
    );
    link.stop_link_tests();
    link.handle_opened(now);
    link
}
