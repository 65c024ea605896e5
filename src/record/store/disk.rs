//! Keeps a sound file open, whatever happens to it, and writes the contents there.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use rusqlite::Connection;

use super::contents::Contents;
use super::fault::Fault;
use super::folder::{Folder, Identity, identity};
use super::{Restored, database, rows};

/// Opening checks the whole file, and so finds damage while what it held is still in memory.
const REOPEN_EVERY: Duration = Duration::from_hours(1);
/// A reader that never finishes would otherwise let the log fill the disk.
const MAX_LOG_BYTES: u64 = 128 << 20;

pub struct Open {
    pub connection: Connection,
    identity: Option<Identity>,
    pub check_due: Instant,
}

pub struct Disk {
    pub contents: Contents,
    /// What the file held when it was first read, until it is taken.
    pub restored: Option<Restored>,
    /// Where corrupt files went and what was wrong, until that is taken.
    pub set_aside: Vec<(PathBuf, String)>,
    pub open: Option<Open>,
    pub max_log_bytes: u64,
    has_read: bool,
    folder: Folder,
}

impl Disk {
    pub fn new(folder: Folder) -> Self {
        Self {
            contents: Contents::new(),
            restored: None,
            set_aside: Vec::new(),
            open: None,
            max_log_bytes: MAX_LOG_BYTES,
            has_read: false,
            folder,
        }
    }

    pub fn save_overrides(&mut self) -> Result<(), Fault> {
        self.save(Contents::write_overrides)
    }

    /// Connections go first and alone, so that a disk with no room for the values may still take them.
    pub fn save_values(&mut self) -> Result<(), Fault> {
        let (file, max_log_bytes) = (self.folder.file(), self.max_log_bytes);
        self.save(|contents, connection| {
            // The file may be new since the overrides were saved.
            contents.write_overrides(connection)?;
            if database::log_size(&file) > max_log_bytes {
                database::empty_log(connection)?;
            }
            contents.connections.write(connection)?;
            contents.write_values(connection)
        })
    }

    pub fn close(mut self) {
        if let Some(open) = self.open.take() {
            database::close(open.connection);
        }
    }

    fn save(
        &mut self,
        write: impl Fn(&mut Contents, &mut Connection) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        match self.attempt(&write) {
            Err(Fault::Corrupt(cause)) => {
                let aside = (self.folder.set_aside())
                    .map_err(|error| Fault::Corrupt(format!("{cause}; it cannot be set aside: {error}")))?;
                self.set_aside.push((aside, cause));
                self.attempt(&write)
            }
            outcome => outcome,
        }
    }

    fn attempt(
        &mut self,
        write: &impl Fn(&mut Contents, &mut Connection) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        // Writing to a file that has been deleted or replaced would succeed, and keep nothing.
        let found = identity(&self.folder.file());
        let open = self.open.take().filter(|open| open.identity == found && Instant::now() < open.check_due);
        self.folder.claim()?;
        let mut open = open.map_or_else(|| self.connect(), Ok)?;
        let outcome = write(&mut self.contents, &mut open.connection);
        if matches!(outcome, Ok(()) | Err(Fault::Full | Fault::Locked)) {
            self.open = Some(open);
        }
        outcome
    }

    fn connect(&mut self) -> Result<Open, Fault> {
        let file = self.folder.file();
        match database::open(&file) {
            Ok(connection) => {
                self.read(&connection)?;
                Ok(Open { connection, identity: identity(&file), check_due: Instant::now() + REOPEN_EVERY })
            }
            Err(fault @ Fault::Corrupt(_)) => Err(fault),
            Err(fault) => {
                // A file that cannot be written may still give what it holds.
                if !self.has_read
                    && let Ok(Some(connection)) = database::inspect(&file)
                {
                    drop(database::check(&connection).and_then(|()| self.read(&connection)));
                }
                Err(fault)
            }
        }
    }

    fn read(&mut self, connection: &Connection) -> Result<(), Fault> {
        let news = self.contents.merge(rows::load(connection)?);
        if !self.has_read {
            (self.restored, self.has_read) = (Some(news), true);
        }
        Ok(())
    }
}
