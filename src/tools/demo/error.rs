//! Why the demo reached no verdict.

use std::io;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(
        "cannot write the demo's site in {folder:?}: {cause}. Set TMPDIR to a folder that you can write to"
    )]
    Folder { folder: std::path::PathBuf, cause: io::Error },
    #[error("cannot use a port on 127.0.0.1: {0}")]
    Loopback(io::Error),
    #[error("cannot print: {0}")]
    Output(io::Error),
    #[error("the demo cannot run: {0}")]
    Setup(String),
}

impl Error {
    pub fn setup(cause: impl std::fmt::Display) -> Self {
        Self::Setup(cause.to_string())
    }
}
