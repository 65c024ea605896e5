//! A simulated outstation. `Application` knows no link; `Outstation` puts it behind an unbalanced 101 link,
//! `Line` shares a wire among several, and `serve` moves the bytes.

mod application;
mod clock;
mod commands;
mod device;
mod driver;
mod events;
mod points;

pub use application::{Application, Settings};
pub use clock::StationClock;
pub use device::{Device, Line, Outstation};
pub use driver::{listen, serve};
pub use points::{Point, PointError, Reporting};

pub use crate::iec60870::link101::secondary::{Class, SingleCharacter};

#[cfg(test)]
mod tests;
