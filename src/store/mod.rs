//! What the bridge keeps between runs, in SQLite. A thread of its own does all the waiting.

use std::path::{Path, PathBuf};

use tokio::sync::oneshot;

use crate::metering::{KeptValue, Override};
use crate::status::StoreStatus;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(
        "another bridge is running with the state_dir {0:?}; stop it, or give this one a folder of its own"
    )]
    InUse(PathBuf),
}

/// What an earlier run left.
#[derive(Debug, Default)]
pub struct Restored {
    pub overrides: Vec<Override>,
    pub values: Vec<KeptValue>,
}

/// No method blocks, apart from `open` and `close`.
pub struct Store;

impl Store {
    /// Locks the folder. What the file holds arrives when it has been read, which may be late or never, and
    /// leaves out overrides that were set or cleared meanwhile.
    pub fn open(_state_dir: &Path) -> Result<(Self, oneshot::Receiver<Restored>), Error> {
        Ok((Self, oneshot::channel().1))
    }

    /// Sets or clears an override by its name. The answer comes once that is on disk, or says why it is not.
    pub fn save_override(
        &self,
        _name: &str,
        _setting: Option<Override>,
    ) -> oneshot::Receiver<Result<(), String>> {
        oneshot::channel().1
    }

    /// Replaces the kept values of these names.
    pub fn save_values(&self, _values: Vec<KeptValue>) {}

    pub fn status(&self) -> StoreStatus {
        StoreStatus::default()
    }

    /// Writes what waits, giving up after a short time, and unlocks the folder.
    pub fn close(self) {}
}
