//! FT1.2, the frame format of IEC 101.

use std::time::Duration;

use super::asdu::AsduBytes;

pub const SINGLE_CHARACTER: u8 = 0xe5;
/// The second single character, which some stations send for "no data".
pub const NEGATIVE_CHARACTER: u8 = 0xa2;
const FIXED_START: u8 = 0x10;
const VARIABLE_START: u8 = 0x68;
const END: u8 = 0x16;
pub const MAX_FRAME_LEN: usize = 261;

/// How long `octets` take at `baud`, at the 11 bits a character that the standard uses.
pub fn time_on_wire(octets: usize, baud: u32) -> Duration {
    Duration::from_micros(octets as u64 * 11_000_000 / u64::from(baud.max(1)))
}

/// The idle time that the standard puts between two frames after an error, which is 33 bits.
pub fn line_idle(baud: u32) -> Duration {
    time_on_wire(3, baud)
}

/// Octets in a link address. Only a balanced link may have none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum AddressSize {
    Zero = 0,
    One = 1,
    Two = 2,
}

impl AddressSize {
    pub fn octets(self) -> usize {
        self as usize
    }

    /// The longest ASDU that a frame can carry.
    pub fn max_asdu_len(self) -> usize {
        254 - self.octets()
    }
}

/// Function codes of frames from a primary station.
pub mod request {
    pub const RESET_LINK: u8 = 0;
    pub const RESET_PROCESS: u8 = 1;
    pub const TEST_LINK: u8 = 2;
    pub const USER_DATA: u8 = 3;
    pub const USER_DATA_NO_REPLY: u8 = 4;
    pub const LINK_STATUS: u8 = 9;
    pub const CLASS_1: u8 = 10;
    pub const CLASS_2: u8 = 11;
}

/// Function codes of frames from a secondary station.
pub mod reply {
    pub const ACK: u8 = 0;
    pub const BUSY: u8 = 1;
    pub const USER_DATA: u8 = 8;
    pub const NO_DATA: u8 = 9;
    pub const LINK_STATUS: u8 = 11;
    pub const NOT_FUNCTIONING: u8 = 14;
    pub const NOT_IMPLEMENTED: u8 = 15;
}

/// The control field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Control(pub u8);

impl Control {
    /// `fcb` is None for the services that are not counted (FCV 0).
    pub fn request(function: u8, fcb: Option<bool>) -> Self {
        Self(0x40 | fcb.map_or(0, |fcb| 0x10 | u8::from(fcb) << 5) | function & 0x0f)
    }

    pub fn reply(function: u8, acd: bool, dfc: bool) -> Self {
        Self(u8::from(acd) << 5 | u8::from(dfc) << 4 | function & 0x0f)
    }

    pub fn is_request(self) -> bool {
        self.0 & 0x40 != 0
    }

    pub fn function(self) -> u8 {
        self.0 & 0x0f
    }

    /// In a request: the frame count bit, if it is valid.
    pub fn fcb(self) -> Option<bool> {
        (self.0 & 0x10 != 0).then_some(self.0 & 0x20 != 0)
    }

    /// In a reply: class 1 data is waiting.
    pub fn acd(self) -> bool {
        self.0 & 0x20 != 0
    }

    /// In a reply: more user data may overflow the station.
    pub fn dfc(self) -> bool {
        self.0 & 0x10 != 0
    }
}

/// A frame with a checksum: of fixed length if `asdu` is empty, else of variable length.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Frame {
    pub control: Control,
    pub address: u16,
    pub asdu: AsduBytes,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum FrameError {
    #[error("the frame is cut short")]
    Incomplete,
    #[error("octet {offset} is {found:#04x}, which starts no frame")]
    Start { offset: usize, found: u8 },
    #[error("octet {offset} gives the length {found}, which is too short or differs from its copy")]
    Length { offset: usize, found: u8 },
    #[error("the checksum at octet {offset} is {found:#04x}, but the frame sums to {expected:#04x}")]
    Checksum { offset: usize, found: u8, expected: u8 },
    #[error("octet {offset} is {found:#04x}, where the frame should end with 0x16")]
    End { offset: usize, found: u8 },
}

fn checksum(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, byte| sum.wrapping_add(*byte))
}

impl Frame {
    pub fn fixed(control: Control, address: u16) -> Self {
        Self { control, address, asdu: AsduBytes::new() }
    }

