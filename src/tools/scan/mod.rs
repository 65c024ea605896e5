//! Finds outstations whose settings nobody wrote down. `Scan` does no I/O and reads no clock.
//!
//! `sweep` asks for link status until something answers. A `visit` then brings that link up, and puts the
//! interrogations that `questions` chooses, until the `evidence` shows the field widths and the points.

mod asked;
pub mod bridge;
pub mod driver;
mod error;
mod evidence;
mod hearing;
mod link;
pub mod listing;
mod notes;
mod options;
mod paste;
mod plan;
mod questions;
pub mod report;
mod search;
mod sweep;
mod target;
#[cfg(test)]
mod tests;
mod visit;
pub mod words;

pub use asked::Asked;
pub use error::Error;
pub use evidence::{Point, Station};
pub use options::{BAUDS, Options, PARITIES, all_widths};
pub use search::{Activity, Outcome, Progress, Scan};
pub use target::{Speed, Target};
pub use visit::Found;
