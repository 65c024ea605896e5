//! Keeps outstations talking and turns their ASDUs into readings.

mod acquisition;
mod channels;
mod device;
mod driver;
mod freshness;
mod interrogation;
mod lateness;
mod line;
mod pace;
mod problem;
mod reading;
mod repeats;
mod routine;
mod station;
mod station_clock;
#[cfg(test)]
mod tests;
mod transport;
mod unpolled;

pub use acquisition::{Acquisition, SharedLine};
pub use driver::Driver;
pub use line::Line;

/// Of one station, in each table that is kept by address.
const MAX_ADDRESSES: usize = 65_536;
