//! The IEC 104 server that NESO connects to.

mod admission;
mod command;
mod driver;
mod encode;
mod event;
mod interrogation;
mod log;
mod server;
mod transfer;

pub use admission::{ConnectionId, is_allowed};
pub use driver::run;
pub use event::{Event, Reason};
pub use server::Server;

#[cfg(test)]
mod tests;
