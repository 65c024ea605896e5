//! Why a rehearsal cannot begin.

use std::io;
use std::net::SocketAddr;
use std::path::PathBuf;

use super::inputs::{ListError, PasswordError};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("nothing was rehearsed; give the data-exchange CSV that NESO has")]
    NoList,
    #[error("{}: {problem}", path.display())]
    List { path: PathBuf, problem: ListError },
    #[error(transparent)]
    Password(#[from] PasswordError),
    #[error("cannot start: {0}")]
    Runtime(io::Error),
    #[error("cannot catch signals: {0}")]
    Signals(io::Error),
    #[error("cannot find {gateway}: {cause}")]
    Lookup { gateway: String, cause: io::Error },
    #[error("{0} has no address")]
    NoAddress(String),
    #[error("the certificate needs a name: add --name HOST")]
    NoName,
    #[error("cannot listen on {address}: {cause}; give --mqtt another port or address")]
    Listen { address: SocketAddr, cause: io::Error },
    #[error(transparent)]
    Certificate(Box<dyn std::error::Error>),
    #[error("cannot write {path:?}: {cause}; give {flag} another file")]
    Unwritable { flag: &'static str, path: PathBuf, cause: io::Error },
}
