//! One explained frame. Its fields are the JSON.

use serde::{Serialize, Serializer};

use super::asdu::{self, Asdu};
use super::octets::spaced;
use super::problem::Problem;
use super::{Sizes, names};
use crate::host::clock::Timestamp;
use crate::protocol::iec60870::asdu::Widths;
use crate::protocol::iec60870::ft12;
use crate::protocol::iec60870::session104::Apdu;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub enum Direction {
    #[serde(rename = "M")]
    Master,
    #[serde(rename = "S")]
    Station,
    /// The two ways of a log that does not say which end is the master.
    #[serde(rename = ">")]
    Out,
    #[serde(rename = "<")]
    In,
}

impl Direction {
    pub(super) fn from_mark(mark: &str) -> Option<Self> {
        Some(match mark.trim_matches(['[', ']', '(', ')']).to_ascii_lowercase().as_str() {
            "m" => Self::Master,
            "s" => Self::Station,
            ">" | "->" | "-->" | ">>" | ">>>" | "tx" | "send" | "sent" | "out" => Self::Out,
            "<" | "<-" | "<--" | "<<" | "<<<" | "rx" | "rcvd" | "recv" | "received" | "in" => Self::In,
            _ => return None,
        })
    }

    pub(super) fn mark(self) -> char {
        match self {
            Self::Master => 'M',
            Self::Station => 'S',
            Self::Out => '>',
            Self::In => '<',
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Protocol {
    Iec101,
    Iec104,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Frame {
    /// Of the input, where the frame starts.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub line: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time: Option<Timestamp>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub channel: Option<&'static str>,
    pub direction: Option<Direction>,
    pub protocol: Option<Protocol>,
    #[serde(rename = "hex", serialize_with = "as_hex")]
    pub octets: Vec<u8>,
    pub link: Option<Link>,
    pub asdu: Option<Asdu>,
    pub error: Option<Problem>,
    pub hint: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Link {
    Primary { function: u8, name: &'static str, address: u16, fcb: Option<bool> },
    Secondary { function: u8, name: &'static str, address: u16, acd: bool, dfc: bool },
    SingleCharacter,
    NegativeCharacter,
    Information { send: u16, receive: u16 },
    Supervisory { receive: u16 },
    Unnumbered { name: String },
}

fn as_hex<S: Serializer>(octets: &[u8], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&spaced(octets))
}

impl Frame {
    pub(super) fn bad(protocol: Option<Protocol>, octets: &[u8], problem: Problem) -> Self {
        Self { protocol, octets: octets.to_vec(), error: Some(problem), ..Self::default() }
    }

    pub(super) fn good(protocol: Protocol, octets: &[u8], link: Link) -> Self {
        Self { protocol: Some(protocol), octets: octets.to_vec(), link: Some(link), ..Self::default() }
    }

    pub(super) fn bare(octets: &[u8], widths: Widths) -> Self {
        Self { octets: octets.to_vec(), ..Self::default() }.with_asdu(0, octets, widths)
    }

    pub(super) fn iec101(octets: &[u8], frame: &ft12::Frame, sizes: Sizes) -> Self {
        let ft12::Frame { control, address, ref asdu } = *frame;
        let function = control.function();
        let link = if control.is_request() {
            Link::Primary { function, name: names::request(function), address, fcb: control.fcb() }
        } else {
            let (acd, dfc) = (control.acd(), control.dfc());
            Link::Secondary { function, name: names::reply(function), address, acd, dfc }
        };
        let frame = Self::good(Protocol::Iec101, octets, link);
        if asdu.is_empty() { frame } else { frame.with_asdu(5 + sizes.link.octets(), asdu, sizes.widths) }
    }

    pub(super) fn iec104(octets: &[u8], apdu: Apdu<'_>, widths: Widths) -> Self {
        let with = |link| Self::good(Protocol::Iec104, octets, link);
        match apdu {
            Apdu::Information { send, receive, asdu } => {
                with(Link::Information { send, receive }).with_asdu(6, asdu, widths)
            }
            Apdu::Supervisory { receive } => with(Link::Supervisory { receive }),
            Apdu::Control(function) => with(Link::Unnumbered { name: function.to_string() }),
        }
    }

    fn with_asdu(self, start: usize, octets: &[u8], widths: Widths) -> Self {
        let (asdu, problem) = asdu::explain(octets, widths);
        let error = problem.map(|problem| Problem { offset: start + problem.offset, ..problem });
        Self { asdu, error, ..self }
    }

    pub(super) fn link_address(&self) -> Option<u16> {
        match self.link {
            Some(Link::Primary { address, .. } | Link::Secondary { address, .. }) => Some(address),
            _ => None,
        }
    }
}
