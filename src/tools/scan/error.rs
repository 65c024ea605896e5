//! Why a scan cannot begin.

use std::io;

use crate::host::port::{Port, remedy};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("cannot tell whether the bridge is using {port}: {reason}")]
    BridgeUnknown { port: Port, reason: String },
    #[error(
        "the running bridge uses {port} for `{outstation}`, and a scan would knock it off the line; stop the bridge first"
    )]
    InUse { port: Port, outstation: String },
    #[error("cannot start: {0}")]
    Runtime(io::Error),
    #[error("cannot listen for signals: {0}")]
    Signals(io::Error),
    #[error("cannot open {port}: {cause}; {}", remedy(port, cause))]
    Open { port: Port, cause: io::Error },
}
