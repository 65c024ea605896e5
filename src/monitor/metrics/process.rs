//! What the process uses. A figure that the system does not give is left out.

use std::fs;

use rustix::process::{Resource, getrlimit};
use rustix::time::{ClockId, clock_gettime};

use super::scrape::Series;

pub fn record(all: &Series<'_>) {
    if let Some(bytes) = resident_bytes() {
        all.gauge("process_resident_memory_bytes", "Resident memory.", bytes);
    }
    if let Ok(descriptors) = fs::read_dir("/proc/self/fd") {
        all.gauge("process_open_fds", "Open file descriptors.", descriptors.count() as f64);
    }
    if let Some(limit) = getrlimit(Resource::Nofile).current {
        all.gauge("process_max_fds", "The limit on file descriptors.", limit as f64);
    }
}

fn resident_bytes() -> Option<f64> {
    let pages: f64 = fs::read_to_string("/proc/self/statm").ok()?.split(' ').nth(1)?.parse().ok()?;
    Some(pages * rustix::param::page_size() as f64)
}

/// Written out here, since the recorder's counters are whole numbers and the bridge takes minutes to use a second.
pub fn cpu_time() -> String {
    const NAME: &str = "opmeter_process_cpu_seconds_total";
    let used = clock_gettime(ClockId::ProcessCPUTime);
    let seconds = used.tv_sec as f64 + used.tv_nsec as f64 / 1e9;
    format!("# HELP {NAME} User and system time.\n# TYPE {NAME} counter\n{NAME} {seconds:.3}\n")
}
