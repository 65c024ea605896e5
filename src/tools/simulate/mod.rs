//! Simulated outstations, and the plant behind them.

pub mod outstation;
pub mod plant;
