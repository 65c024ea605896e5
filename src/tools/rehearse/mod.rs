//! Plays NESO against any gateway. Nothing here shares logic with the bridge.

pub(crate) mod checks;
pub(crate) mod coverage;
pub(crate) mod gaps;
pub(crate) mod inputs;
pub mod neso;
pub(crate) mod points;
pub(crate) mod recovery;
pub(crate) mod report;
pub(crate) mod session;
pub(crate) mod stage;
#[cfg(test)]
mod tests;
