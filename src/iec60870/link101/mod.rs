//! The IEC 101 link layer.

pub mod primary;
pub mod secondary;
