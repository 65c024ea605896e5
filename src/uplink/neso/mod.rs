//! NESO's operational metering: a view of the point database, and its two transports.

pub mod hub;
pub mod iec104;
pub mod mqtt;
pub mod status;
#[cfg(test)]
pub mod testing;
mod view;

pub use view::RowDefinition;
pub use view::{Outbox, OutboxId, OutboxSpec, Report, View};
