//! `state_dir`: its lock, and the files in it.

use std::fs::{self, DirBuilder, File, TryLockError};
use std::io;
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{self, Path, PathBuf};

use tracing::warn;

use super::fault::Fault;

const FILE: &str = "opmeter.db";
/// So that a disk which corrupts every new file is not filled with them.
const MAX_SET_ASIDE: u32 = 100;
/// The database is last, so that a crash in the middle of a move leaves no log for a new file to adopt.
pub const SUFFIXES: [&str; 4] = ["-wal", "-shm", "-journal", ""];

/// Tells a file from another that has since taken its name.
pub type Identity = (u64, u64);

pub fn identity(path: &Path) -> Option<Identity> {
    fs::metadata(path).ok().map(|found| (found.dev(), found.ino()))
}

pub fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

pub struct Folder {
    path: PathBuf,
    lock: Option<(File, Identity)>,
}

impl Folder {
    pub fn new(path: &Path) -> Self {
        // SQLite would read a relative path that starts with `file:` as a URI.
        Self { path: path::absolute(Path::new(".").join(path)).unwrap_or_else(|_| path.into()), lock: None }
    }

    pub fn file(&self) -> PathBuf {
        self.path.join(FILE)
    }

    /// Makes and locks the folder, unless that is done. The lock is on the directory itself, so it needs no
    /// writing, and it ends with the process.
    pub fn claim(&mut self) -> Result<(), Fault> {
        if self.lock.as_ref().is_some_and(|&(_, locked)| identity(&self.path) == Some(locked)) {
            return Ok(());
        }
        let (directory, identity) = self.make().map_err(|error| Fault::Folder(error.to_string()))?;
        match directory.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => return Err(Fault::InUse),
            Err(TryLockError::Error(error)) => {
                warn!(
                    subject = "store",
                    "state_dir cannot be locked ({error}), so a second bridge is not refused"
                );
            }
        }
        self.lock = Some((directory, identity));
        Ok(())
    }

    fn make(&self) -> io::Result<(File, Identity)> {
        let missing = self.path.ancestors().take_while(|folder| !folder.exists()).count();
        DirBuilder::new().recursive(true).mode(0o700).create(&self.path)?;
        // A new folder must outlast a power cut too. Not every file system can promise that.
        for parent in self.path.ancestors().skip(1).take(missing) {
            drop(File::open(parent).and_then(|parent| parent.sync_all()));
        }
        let directory = File::open(&self.path)?;
        let found = directory.metadata()?;
        Ok((directory, (found.dev(), found.ino())))
    }

    pub fn places_aside(&self) -> impl Iterator<Item = PathBuf> {
        (1..=MAX_SET_ASIDE).map(|number| with_suffix(&self.file(), &format!(".corrupt-{number}")))
    }

    /// Renames the database and its logs, to names that are all free.
    pub fn set_aside(&self) -> io::Result<PathBuf> {
        let (file, exists) = (self.file(), |path: &Path| path.symlink_metadata().is_ok());
        let aside = self
            .places_aside()
            .find(|aside| !SUFFIXES.iter().any(|suffix| exists(&with_suffix(aside, suffix))))
            .ok_or_else(|| io::Error::other(format!("{MAX_SET_ASIDE} files are set aside already")))?;
        for suffix in SUFFIXES.into_iter().filter(|suffix| exists(&with_suffix(&file, suffix))) {
            fs::rename(with_suffix(&file, suffix), with_suffix(&aside, suffix))?;
        }
        Ok(aside)
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        // Closing is not enough while a child process, just forked, shares the descriptor.
        if let Some((directory, _)) = &self.lock {
            drop(directory.unlock());
        }
    }
}
