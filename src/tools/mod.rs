//! The tools for a commissioning day, each in a folder of its own.

pub mod decode;
pub mod demo;
pub mod rehearse;
pub mod scan;
pub mod simulate;
