//! Keeps outstations talking and turns their ASDUs into readings.

mod device;
mod driver;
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
