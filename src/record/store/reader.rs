//! Reads the store from another process, without changing, making or locking anything.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{fs, io};

use super::fault::Fault;
use super::folder::{Folder, SUFFIXES, with_suffix};
use super::{connection_rows, database};
use crate::record::stability::Connection;

const ATTEMPTS: usize = 10;

#[derive(Debug, thiserror::Error)]
pub enum ReadError {
    #[error("{}: {cause}; run this as the bridge's user, or as root", file.display())]
    Unopened { file: PathBuf, cause: io::Error },
    #[error("{}: {fault}", file.display())]
    Faulty { file: PathBuf, fault: Fault },
    #[error("{}: it keeps changing; try again", file.display())]
    Changing { file: PathBuf },
}

/// By uplink, oldest first. None if there is no file yet.
pub fn read_connections(state_dir: &Path) -> Result<Option<BTreeMap<String, Vec<Connection>>>, ReadError> {
    let file = Folder::new(state_dir).file();
    let read = || -> Result<_, Fault> {
        let Some(database) = database::inspect(&file)? else { return Ok(None) };
        database::check(&database)?;
        connection_rows::load(&database).map(Some)
    };
    let written = || {
        [file.clone(), with_suffix(&file, "-wal")]
            .map(|path| fs::metadata(path).ok().map(|found| (found.len(), found.modified().ok())))
    };
    // With no lock, only a read that no write has overlapped can be trusted.
    let undisturbed = (0..ATTEMPTS).find_map(|_| {
        let (before, outcome) = (written(), read());
        (written() == before).then_some(outcome)
    });
    match (undisturbed, fs::File::open(&file)) {
        (Some(Ok(connections)), _) => Ok(connections),
        (_, Err(cause)) => Err(ReadError::Unopened { file, cause }),
        (Some(Err(fault)), _) => Err(ReadError::Faulty { file, fault }),
        (None, _) => Err(ReadError::Changing { file }),
    }
}

/// A corrupt file that has been set aside, and may have taken history with it.
pub fn find_set_aside(state_dir: &Path) -> Option<PathBuf> {
    Folder::new(state_dir).places_aside().filter(|aside| aside.exists()).last()
}

/// Every file that the store may have.
pub fn files(state_dir: &Path) -> Vec<PathBuf> {
    let folder = Folder::new(state_dir);
    let databases = std::iter::once(folder.file()).chain(folder.places_aside());
    databases.flat_map(|database| SUFFIXES.map(|suffix| with_suffix(&database, suffix))).collect()
}