    /// Appends the frame. Its ASDU must be within `size.max_asdu_len()`.
    pub fn encode(&self, size: AddressSize, out: &mut Vec<u8>) {
        if self.asdu.is_empty() {
            out.push(FIXED_START);
        } else {
            let length = (1 + size.octets() + self.asdu.len()) as u8;
            out.extend([VARIABLE_START, length, length, VARIABLE_START]);
        }
        let start = out.len();
        out.push(self.control.0);
        out.extend(self.address.to_le_bytes().into_iter().take(size.octets()));
        out.extend_from_slice(&self.asdu);
        out.extend([checksum(out.get(start..).unwrap_or_default()), END]);
    }

    /// Reads the frame at the start of `bytes`, and gives its length too.
    pub fn parse(bytes: &[u8], size: AddressSize) -> Result<(Self, usize), FrameError> {
        let at = |offset: usize| bytes.get(offset).copied().ok_or(FrameError::Incomplete);
        let link_len = 1 + size.octets();
        let (start, length) = match at(0)? {
            FIXED_START => (1, link_len),
            VARIABLE_START => match at(1)? {
                found if usize::from(found) < link_len => {
                    return Err(FrameError::Length { offset: 1, found });
                }
                length if at(2)? != length => return Err(FrameError::Length { offset: 2, found: at(2)? }),
                _ if at(3)? != VARIABLE_START => return Err(FrameError::Start { offset: 3, found: at(3)? }),
                length => (4, length.into()),
            },
            found => return Err(FrameError::Start { offset: 0, found }),
        };
        let end = start + length;
        let body = bytes.get(start..end).ok_or(FrameError::Incomplete)?;
        let (found, last, expected) = (at(end)?, at(end + 1)?, checksum(body));
        if last != END {
            return Err(FrameError::End { offset: end + 1, found: last });
        }
        if found != expected {
            return Err(FrameError::Checksum { offset: end, found, expected });
        }
        let address =
            body.iter().take(link_len).skip(1).rev().fold(0, |sum, &byte| sum << 8 | u16::from(byte));
        let asdu = body.get(link_len..).and_then(|asdu| asdu.try_into().ok()).unwrap_or_default();
        Ok((Self { control: Control(at(start)?), address, asdu }, end + 2))
    }
}

/// What a `FrameReader` found next.
#[derive(Clone, Debug, PartialEq, Eq)]
#[expect(
    clippy::large_enum_variant,
    reason = "a frame stays on the stack, so that reading allocates nothing"
)]
pub enum Received {
    Frame(Frame),
    /// E5 or A2. It has no checksum, so the caller must judge whether it is an answer or noise.
    SingleCharacter(u8),
    /// One octet was skipped, since no frame starts there.
    Noise(FrameError),
}

/// Finds frames in a stream that may hold noise and cut frames.
#[derive(Debug)]
pub struct FrameReader {
    size: AddressSize,
    buffer: Vec<u8>,
    read: usize,
    /// Octets before this index will get no continuation.
    abandoned: usize,
}

impl FrameReader {
    pub fn new(size: AddressSize) -> Self {
        Self { size, buffer: Vec::new(), read: 0, abandoned: 0 }
    }

    /// Call `poll` until it gives None after each push: less than one frame is then kept.
    pub fn push(&mut self, bytes: &[u8]) {
        self.buffer.drain(..self.read);
        self.abandoned = self.abandoned.saturating_sub(self.read);
        self.read = 0;
        self.buffer.extend_from_slice(bytes);
    }

    /// Whether octets are held that `poll` has not explained: after None, the start of a frame.
    pub fn has_partial(&self) -> bool {
        self.read < self.buffer.len()
    }

    /// Stops waiting for the rest of a cut frame, so that `poll` searches what it had swallowed.
    pub fn abandon_partial(&mut self) {
        self.abandoned = self.buffer.len();
    }

    pub fn clear(&mut self) {
        self.read = self.buffer.len();
    }

    pub fn poll(&mut self) -> Option<Received> {
        let rest = self.buffer.get(self.read..)?;
        let (received, length) = match (*rest.first()?, Frame::parse(rest, self.size)) {
            (octet @ (SINGLE_CHARACTER | NEGATIVE_CHARACTER), _) => (Received::SingleCharacter(octet), 1),
            (_, Ok((frame, length))) => (Received::Frame(frame), length),
            (_, Err(FrameError::Incomplete)) if self.read >= self.abandoned => return None,
            (_, Err(error)) => (Received::Noise(error), 1),
        };
        self.read += length;
        Some(received)
    }
}

#[cfg(test)]
mod tests;
