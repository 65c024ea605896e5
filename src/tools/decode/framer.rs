//! Cuts one direction's octets into frames, good and bad. Every octet ends up in exactly one.

use super::Sizes;
use super::frame::{Frame, Link, Protocol};
use super::problem::Problem;
use crate::protocol::iec60870::asdu::Widths;
use crate::protocol::iec60870::ft12::{
    self, FrameError, MAX_FRAME_LEN, NEGATIVE_CHARACTER, SINGLE_CHARACTER,
};
use crate::protocol::iec60870::session104::{self, Apdu};

const FIXED_START: u8 = 0x10;
const START: u8 = 0x68;

#[derive(Clone, Copy, Debug)]
pub(super) struct Format {
    /// None to tell from each frame.
    pub protocol: Option<Protocol>,
    pub iec101: Sizes,
    pub iec104: Widths,
}

enum Attempt {
    /// Its extent is known, though its content may be bad.
    Whole(Box<Frame>),
    Incomplete,
    Broken(Problem),
}

#[derive(Debug, Default)]
pub(super) struct Framer {
    octets: Vec<u8>,
    /// The input line of each octet.
    lines: Vec<Option<u64>>,
    /// Of the last good frame. It settles what a damaged one was meant to be.
    last: Option<Protocol>,
}

impl Framer {
    /// Call `next` until it gives None after each push: less than one frame is then kept.
    pub fn push(&mut self, line: Option<u64>, octets: &[u8]) {
        self.octets.extend(octets);
        self.lines.resize(self.octets.len(), line);
    }

    /// With `is_end`, no more is waited for.
    pub fn next(&mut self, format: Format, is_end: bool) -> Option<Frame> {
        self.octets.first()?;
        let protocol = self.protocol_at(0, format, is_end);
        let cut_short = |length| Problem::new(length, FrameError::Incomplete);
        let mut frame = match self.attempt(0, protocol, format) {
            Attempt::Whole(frame) => match self.swallowed(&frame, format) {
                Some(at) => Frame::bad(protocol, self.octets.get(..at)?, cut_short(at)),
                None => *frame,
            },
            Attempt::Incomplete if !is_end => return None,
            Attempt::Incomplete => {
                let length = self.next_start(protocol, format, true);
                Frame::bad(protocol, self.octets.get(..length)?, cut_short(length))
            }
            Attempt::Broken(problem) => {
                let length = self.next_start(protocol, format, is_end);
                let problem = if problem.offset < length { problem } else { cut_short(length) };
                Frame::bad(protocol, self.octets.get(..length)?, problem)
            }
        };
        if frame.link.is_some() && frame.octets.len() > 1 {
            self.last = protocol;
        }
        self.octets.drain(..frame.octets.len());
        frame.line = self.lines.drain(..frame.octets.len()).next().flatten();
        Some(frame)
    }

    /// Both start with 0x68, and one 104 frame in 32,768 also goes on as a 101 frame does.
    fn protocol_at(&self, at: usize, format: Format, is_end: bool) -> Option<Protocol> {
        let (looks_101, has_second_start) = match *self.octets.get(at..)? {
            _ if format.protocol.is_some() => return format.protocol,
            [FIXED_START | SINGLE_CHARACTER | NEGATIVE_CHARACTER, ..] => return Some(Protocol::Iec101),
            [START, length, copy, START, ..] => (length == copy, true),
            [START, ..] => (false, false),
            _ => return None,
        };
        let may_be_104 = !looks_101 || self.last == Some(Protocol::Iec104);
        let is_104 = may_be_104
            && match self.attempt(at, Some(Protocol::Iec104), format) {
                Attempt::Whole(frame) if frame.error.is_none() => true,
                Attempt::Incomplete if !is_end => true,
                _ => !has_second_start && self.last != Some(Protocol::Iec101),
            };
        Some(if is_104 { Protocol::Iec104 } else { Protocol::Iec101 })
    }

    fn attempt(&self, at: usize, protocol: Option<Protocol>, format: Format) -> Attempt {
        let octets = self.octets.get(at..).unwrap_or_default();
        let first = |length| octets.get(..length).unwrap_or(octets);
        let whole = |frame| Attempt::Whole(Box::new(frame));
        if protocol == Some(Protocol::Iec104) {
            return match Apdu::parse(octets) {
                Ok(Some((apdu, length))) => whole(Frame::iec104(first(length), apdu, format.iec104)),
                Ok(None) => Attempt::Incomplete,
                Err(error) => Attempt::Broken(match error {
                    session104::FrameError::Start(_) => Problem::new(0, error),
                    session104::FrameError::Length(_) => Problem::new(1, error),
                    session104::FrameError::Control { .. } => Problem::new(2, error),
                }),
            };
        }
        if first(1) == [SINGLE_CHARACTER] {
            return whole(Frame::good(Protocol::Iec101, first(1), Link::SingleCharacter));
        }
        if first(1) == [NEGATIVE_CHARACTER] {
            return whole(Frame::good(Protocol::Iec101, first(1), Link::NegativeCharacter));
        }
        match ft12::Frame::parse(octets, format.iec101.link) {
            Ok((frame, length)) => whole(Frame::iec101(first(length), &frame, format.iec101)),
            Err(FrameError::Incomplete) => Attempt::Incomplete,
            Err(error @ FrameError::Checksum { offset, .. }) => {
                whole(Frame::bad(protocol, first(offset + 2), Problem::new(offset, error)))
            }
            Err(
                error @ (FrameError::Start { offset, .. }
                | FrameError::Length { offset, .. }
                | FrameError::End { offset, .. }),
            ) => Attempt::Broken(Problem::new(offset, error)),
        }
    }

    fn starts_line(&self, at: usize) -> bool {
        self.lines.get(at) != self.lines.get(at - 1)
    }

    /// 104 has no checksum, so a cut frame would take its last values from the frame on the next line.
    fn swallowed(&self, frame: &Frame, format: Format) -> Option<usize> {
        let is_good = |at| matches!(self.attempt(at, frame.protocol, format), Attempt::Whole(next) if next.error.is_none());
        let length = if frame.protocol == Some(Protocol::Iec104) { frame.octets.len() } else { 0 };
        (1..length).find(|&at| self.starts_line(at) && is_good(at))
    }

    /// Where the damage at the front ends.
    fn next_start(&self, damaged: Option<Protocol>, format: Format, is_end: bool) -> usize {
        let limit = self.octets.len().min(MAX_FRAME_LEN);
        let is_start = |at| {
            let found = self.protocol_at(at, format, is_end);
            if self.starts_line(at)
                && matches!(
                    self.octets.get(at),
                    Some(&(START | FIXED_START | SINGLE_CHARACTER | NEGATIVE_CHARACTER))
                )
            {
                return true;
            }
            match self.attempt(at, damaged.or(found), format) {
                // A lone 0xe5 is as likely to be part of the damage.
                Attempt::Whole(frame) => frame.link.is_some() && frame.octets.len() > 1,
                Attempt::Incomplete => !is_end,
                Attempt::Broken(_) => false,
            }
        };
        (1..limit).find(|&at| is_start(at)).unwrap_or(limit)
    }
}
