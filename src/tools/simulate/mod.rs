//! Simulated outstations, the plant behind them, and the lines on which they are played.

mod driver;
mod ends;
mod error;
mod options;
pub mod outstation;
pub mod plant;
mod stage;
mod state;

pub use ends::Endpoint;
pub use error::Error;
pub use options::Options;
pub use stage::{Audience, play};
pub use state::separate_folder;
