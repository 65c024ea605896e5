//! What ends an MQTT connection, as its packets tell it.

use std::fmt;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("the server refused the login: {0}")]
    Refused(Refusal),
    #[error("the server ended the session: {0}")]
    Dismissed(Refusal),
    #[error("the server {0}")]
    Unsuitable(&'static str),
    #[error("the server broke the MQTT protocol: {0}")]
    Protocol(String),
    #[error("a packet cannot be encoded: {0}")]
    Unsendable(String),
}

/// The reason code of a CONNACK or DISCONNECT. Those of 3.1.1 (1 to 5) and of 5.0 (from 0x80) do not overlap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Refusal(pub u8);

impl Refusal {
    /// Whether it is about who we are, so that trying again soon is unlikely to help.
    pub fn is_of_credentials(self) -> bool {
        matches!(self.0, 2 | 4 | 5 | 0x85..=0x87 | 0x8A | 0x8C)
    }

    pub fn is_of_version(self) -> bool {
        matches!(self.0, 1 | 0x84)
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let meaning = match self.0 {
            0 => "normal disconnection",
            1 | 0x84 => "unsupported MQTT version",
            2 | 0x85 => "client id not accepted",
            3 | 0x88 | 0x89 => "server unavailable",
            4 | 0x86 => "bad user name or password",
            5 | 0x87 => "not authorised",
            0x8A => "banned",
            0x8B => "server shutting down",
            0x8C => "bad authentication method",
            0x8D => "keep-alive timeout",
            0x8E => "another client connected with the same id",
            0x90 => "topic not accepted",
            0x95 => "packet too large",
            0x96 | 0x97 | 0x9F => "rate or quota exceeded",
            0x99 => "payload not accepted",
            0x9C | 0x9D => "use another server",
            _ => "other reason",
        };
        write!(f, "{meaning} (code {})", self.0)
    }
}
