//! Times as the verdict and its notes write them.

use crate::host::clock::Timestamp;

/// In UTC. A time beyond the calendar is shown as a number.
pub fn formatted(at: Timestamp, form: &str) -> String {
    jiff::Timestamp::from_millisecond(at.0)
        .map_or_else(|_| at.to_string(), |at| at.strftime(form).to_string())
}

pub fn time(at: Timestamp) -> String {
    formatted(at, "%Y-%m-%d %H:%M:%S")
}
