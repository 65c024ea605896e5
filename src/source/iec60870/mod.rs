//! Keeps IEC 60870-5-101 and -104 outstations talking, and turns their ASDUs into events for the point database.

mod acquisition;
mod channels;
mod device;
mod driver;
mod line;
mod problem;
mod reading;
mod routine;
mod station;
mod station_clock;
#[cfg(test)]
mod tests;

pub use acquisition::{Acquisition, SharedLine};
pub use driver::Driver;
pub use line::Line;
pub use reading::interpret;
