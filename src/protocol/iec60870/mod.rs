//! IEC 60870-5-101 and -104, with no I/O and no clock.

pub mod asdu;
pub mod controlled;
pub mod controlling;
pub mod ft12;
pub mod link101;
pub mod session104;
pub mod time;
pub mod timers;
