//! Turns reports into NESO's wire formats.

pub mod iec104;
pub mod mqtt;
