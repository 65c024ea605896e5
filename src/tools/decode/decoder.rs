//! From pasted text to explained frames.

use std::collections::BTreeMap;

use super::fits::Fits;
use super::framer::{Format, Framer};
use super::hex::{self, Piece};
use super::problem::Problem;
use super::{Direction, Frame, Protocol, Sizes};
use crate::protocol::iec60870::asdu::Widths;

#[derive(Clone, Debug)]
pub struct Options {
    /// None to tell from each frame.
    pub protocol: Option<Protocol>,
    /// Each line is one ASDU with no frame around it.
    pub is_bare: bool,
    /// Of 101 frames and bare ASDUs; of 104 frames only if `protocol` says 104.
    pub sizes: Sizes,
    /// The user chose them, so a trace's own widths do not replace them.
    pub are_sizes_given: bool,
    /// To name in hints.
    pub profiles: Vec<(&'static str, Sizes)>,
}

#[derive(Debug)]
pub struct Decoder {
    options: Options,
    hex: hex::Reader,
    framers: BTreeMap<Option<Direction>, Framer>,
    fits: Fits,
}

impl Decoder {
    pub fn new(options: Options) -> Self {
        let fits = Fits::new(options.profiles.clone());
        Self { options, hex: hex::Reader::default(), framers: BTreeMap::new(), fits }
    }

    /// The frames that `text` completes. A line that is not hex gives a bad frame with no octets.
    pub fn push(&mut self, text: &[u8]) -> Vec<Frame> {
        self.hex.push(text).into_iter().flat_map(|piece| self.take(piece)).collect()
    }

    /// The input is not text, so there is no use in more of it.
    pub fn has_given_up(&self) -> bool {
        self.hex.has_given_up
    }

    pub fn finish(mut self) -> Vec<Frame> {
        let mut frames = self.hex.finish().map(|piece| self.take(piece)).unwrap_or_default();
        frames.extend(self.flush());
        frames
    }

    fn take(&mut self, (line, piece): (u64, Piece)) -> Vec<Frame> {
        let line = Some(line);
        match piece {
            Piece::Octets { direction, octets } if self.options.is_bare => {
                let frame = Frame { line, direction, ..Frame::bare(&octets, self.options.sizes.widths) };
                vec![Frame { hint: self.fits.learn(&frame, self.options.sizes), ..frame }]
            }
            Piece::Octets { direction, octets } => {
                self.framers.entry(direction).or_default().push(line, &octets);
                self.drain(direction, false)
            }
            Piece::Widths(_) if self.options.are_sizes_given => Vec::new(),
            Piece::Widths(sizes) => {
                let frames = self.flush();
                self.options.sizes = sizes;
                frames
            }
            // No frame is joined across the gap.
            Piece::Unreadable(message) => {
                let mut frames = self.flush();
                frames.push(Frame { line, ..Frame::bad(None, &[], Problem::new(0, message)) });
                frames
            }
        }
    }

    fn flush(&mut self) -> Vec<Frame> {
        let directions: Vec<_> = self.framers.keys().copied().collect();
        let mut frames: Vec<_> = directions.into_iter().flat_map(|each| self.drain(each, true)).collect();
        frames.sort_by_key(|frame| frame.line);
        frames
    }

    fn drain(&mut self, direction: Option<Direction>, is_end: bool) -> Vec<Frame> {
        let Options { protocol, sizes, .. } = self.options;
        let iec104 = if protocol == Some(Protocol::Iec104) { sizes.widths } else { Widths::IEC104 };
        let format = Format { protocol, iec101: sizes, iec104 };
        let framer = self.framers.entry(direction).or_default();
        let explain = |frame: Frame| {
            let is_101 = frame.protocol == Some(Protocol::Iec101);
            let hint = is_101.then(|| self.fits.learn(&frame, sizes)).flatten();
            Frame { direction, hint, ..frame }
        };
        std::iter::from_fn(|| framer.next(format, is_end)).map(explain).collect()
    }
}
