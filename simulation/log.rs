//! What `--explain` prints. With no explanation asked for, nothing is formatted.

use std::time::{Duration, Instant};

use opmeter::host::clock::Now;

/// Faults are few, and the cause of a failure may be an old one.
const FAULTS_BEFORE: Duration = Duration::from_mins(15);

#[derive(Clone, Copy)]
pub struct Log {
    pub began: Instant,
    /// From when and until when, after that.
    pub span: Option<(Duration, Duration)>,
}

impl Log {
    #[inline]
    pub fn write(self, now: Now, line: impl FnOnce() -> String) {
        self.write_from(Duration::ZERO, now, line);
    }

    pub fn write_fault(self, now: Now, line: impl FnOnce() -> String) {
        self.write_from(FAULTS_BEFORE, now, || format!("FAULT: {}", line()));
    }

    #[inline]
    fn write_from(self, before: Duration, now: Now, line: impl FnOnce() -> String) {
        let Some((from, until)) = self.span else { return };
        let at = now.instant - self.began;
        if at + before >= from && at <= until {
            println!("{:10.3} {}", at.as_secs_f64(), line());
        }
    }
}
