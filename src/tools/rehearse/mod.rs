//! Plays NESO against any gateway, and reports rule by rule. Nothing here shares logic with the bridge.

pub mod checks;
mod coverage;
mod error;
mod gaps;
pub mod inputs;
pub mod neso;
mod points;
mod recovery;
pub mod redact;
pub mod report;
pub mod session;
pub mod stage;
#[cfg(test)]
mod tests;

pub use error::Error;
