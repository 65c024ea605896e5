//! Plays NESO against any gateway. Nothing here shares logic with the bridge.

pub mod neso;
