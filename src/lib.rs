//! The inside of the `opmeter` binary, exposed for its tests and benchmarks. It is not a stable API.
#![doc(hidden)]

pub mod acquire;
pub mod boot;
pub mod cli;
pub mod clock;
pub mod explain;
pub mod hub;
pub mod iec60870;
pub mod logging;
pub mod metering;
pub mod monitor;
pub mod scan;
pub mod service;
pub mod site;
pub mod stability;
pub mod status;
pub mod store;
pub mod tap;
pub mod testbed;
pub mod text;
pub mod uplink;
