//! Explains IEC 101 and 104 traffic to a person or a script, for `decode` and `trace`. No I/O and no clock.

mod asdu;
mod decoder;
mod dump;
mod fits;
mod frame;
mod framer;
mod given;
pub mod hex;
mod names;
mod octets;
pub mod pcap;
mod problem;
mod sizes;
#[cfg(test)]
mod tests;
mod text;
mod tracer;
mod values;

pub use decoder::{Decoder, Options};
pub use frame::{Direction, Frame, Protocol};
pub use given::Given;
pub use sizes::Sizes;
pub use tracer::{Seen, Tracer};
