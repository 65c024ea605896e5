//! Simulated outstations, and the plant behind them.

pub(crate) mod driver;
pub(crate) mod ends;
pub mod outstation;
pub mod plant;
pub(crate) mod state;
