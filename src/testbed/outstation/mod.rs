//! A simulated outstation.
