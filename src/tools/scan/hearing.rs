//! What came from a line whose link address size is not yet known.

use std::collections::VecDeque;

use crate::protocol::iec60870::ft12::{AddressSize, Frame, NEGATIVE_CHARACTER, SINGLE_CHARACTER};

/// A terminal server may give an echo back several requests late.
const REMEMBERED: usize = 32;

/// Frames of ours that a two-wire adapter may yet give back.
#[derive(Debug, Default)]
pub struct Echoes(VecDeque<Vec<u8>>);

impl Echoes {
    pub fn expect(&mut self, sent: &[u8]) {
        if self.0.len() == REMEMBERED {
            self.0.pop_front();
        }
        self.0.push_back(sent.to_vec());
    }

    /// The length of the echo that `bytes` start with. Each frame is echoed once: a second copy is a station's.
    pub fn take(&mut self, bytes: &[u8]) -> Option<usize> {
        let index = self.0.iter().position(|sent| bytes.starts_with(sent))?;
        self.0.remove(index).map(|sent| sent.len())
    }
}

#[derive(Debug, Default)]
pub struct Heard {
    /// Those with no ASDU, since no other shows the size of its address.
    pub frames: Vec<(Frame, AddressSize)>,
    pub echoed: bool,
    /// Octets in no frame.
    pub stray: Vec<u8>,
}

impl Heard {
    pub fn read(mut bytes: &[u8], echoes: &mut Echoes) -> Self {
        let mut heard = Self::default();
        while let Some(&first) = bytes.first() {
            // The widest first: link 11's status, 10 0B 0B 16 16, starts with a whole frame that has no address.
            let frame = [AddressSize::Two, AddressSize::One, AddressSize::Zero]
                .into_iter()
                .find_map(|size| Some((Frame::parse(bytes, size).ok()?, size)));
            let length = if let Some(length) = echoes.take(bytes) {
                heard.echoed = true;
                length
            } else if let Some(((frame, length), size)) = frame {
                heard.frames.extend(frame.asdu.is_empty().then_some((frame, size)));
                length
            } else {
                heard.stray.push(first);
                1
            };
            bytes = bytes.get(length..).unwrap_or_default();
        }
        heard
    }

    pub fn is_single_character(&self) -> bool {
        matches!(self.stray[..], [SINGLE_CHARACTER | NEGATIVE_CHARACTER])
    }
}
