//! Which value goes next, and with which cause (M8, D7).

use std::time::{Duration, Instant};

use super::proto::CauseOfTransmission;
use crate::points::Kind;
use crate::uplink::neso::{Outbox, Report};

/// A minute inside M8's limit, so that a stall cannot make it late.
const INTEGRITY_EVERY: Duration = Duration::from_secs(29 * 60);
/// Not at once, or a server that rejects each set would be sent them without pause.
const INTEGRITY_AFTER_LOSS: Duration = Duration::from_secs(5);

/// An Integrity set under way. It holds an index, never a value, so it cannot go stale.
struct Sweep {
    index: usize,
    with_analogues: bool,
}

pub struct Selection {
    /// The layout that the last full set was of.
    layout: Option<u64>,
    sweep: Option<Sweep>,
    next_sweep: Instant,
}

impl Selection {
    pub fn new(now: Instant) -> Self {
        Self { layout: None, sweep: None, next_sweep: now + INTEGRITY_EVERY }
    }

    pub fn deadline(&self) -> Instant {
        self.next_sweep
    }

    pub fn sweep_soon(&mut self, now: Instant) {
        self.next_sweep = self.next_sweep.min(now + INTEGRITY_AFTER_LOSS);
    }

    pub fn handle_timeout(&mut self, now: Instant) {
        if now >= self.next_sweep {
            self.next_sweep = now + INTEGRITY_EVERY;
            self.sweep_now();
        }
    }

    pub fn sweep_now(&mut self) {
        self.sweep.get_or_insert(Sweep { index: 0, with_analogues: false });
    }

    pub fn next(&mut self, outbox: &mut Outbox<'_>) -> Option<(Report, CauseOfTransmission)> {
        if self.layout.replace(outbox.layout()) != Some(outbox.layout()) {
            self.sweep = Some(Sweep { index: 0, with_analogues: true });
        }
        // A change of state that came after the present value would leave the server with the wrong state.
        if !outbox.has_changes_of_state()
            && let Some(report) = self.next_of_sweep(outbox)
        {
            return Some((report, CauseOfTransmission::Integrity));
        }
        outbox.pop().map(|report| (report, CauseOfTransmission::Dataupdate))
    }

    fn next_of_sweep(&mut self, outbox: &mut Outbox<'_>) -> Option<Report> {
        let sweep = self.sweep.as_mut()?;
        while let Some(kind) = outbox.kind_at(sweep.index) {
            let index = sweep.index;
            sweep.index += 1;
            if (sweep.with_analogues || kind != Kind::Analogue)
                && let Some(report) = outbox.take(index)
            {
                return Some(report);
            }
        }
        self.sweep = None;
        None
    }
}
