//! What the bridge needs of its host: clocks, serial ports and sockets, name lookup, and the log.

pub mod alarm;
pub mod boot;
pub mod clock;
pub mod dial;
pub mod log;
pub mod lookup;
pub mod port;
pub mod sync;
pub mod tap;
pub mod text;
