//! Why a command that has no engine of its own cannot go on.

use std::io;
use std::path::PathBuf;

use crate::monitor::control;
use crate::record::stability::UnknownUplink;
use crate::record::store::ReadError;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// As `status` words it.
    #[error("{0}")]
    NoBridge(String),
    #[error(transparent)]
    Control(#[from] control::Error),
    #[error("{0}. The change may still have been made: `opmeter override list` will show")]
    Unconfirmed(control::Error),
    #[error("the override is in force, but would not survive a restart: {0}")]
    SetUnsaved(String),
    #[error("the override is cleared, but could return after a restart: {0}")]
    ClearUnsaved(String),
    #[error("there is no verdict, because the history cannot be read from {0}")]
    History(#[from] ReadError),
    #[error(transparent)]
    Uplink(#[from] UnknownUplink),
    #[error("cannot watch for Ctrl-C: {0}")]
    Signals(io::Error),
    #[error("cannot understand the bridge's field widths. Use the opmeter that it runs")]
    Widths,
    #[error("\"{text}\" is neither hex nor a file that can be read: {cause}")]
    NoInput { text: String, cause: io::Error },
    #[error("decode reads one file; join several with `cat`")]
    SeveralFiles,
    #[error("cannot write {}: {cause}", path.display())]
    Write { path: PathBuf, cause: io::Error },
    #[error(transparent)]
    Page(#[from] askama::Error),
    #[error(transparent)]
    Table(io::Error),
}

/// Why an option's value is refused.
#[derive(Debug, thiserror::Error)]
pub enum ValueError {
    #[error("give at most {0} characters")]
    TooLong(usize),
    #[error("give a time from {fewest_seconds}s to 48h with its unit, such as 90s or 2h")]
    RehearsalTime { fewest_seconds: u64 },
    #[error("write an address from {least} to 65534, or a range like 1-40")]
    Addresses { least: u16 },
}
