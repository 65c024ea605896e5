//! What a station has been asked and has sent, for a test to hold against what came of it.

use std::time::Instant;

use crate::protocol::iec60870::asdu::Object;

/// A value that is sent unasked.
#[derive(Clone, Copy, Debug)]
pub struct Report {
    pub object: Object,
    /// The true time that its tag stands for.
    pub made: Instant,
    /// How far the station's clock was ahead then.
    pub clock_offset_ms: i64,
}

#[derive(Debug, Default)]
pub struct Journal {
    pub interrogations: u64,
    /// When a part of an interrogation's answer last left.
    pub last_answer: Option<Instant>,
    /// Requests for class 2 data that found nothing waiting in either class.
    pub idle_polls: u64,
    /// The reports that have left. They are kept only if this is set, and whoever sets it must empty it.
    pub reports: Option<Vec<Report>>,
}

impl Journal {
    pub(super) fn note(&mut self, report: Report) {
        if let Some(reports) = &mut self.reports {
            reports.push(report);
        }
    }
}
