//! Reads the site for a reload: off the metering thread, once its files are still, and within a time limit.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::Semaphore;

use crate::host::clock::instant;
use crate::host::lookup::off_thread;
use crate::monitor::control::RELOAD_TIME;
use crate::site::{self, Loaded};

/// A copy over a slow network pauses for less than this.
const STILL_FOR: Duration = Duration::from_secs(1);
/// A read cannot be cancelled, so each one that hangs keeps a thread.
const MOST_STUCK: usize = 8;

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum Unread {
    #[error("{} is still being written; reload again when it is whole", .0.display())]
    Changing(PathBuf),
    #[error(
        "the site's files could not be read in {RELOAD_TIME:?}; check that none is a pipe, or on a network drive that has gone"
    )]
    Hung,
    #[error(
        "{MOST_STUCK} earlier reloads are still stuck in reading a file; mend the drive that it is on, or restart the bridge"
    )]
    Stuck,
}

pub struct Rereader {
    config: PathBuf,
    environment: Vec<(String, String)>,
    threads: Arc<Semaphore>,
}

impl Rereader {
    pub fn new(config: PathBuf, environment: Vec<(String, String)>) -> Self {
        Self { config, environment, threads: Arc::new(Semaphore::new(MOST_STUCK)) }
    }

    pub async fn read(&self) -> Result<Loaded, Unread> {
        let permit = Arc::clone(&self.threads).try_acquire_owned().map_err(|_| Unread::Stuck)?;
        let (config, environment, began) = (self.config.clone(), self.environment.clone(), instant());
        let read = move || {
            let _permit = permit;
            read_when_still(&config, &environment, began + RELOAD_TIME / 2)
        };
        off_thread(began + RELOAD_TIME, read).await.map_err(|_| Unread::Hung)?
    }
}

fn read_when_still(
    config: &Path,
    environment: &[(String, String)],
    give_up: Instant,
) -> Result<Loaded, Unread> {
    let stamps = || {
        let named = site::named_files(config, environment).into_iter();
        let files = named.filter(|(key, _)| !key.ends_with("serial")).map(|(_, path)| path);
        Vec::from_iter([config.to_owned()].into_iter().chain(files).map(|path| (stamp(&path), path)))
    };
    loop {
        let before = stamps();
        std::thread::sleep(STILL_FOR);
        let loaded = site::load_to_run(config, environment);
        match stamps().into_iter().find(|after| !before.contains(after)) {
            None => return Ok(loaded),
            Some((_, path)) if instant() >= give_up => return Err(Unread::Changing(path)),
            Some(_) => {}
        }
    }
}

/// Any write changes it, and so does a new file under the same name.
fn stamp(path: &Path) -> Option<(u64, u64, i64, i64)> {
    path.metadata().ok().map(|found| (found.ino(), found.len(), found.ctime(), found.ctime_nsec()))
}
