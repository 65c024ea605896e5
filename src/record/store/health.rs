//! What `status` and the log say of the store. Each change is logged once.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use tracing::{error, info};

use super::fault::Fault;
use crate::record::store::StoreStatus;

const SLOW_AFTER: Duration = Duration::from_secs(5);

pub struct Health {
    pub status: StoreStatus,
    file: PathBuf,
    busy_since: Option<Instant>,
}

impl Health {
    pub fn new(file: PathBuf) -> Self {
        Self { status: StoreStatus::default(), file, busy_since: None }
    }

    pub fn begin(&mut self, now: Instant) {
        self.busy_since = Some(now);
    }

    pub fn notice_slowness(&mut self, now: Instant) {
        if self.status.problem.is_none() && self.is_slow(now) {
            self.fail(&Fault::Slow);
        }
    }

    pub fn finish(&mut self, fault: Option<&Fault>) {
        let now = Instant::now();
        match fault {
            Some(fault) => self.fail(fault),
            // A disk that is slow every time has not recovered in between.
            None if self.is_slow(now) => self.fail(&Fault::Slow),
            None if self.status.problem.take().is_some() => info!(subject = "store", "saving again"),
            None => {}
        }
        self.busy_since = None;
    }

    pub fn set_aside(&mut self, path: &Path, cause: &str) {
        error!(
            subject = "store",
            "{} was corrupt ({cause}), and is now {}. A new file takes what is in force; check `opmeter override \
             list`, and check the disk",
            self.file.display(),
            path.display()
        );
        self.status.set_aside = Some(path.display().to_string());
        self.status.errors += 1;
    }

    pub fn describe(&self, fault: &Fault) -> String {
        format!("{}: {fault}", self.file.display())
    }

    fn is_slow(&self, now: Instant) -> bool {
        self.busy_since.is_some_and(|since| now.saturating_duration_since(since) >= SLOW_AFTER)
    }

    fn fail(&mut self, fault: &Fault) {
        let problem = self.describe(fault);
        if self.status.problem.as_ref() != Some(&problem) {
            error!(subject = "store", "{problem}. Metering runs on, and changes wait in memory");
        }
        self.status.problem = Some(problem);
        self.status.errors += 1;
    }
}
