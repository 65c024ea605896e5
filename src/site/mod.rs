//! TOML and CSV in, one validated `Site` out.

mod model;

pub use model::*;
