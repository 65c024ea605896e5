//! Simulated plant, the real bridge and a stand-in for NESO, all on loopback.

mod error;
mod files;
pub mod plant;
pub mod signals;
mod stage;
pub mod story;
pub mod verdict;
pub mod words;

pub use error::Error;
pub use stage::{Audience, play};
