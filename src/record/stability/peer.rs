//! Whom a connection was with. Time with a bench broker says nothing of NESO's (D16).

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::host::clock::Timestamp;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Protocol {
    #[default]
    Mqtt,
    Iec104,
}

impl Protocol {
    /// As the TOML file and the store spell it.
    pub fn key(self) -> &'static str {
        match self {
            Self::Mqtt => "mqtt",
            Self::Iec104 => "iec104",
        }
    }
}

/// The MQTT server or the IEC 104 client. The JSON calls it `far_end`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Peer {
    pub protocol: Protocol,
    /// The MQTT server. On IEC 104 it is the client's address, so settings alone have none.
    pub host: Option<String>,
    /// The server's, which on IEC 104 is ours.
    pub port: u16,
    /// Also the number in the client id (M3).
    pub casdu: u16,
}

impl fmt::Display for Peer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { protocol, host, port, casdu } = self;
        match (protocol, host) {
            (Protocol::Mqtt, _) => {
                write!(f, "MQTT server {} port {port}, as rtu{casdu}", host.as_deref().unwrap_or_default())
            }
            (Protocol::Iec104, Some(host)) => {
                write!(f, "IEC 104 client {host} on port {port}, as CASDU {casdu}")
            }
            (Protocol::Iec104, None) => write!(f, "IEC 104 clients on port {port}, as CASDU {casdu}"),
        }
    }
}

/// From the start of the first connection with one peer to the end of the last.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Contact {
    pub far_end: Peer,
    pub counts: bool,
    pub first: Timestamp,
    pub last: Timestamp,
}
