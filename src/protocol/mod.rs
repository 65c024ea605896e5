//! Codecs and sessions, in both roles.

pub mod iec60870;
pub mod mqtt;
