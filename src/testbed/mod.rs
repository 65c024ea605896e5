//! The simulated outstation and the stand-in for NESO. Nothing here shares logic with `metering`.

pub mod neso;
pub mod outstation;
pub mod plant;
