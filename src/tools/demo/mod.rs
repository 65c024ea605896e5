//! Simulated plant, the real bridge and a stand-in for NESO, all on loopback.

pub(crate) mod files;
pub(crate) mod plant;
pub(crate) mod signals;
pub(crate) mod stage;
pub(crate) mod story;
pub(crate) mod verdict;
