//! A simulated outstation. `Application` knows no link; a `Device` holds those of one link address, and
//! a `Port` leads to devices by any kind of link. `Outstation` and `Line` are the plain case of one unbalanced
//! line, whose bytes `serve` moves.

mod answers;
mod application;
mod changes;
mod clock;
mod commands;
mod device;
mod driver;
mod events;
mod habits;
mod journal;
mod points;
mod port;

pub use application::{Application, Settings};
pub use clock::StationClock;
pub use device::{Device, Line, Outstation, SharedDevice};
pub use driver::{listen, serve};
pub use habits::{Answering, Confirmation, Habits, Health};
pub use journal::{Journal, Report};
pub use points::{Point, PointError, Reporting};
pub use port::{BalancedPort, Iec104Port, Port, UnbalancedPort};

pub use crate::protocol::iec60870::link101::secondary::{Class, SingleCharacter};

#[cfg(test)]
mod tests;
