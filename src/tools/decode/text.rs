//! A frame for a person. All but the octets is comment, so that `decode` can read the text again.

use std::fmt::{self, Display, Formatter};

use super::asdu::Asdu;
use super::frame::{Frame, Link};
use super::octets::spaced;
use super::problem::Problem;
use super::values::Object;
use crate::host::text::printable;

/// A frame of up to this many octets has its meaning on the same line.
const SHORT: usize = 6;

impl Display for Frame {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let time = self.time.map(|time| format!("{time} ")).unwrap_or_default();
        let mark = self.direction.map_or(' ', |direction| direction.mark());
        let (label, hex) = (format!("{time}{mark} "), spaced(&self.octets));
        let channel = if self.channel == Some("backup") { " (backup channel)" } else { "" };
        match &self.link {
            Some(link) if self.octets.len() <= SHORT => writeln!(f, "{label}{hex:17}  # {link}{channel}")?,
            _ if self.octets.is_empty() => {}
            link => {
                writeln!(f, "{label}{hex}")?;
                if let Some(Problem { offset, .. }) = self.error {
                    writeln!(f, "#{:1$}^^", "", label.len() - 1 + 3 * offset)?;
                }
                link.iter().try_for_each(|link| writeln!(f, "  # {link}{channel}"))?;
            }
        }
        if let Some(asdu) = &self.asdu {
            writeln!(f, "  # {asdu}")?;
            asdu.objects.iter().try_for_each(|object| writeln!(f, "  #   {object}"))?;
        }
        if let Some(Problem { message, .. }) = &self.error {
            let place = self.line.map(|line| format!(" at line {line}")).unwrap_or_default();
            writeln!(f, "  # BAD{place}{channel}: {}", printable(message))?;
        }
        self.hint.iter().try_for_each(|hint| writeln!(f, "  # {hint}"))
    }
}

fn flag(is_set: bool, text: &str) -> &str {
    if is_set { text } else { "" }
}

impl Display for Link {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Primary { name, address, fcb, .. } => {
                write!(f, "101 link {address}: {name}")?;
                fcb.map_or(Ok(()), |fcb| write!(f, ", FCB {}", u8::from(fcb)))
            }
            Self::Secondary { name, address, acd, dfc, .. } => {
                let (acd, dfc) = (flag(acd, ", ACD (class 1 waits)"), flag(dfc, ", DFC (send no more)"));
                write!(f, "101 link {address}: {name}{acd}{dfc}")
            }
            Self::NegativeCharacter => write!(f, "101 single character A2: NACK, or no data"),
            Self::SingleCharacter => write!(f, "101 single character: ACK, or no data"),
            Self::Information { send, receive } => write!(f, "104 I-frame: send {send}, receive {receive}"),
            Self::Supervisory { receive } => write!(f, "104 S-frame: receive {receive}"),
            Self::Unnumbered { ref name } => write!(f, "104 U-frame: {name}"),
        }
    }
}

impl Display for Asdu {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self { type_id, description, cause, common_address, originator, .. } = self;
        let name = self.name.map(|name| format!(" {name}")).unwrap_or_default();
        let cause_name = self.cause_name.as_deref().unwrap_or("not standard");
        write!(f, "type {type_id}{name} ({description}), cause {cause} ({cause_name})")?;
        write!(f, "{}{}", flag(self.negative, ", NEGATIVE"), flag(self.test, ", TEST"))?;
        write!(f, ", common address {common_address}")?;
        if *originator == 0 { Ok(()) } else { write!(f, ", originator {originator}") }
    }
}

impl Display for Object {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "IOA {}", self.address)?;
        match &self.value {
            serde_json::Value::Null => {}
            serde_json::Value::String(text) => write!(f, " = {text}")?,
            number => write!(f, " = {number}")?,
        }
        self.detail.iter().try_for_each(|detail| write!(f, " ({detail})"))?;
        self.quality.iter().try_for_each(|flag| write!(f, " {}", flag.to_uppercase()))?;
        self.time.iter().try_for_each(|time| write!(f, " at {time}"))
    }
}
