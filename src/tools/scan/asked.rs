//! What the user asked for, as far as the report and its advice depend on it.

use std::ops::RangeInclusive;

use crate::host::port::Port;

pub struct Asked {
    pub port: Port,
    /// The outstation's name in the TOML and CSV.
    pub name: String,
    /// To go on after the first station.
    pub all: bool,
    pub is_iec104_only: bool,
    /// Empty if none was named.
    pub common_addresses: Vec<RangeInclusive<u16>>,
}
