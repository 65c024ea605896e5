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
pub(crate) mod testing;
mod tls;

pub use client::{Client, Event};
pub use driver::run;
pub use failure::{Failure, Fault, Refusal, Step};

/// The types of `proto/measurements.proto`.
pub mod proto {
    include!(concat!(env!("OUT_DIR"), "/measurements.rs"));
}
