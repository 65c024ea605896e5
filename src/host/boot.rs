//! The host's time since it booted, which every process on it shares and nobody can set.

use std::sync::{Arc, LazyLock};

use crate::host::clock::{Now, Timestamp, millis, uptime};

/// Without the kernel's id, each process counts as a boot, and gaps between runs are measured by the wall clock.
static BOOT: LazyLock<Arc<str>> =
    LazyLock::new(|| match std::fs::read_to_string("/proc/sys/kernel/random/boot_id") {
        Ok(id) => id.trim().into(),
        Err(_) => format!("{:032x}", fastrand::u128(..)).into(),
    });

/// One moment on the host's two clocks.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Moment {
    /// Differs for each boot of each host.
    pub boot: Arc<str>,
    pub uptime_ms: i64,
    pub wall: Timestamp,
}

impl Moment {
    pub fn booted(&self) -> Timestamp {
        Timestamp(self.wall.0.saturating_sub(self.uptime_ms))
    }
}

pub fn moment() -> Moment {
    Moment { boot: BOOT.clone(), uptime_ms: millis(uptime()), wall: Now::read().wall }
}
