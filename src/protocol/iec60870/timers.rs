//! The timeouts and windows of an IEC 104 session.

use std::time::Duration;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Timers {
    /// For a connection to be established.
    pub t0: Duration,
    /// For a frame that we sent to be acknowledged.
    pub t1: Duration,
    /// Before we acknowledge fewer than `w` frames.
    pub t2: Duration,
    /// Of silence, before we test the link.
    pub t3: Duration,
    /// The most frames that we send unacknowledged.
    pub k: u16,
    /// The most frames that we receive before acknowledging.
    pub w: u16,
}

impl Default for Timers {
    /// The standard's defaults.
    fn default() -> Self {
        let [t0, t1, t2, t3] = [30, 15, 10, 20].map(Duration::from_secs);
        Self { t0, t1, t2, t3, k: 12, w: 8 }
    }
}
