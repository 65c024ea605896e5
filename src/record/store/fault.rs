//! Why the store cannot save, in words that say what to do.

use std::io;

use rusqlite::ErrorCode;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Fault {
    #[error("another bridge has taken this state_dir; stop one of them")]
    InUse,
    #[error("the folder cannot be made or opened ({0}); check state_dir and who may write there")]
    Folder(String),
    #[error("the disk is full; free some space")]
    Full,
    #[error("the disk is slow to answer; check it")]
    Slow,
    #[error("another program holds the file locked; close that program")]
    Locked,
    #[error("the file is read-only or cannot be opened; let the bridge's user write to it and to its folder")]
    ReadOnly,
    #[error("the file is corrupt ({0}); move it away, and check the disk")]
    Corrupt(String),
    #[error(
        "the file has format {0}, from a newer opmeter, and is left untouched; run that version, or move the file \
         away"
    )]
    Newer(i64),
    #[error(
        "the file is another program's database, and is left untouched; move it away, or change state_dir"
    )]
    Foreign,
    #[error("{0}; check the disk and its free space")]
    Io(String),
}

impl From<rusqlite::Error> for Fault {
    fn from(error: rusqlite::Error) -> Self {
        match error.sqlite_error_code() {
            Some(ErrorCode::DiskFull) => Self::Full,
            Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => Self::Locked,
            Some(ErrorCode::ReadOnly | ErrorCode::CannotOpen | ErrorCode::PermissionDenied) => Self::ReadOnly,
            Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase) => Self::Corrupt(error.to_string()),
            _ => Self::Io(error.to_string()),
        }
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        Self::Io(error.to_string())
    }
}
