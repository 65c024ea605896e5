//! What the bridge keeps between runs, in SQLite. A thread of its own does all the waiting.

mod connection_rows;
mod connections;
mod contents;
mod database;
mod disk;
mod fault;
mod folder;
mod format;
mod health;
mod query;
mod reader;
mod restored;
mod rows;
mod status;
#[cfg(test)]
mod tests;
mod worker;

use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use disk::Disk;
use fault::Fault;
use folder::Folder;
pub use reader::{ReadError, files, find_set_aside, read_connections};
pub use restored::Restored;
pub use status::StoreStatus;
use tokio::sync::oneshot;
use tracing::warn;
use worker::Shared;

use crate::points::{KeptValue, Override};
use crate::record::stability::Connection;

const CLOSE_TIMEOUT: Duration = Duration::from_secs(3);

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(
        "another bridge is running with the state_dir {0:?}; stop it, or give this one a folder of its own"
    )]
    InUse(PathBuf),
}

/// No method blocks, apart from `open` and `close`.
pub struct Store {
    shared: Shared,
    /// Wakes the thread. Dropping it tells the thread to finish.
    bell: mpsc::SyncSender<()>,
    /// Disconnects when the thread has finished.
    finished: mpsc::Receiver<()>,
}

impl Store {
    /// Locks the folder. What the file holds arrives when it has been read, which may be late or never, and
    /// leaves out overrides that were set or cleared meanwhile.
    pub fn open(state_dir: &Path) -> Result<(Self, oneshot::Receiver<Restored>), Error> {
        let mut folder = Folder::new(state_dir);
        // The thread meets any other fault again, and reports it.
        if let Err(Fault::InUse) = folder.claim() {
            return Err(Error::InUse(state_dir.to_owned()));
        }
        let (restore, restored) = oneshot::channel();
        let ((bell, rung), (running, finished)) = (mpsc::sync_channel(1), mpsc::channel());
        let shared = Shared::new(folder.file(), restore);
        let for_thread = shared.clone();
        let spawned = thread::Builder::new().name("store".into()).spawn(move || {
            worker::run(Disk::new(folder), &for_thread, &rung);
            drop(running);
        });
        if let Err(error) = spawned {
            shared.lock().health.finish(Some(&Fault::Io(format!("cannot start a thread: {error}"))));
        }
        Ok((Self { shared, bell, finished }, restored))
    }

    /// Sets or clears an override by its name. The answer comes once that is on disk, or says why it is not.
    pub fn save_override(
        &self,
        name: &str,
        setting: Option<Override>,
    ) -> oneshot::Receiver<Result<(), String>> {
        let (reply, answer) = oneshot::channel();
        if setting.as_ref().is_some_and(|manual| !manual.value.is_finite()) {
            drop(reply.send(Err("the value is not a number".into())));
        } else {
            self.shared.lock().inbox.add_override(name, setting, reply);
            self.wake();
        }
        answer
    }

    /// Replaces the kept values of these keys.
    pub fn save_values(&self, values: Vec<KeptValue>) {
        self.shared.lock().inbox.add_values(values);
        self.wake();
    }

    /// Adds or replaces connections of the named uplinks, which come oldest first.
    pub fn save_connections(&self, changed: Vec<(String, Connection)>) {
        self.shared.lock().inbox.connections.add(changed);
        self.wake();
    }

    pub fn status(&self) -> StoreStatus {
        let health = &mut self.shared.lock().health;
        health.notice_slowness(Instant::now());
        health.status.clone()
    }

    /// Writes what waits and unlocks the folder. After a short time it leaves the thread to do so alone.
    pub fn close(self) {
        drop(self.bell);
        if self.finished.recv_timeout(CLOSE_TIMEOUT) == Err(mpsc::RecvTimeoutError::Timeout) {
            warn!(subject = "store", "the disk has not answered, so the latest changes may not be saved");
        }
    }

    fn wake(&self) {
        // A thread that is stuck cannot say so itself.
        self.shared.lock().health.notice_slowness(Instant::now());
        // If the bell has no room, it has been rung already.
        let _ = self.bell.try_send(());
    }
}
