//! Why a connection failed, in words that say what to check.

use std::{fmt, io};

use crate::host::clock::Timestamp;
use crate::host::lookup;
use crate::protocol::mqtt::{self, Refusal};

/// The steps of connecting, in their order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Step {
    NameLookup,
    Tcp,
    Tls,
    Certificate,
    Login,
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::NameLookup => "name lookup",
            Self::Tcp => "TCP",
            Self::Tls => "TLS",
            Self::Certificate => "certificate",
            Self::Login => "login",
        })
    }
}

/// What ended a connection, or an attempt at one.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Fault {
    #[error("no answer in time")]
    TimedOut,
    #[error("the server closed or reset the connection")]
    Closed,
    #[error("the connection was refused")]
    NotListening,
    #[error("{0}")]
    Io(String),
    #[error("earlier lookups have still not returned")]
    LookupsStuck,
    #[error("the server's certificate is untrusted: no CA that we trust has signed it")]
    Untrusted,
    #[error("the server's certificate expired at {0}")]
    Expired(Timestamp),
    #[error("the server's certificate is not valid until {0}")]
    NotYetValid(Timestamp),
    #[error("the server's certificate has the wrong name: it is for {0}")]
    WrongName(String),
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
    #[error("the server acknowledged nothing in the time allowed")]
    Unacknowledged,
    #[error("the bridge is stopping")]
    Stopped,
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        use io::ErrorKind::*;
        match error.kind() {
            TimedOut => Self::TimedOut,
            ConnectionRefused => Self::NotListening,
            ConnectionReset | ConnectionAborted | BrokenPipe | UnexpectedEof | WriteZero => Self::Closed,
            _ => Self::Io(error.to_string()),
        }
    }
}

impl From<mqtt::Error> for Fault {
    fn from(error: mqtt::Error) -> Self {
        match error {
            mqtt::Error::Refused(refusal) => Self::Refused(refusal),
            mqtt::Error::Dismissed(refusal) => Self::Dismissed(refusal),
            mqtt::Error::Unsuitable(how) => Self::Unsuitable(how),
            mqtt::Error::Protocol(what) => Self::Protocol(what),
            mqtt::Error::Unsendable(why) => Self::Unsendable(why),
        }
    }
}

/// An attempt to connect that failed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{step}: {fault}; check {}", self.what_to_check())]
pub struct Failure {
    pub step: Step,
    pub fault: Fault,
}

impl From<lookup::Error> for Failure {
    fn from(error: lookup::Error) -> Self {
        let fault = match error {
            lookup::Error::Stuck => Fault::LookupsStuck,
            lookup::Error::NoAddress => Fault::Io(error.to_string()),
            lookup::Error::Io(error) => error.into(),
        };
        Self::new(Step::NameLookup, fault)
    }
}

impl Failure {
    pub fn new(step: Step, fault: impl Into<Fault>) -> Self {
        Self { step, fault: fault.into() }
    }

    pub fn what_to_check(&self) -> &'static str {
        match (self.step, &self.fault) {
            (Step::NameLookup, _) => "the spelling of host, and this machine's DNS servers",
            (_, Fault::TimedOut | Fault::Closed) => {
                "that this site's public IP address is the one that NESO knows, and that no firewall blocks the port"
            }
            (Step::Tcp, Fault::NotListening) => "host and port, and that the server is running",
            (Step::Tcp, _) => "this machine's network connection and routes",
            (Step::Tls, _) => "that port is the server's TLS port, and that it offers TLS 1.2 with ECDHE",
            (_, Fault::Untrusted) => {
                "that ca_file holds the server's CA (leave it out for a public CA), and that no firewall intercepts TLS"
            }
            (_, Fault::Expired(_) | Fault::NotYetValid(_)) => {
                "this machine's clock; if that is right, tell the server's operator"
            }
            (_, Fault::WrongName(_)) => "that host is the server's own name, not an alias or an IP address",
            (Step::Certificate, _) => "that the server presents a server certificate, not that of its CA",
            (_, Fault::Refused(refusal)) if refusal.is_of_credentials() => {
                "the password, the Client ID in the CSV, and that nothing else is connected with that id"
            }
            (_, Fault::Refused(refusal)) if refusal.is_of_version() => {
                "version: try the other of 3.1.1 and 5.0"
            }
            (_, Fault::Protocol(_)) => "that host and port are those of an MQTT server",
            (_, Fault::Unsendable(_)) => "that password_file holds only the password",
            (Step::Login, _) => "the server's state and settings with its operator",
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_lookup_says_what_to_check() {
        assert_eq!(
            Failure::from(lookup::Error::Io(io::Error::other("not known"))).to_string(),
            "name lookup: not known; check the spelling of host, and this machine's DNS servers"
        );
        assert_eq!(Failure::from(lookup::Error::Io(io::ErrorKind::TimedOut.into())).fault, Fault::TimedOut);
    }
}
