//! Sources turn the traffic of stations into events for the point database.

pub mod iec60870;
pub mod status;
