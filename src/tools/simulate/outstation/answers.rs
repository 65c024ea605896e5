//! Answers that are already encoded, and wait for their time.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::{Answering, Confirmation};
use crate::protocol::iec60870::asdu::{AsduBytes, AsduWriter, Cause, Header, TypeId, Widths};

/// With more ASDUs than this waiting, a further interrogation gets no data.
const MAX_WAITING: usize = 256;

#[derive(Debug, Default)]
pub(super) struct Answers {
    waiting: VecDeque<(Instant, AsduBytes)>,
    /// How many of them were due when the station last looked at the time.
    due: usize,
}

impl Answers {
    /// A slow answer begins when the one before it has ended.
    pub fn schedule(&mut self, now: Instant, asdus: Vec<AsduBytes>, answering: Answering) {
        if self.waiting.len() > MAX_WAITING {
            return;
        }
        let start = self.waiting.back().map_or(now, |&(last, _)| last.max(now));
        let count = asdus.len() as u32;
        for (asdu, number) in asdus.into_iter().zip(1..) {
            let wait = match answering {
                Answering::Trickling(whole) => whole * number / count,
                Answering::After(whole) => whole,
                _ => Duration::ZERO,
            };
            self.waiting.push_back((start + wait, asdu));
        }
        self.advance(now);
    }

    pub fn advance(&mut self, now: Instant) {
        self.due = self.waiting.iter().take_while(|&&(at, _)| at <= now).count();
    }

    pub fn all(&self) -> impl Iterator<Item = &AsduBytes> {
        self.waiting.iter().map(|(_, asdu)| asdu)
    }

    pub fn last_due(&self) -> Option<Instant> {
        self.waiting.back().map(|&(at, _)| at)
    }

    pub fn has_due(&self) -> bool {
        self.due > 0
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.waiting.front().map(|&(at, _)| at)
    }

    pub fn next(&mut self) -> Option<AsduBytes> {
        self.due = self.due.checked_sub(1)?;
        self.waiting.pop_front().map(|(_, asdu)| asdu)
    }
}

pub(super) fn refusal(request: &[u8], header: Header, cause: Cause, widths: Widths) -> AsduBytes {
    AsduWriter::mirror(request, Header { cause, negative: true, ..header }, widths)
}

impl Confirmation {
    /// What is sent of `reply`, which may be to any command.
    pub(super) fn apply(self, mut reply: AsduBytes, widths: Widths) -> Option<AsduBytes> {
        let confirms = |header: Header| {
            (header.type_id, header.cause, header.negative)
                == (TypeId::INTERROGATION, Cause::CONFIRMATION, false)
        };
        match self {
            Self::Missing if Header::parse(&reply, widths).is_ok_and(confirms) => return None,
            Self::WithoutIoa if Header::parse(&reply, widths).is_ok_and(confirms) => {
                reply.drain(widths.header_len()..widths.header_len() + widths.ioa());
            }
            _ => {}
        }
        Some(reply)
    }
}
