//! NESO's operational metering, and its two transports.

pub mod hub;
pub mod iec104;
pub mod mqtt;
pub mod status;
