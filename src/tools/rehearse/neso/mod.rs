//! The stand-in for NESO: an MQTT server and an IEC 104 client that judge a gateway rule by rule.
//!
//! It knows only what NESO knows: the declared points, and the client id or CASDU. [`MqttServer`] and
//! [`Iec104Client`] do no I/O and read no clock; [`StandIn`] runs either on real sockets.
//!
//! Where NESO would discard a message, the stand-in records the breach and reads on, so that one fault does
//! not also show as silence.

mod driver;
mod iec104;
mod judge;
mod mqtt;
mod point;
mod rule;
#[cfg(test)]
pub(crate) mod testing;

pub use driver::{Identity, IdentityError, StandIn};
pub use iec104::Iec104Client;
pub use judge::{Event, Judge};
pub use mqtt::{ConnectionId, MqttServer};
pub use point::{Kind, Point, Quality, Received};
pub use rule::{Breach, Outcome, Protocol, Rule};
