//! Why the site's outstations cannot be played.

use std::io;
use std::path::PathBuf;

use super::plant;
use crate::host::port::{Port, remedy};
use crate::monitor::control;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Plant(#[from] plant::Error),
    #[error("`{0}` has no backup channel; leave out --backup-serial")]
    NoBackup(String),
    #[error("the line of `{0}` is given two ports; name one")]
    TwoPorts(String),
    #[error("cannot make a state folder for the test: {0}")]
    StateFolder(io::Error),
    #[error(
        "a bridge is running on the site's own state_dir, {}, and would send simulated values as Good; \
         stop the bridge first",
        .0.display()
    )]
    BridgeRunning(PathBuf),
    #[error("cannot tell whether a bridge is running on {}, so nothing is played: {cause}", state_dir.display())]
    BridgeUnknown { state_dir: PathBuf, cause: control::Error },
    #[error("{0} is IEC 104, which cannot be played on a serial port")]
    NotSerial(Port),
    #[error("cannot open {port}: {cause}; {}", remedy(port, cause))]
    Open { port: Port, cause: io::Error },
    #[error("cannot listen on {address}: {cause}; stop what is using it, or change `tcp`")]
    Listen { address: String, cause: io::Error },
    #[error("cannot make a pseudo-terminal for {}: {cause}", path.display())]
    PseudoTerminal { path: PathBuf, cause: io::Error },
    #[error("{address} is lost: {cause}")]
    Lost { address: String, cause: io::Error },
    #[error(transparent)]
    Io(#[from] io::Error),
}
