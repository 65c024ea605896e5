//! The control socket. A client sends one line of JSON, and reads lines of JSON until the bridge hangs up.

mod client;
mod protocol;
mod reply;
mod server;
mod socket;
#[cfg(test)]
mod tests;
mod trace;

pub use client::{Error, Trace, ask};
pub use protocol::{MAX_REASON, Request};

pub use protocol::RELOAD_TIME;
pub(super) use server::serve;
