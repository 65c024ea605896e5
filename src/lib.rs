//! The inside of the `opmeter` binary, exposed for its tests and benchmarks. It is not a stable API.
#![doc(hidden)]

pub mod cli;
pub mod host;
pub mod monitor;
pub mod points;
pub mod protocol;
pub mod record;
pub mod service;
pub mod site;
pub mod source;
pub mod tools;
pub mod uplink;
