//! The MQTT uplink. [`Client`] decides everything and touches nothing; [`run`] gives it sockets and the time.

mod backoff;
mod client;
mod dial;
mod driver;
mod failure;
mod payload;
mod selection;
mod session;
#[cfg(test)]
mod testing;
mod tls;

pub use client::{Client, Event};
pub use driver::run;
pub use failure::{Failure, Fault, Step};

pub use crate::protocol::mqtt::Refusal;

/// The types of `proto/measurements.proto`.
pub mod proto {
    include!(concat!(env!("OUT_DIR"), "/measurements.rs"));
}
