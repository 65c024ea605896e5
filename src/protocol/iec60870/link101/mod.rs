//! The IEC 101 link layer.

pub mod balanced;
pub mod primary;
pub mod secondary;
