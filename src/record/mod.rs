//! What outlives the process.

pub mod stability;
pub mod store;
