//! Keeps outstations talking and turns their ASDUs into readings.

mod device;
mod driver;
mod freshness;
mod interrogation;
mod line;
mod port;
mod reading;
mod station;
mod station_clock;
#[cfg(test)]
mod tests;

pub use driver::run;
pub use line::Line;

/// Of one station, in each table that is kept by address.
const MAX_ADDRESSES: usize = 65_536;
