//! The three frame formats, and how a TCP stream is cut into them.

use std::fmt;

use arrayvec::ArrayVec;

const START: u8 = 0x68;
const CONTROL_LEN: usize = 4;
/// The length octet goes up to 253, and counts the control field.
pub const MAX_ASDU_LEN: usize = 249;
/// A whole frame, with its start and length octets.
pub const MAX_APDU_LEN: usize = 2 + CONTROL_LEN + MAX_ASDU_LEN;
pub const SEQUENCE_MODULUS: u16 = 32_768;

/// The function of a U-frame, as its first control octet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Control {
    StartAct = 0x07,
    StartCon = 0x0b,
    StopAct = 0x13,
    StopCon = 0x23,
    TestAct = 0x43,
    TestCon = 0x83,
}

impl Control {
    const ALL: [Self; 6] =
        [Self::StartAct, Self::StartCon, Self::StopAct, Self::StopCon, Self::TestAct, Self::TestCon];
}

impl fmt::Display for Control {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::StartAct => "STARTDT act",
            Self::StartCon => "STARTDT con",
            Self::StopAct => "STOPDT act",
            Self::StopCon => "STOPDT con",
            Self::TestAct => "TESTFR act",
            Self::TestCon => "TESTFR con",
        })
    }
}

/// One frame. `send` is its own number, N(S); `receive` is the next one that its sender expects, N(R).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Apdu<'a> {
    Information { send: u16, receive: u16, asdu: &'a [u8] },
    Supervisory { receive: u16 },
    Control(Control),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum FrameError {
    #[error("a frame starts with 0x{0:02x} instead of 0x68: check that the other end speaks IEC 104")]
    Start(u8),
    #[error("a frame gives its length as {0}, outside 4 to 253")]
    Length(u8),
    #[error("control field {control:02x?} with length {length} is not an I-, S- or U-frame")]
    Control { control: [u8; CONTROL_LEN], length: u8 },
}

impl<'a> Apdu<'a> {
    /// The frame at the front of `bytes` and the octets that it takes, or None if it is not all there yet.
    #[inline]
    pub fn parse(bytes: &'a [u8]) -> Result<Option<(Self, usize)>, FrameError> {
        let (length, rest) = match *bytes {
            [] | [START] => return Ok(None),
            [START, length @ 4..=253, ref rest @ ..] => (length, rest),
            [START, length, ..] => return Err(FrameError::Length(length)),
            [other, ..] => return Err(FrameError::Start(other)),
        };
        let Some((&control, asdu)) = rest.get(..length.into()).and_then(<[u8]>::split_first_chunk) else {
            return Ok(None);
        };
        let number = |low, high| u16::from_le_bytes([low, high]) >> 1;
        let apdu = match (control, asdu) {
            ([a, b, c, d], [_, ..]) if (a | c) & 1 == 0 => {
                Some(Self::Information { send: number(a, b), receive: number(c, d), asdu })
            }
            ([1, 0, c, d], []) if c & 1 == 0 => Some(Self::Supervisory { receive: number(c, d) }),
            ([octet, 0, 0, 0], []) => {
                Control::ALL.into_iter().find(|&function| function as u8 == octet).map(Self::Control)
            }
            _ => None,
        };
        Ok(Some((apdu.ok_or(FrameError::Control { control, length })?, 2 + usize::from(length))))
    }

    /// Appends the frame. The caller keeps an ASDU within `MAX_ASDU_LEN`; more would not fit, and is cut.
    #[inline]
    pub fn write(self, out: &mut Vec<u8>) {
        let (first, second, asdu) = match self {
            Self::Information { send, receive, asdu } => {
                (send << 1, receive << 1, asdu.get(..MAX_ASDU_LEN).unwrap_or(asdu))
            }
            Self::Supervisory { receive } => (1, receive << 1, [].as_slice()),
            Self::Control(function) => (function as u16, 0, [].as_slice()),
        };
        let ([a, b], [c, d]) = (first.to_le_bytes(), second.to_le_bytes());
        out.extend_from_slice(&[START, (CONTROL_LEN + asdu.len()) as u8, a, b, c, d]);
        out.extend_from_slice(asdu);
    }
}

/// Holds the start of a frame until the rest arrives. Whole frames are read in place.
#[derive(Debug, Default)]
pub struct ApduReader {
    partial: ArrayVec<u8, MAX_APDU_LEN>,
}

impl ApduReader {
    /// Hands each frame that `bytes` completes to `handle`. After an error the stream has no meaning.
    pub fn read<E: From<FrameError>>(
        &mut self,
        mut bytes: &[u8],
        mut handle: impl FnMut(Apdu<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        let held = self.partial.len();
        if held > 0 {
            self.hold(bytes);
            let Some((apdu, length)) = Apdu::parse(&self.partial)? else { return Ok(()) };
            handle(apdu)?;
            self.partial.clear();
            bytes = bytes.get(length.saturating_sub(held)..).unwrap_or_default();
        }
        while let Some((apdu, length)) = Apdu::parse(bytes)? {
            handle(apdu)?;
            bytes = bytes.get(length..).unwrap_or_default();
        }
        self.hold(bytes);
        Ok(())
    }

    fn hold(&mut self, bytes: &[u8]) {
        self.partial.extend(bytes.iter().copied().take(self.partial.remaining_capacity()));
    }
}

#[cfg(test)]
mod tests;
