//! From the chunks of a tapped line to one outstation's frames.

use super::frame::Link;
use super::framer::{Format, Framer};
use super::{Direction, Frame, Protocol, Sizes};
use crate::host::clock::Timestamp;
use crate::host::tap::{Chunk, Traced};
use crate::protocol::iec60870::ft12::{reply, request};

/// After this pause, the start of a frame is no longer joined to what comes.
const MAX_PAUSE_MS: i64 = 5000;

/// A frame, and where it belongs.
#[derive(Debug)]
pub struct Seen {
    pub frame: Frame,
    /// The tapped line: 0 or 1.
    pub line: usize,
}

#[derive(Debug, Default)]
struct Way {
    framer: Framer,
    last: Timestamp,
}

#[derive(Debug, Default)]
struct Line {
    master: Way,
    station: Way,
    /// The link address of the last request. Answers that have none belong to it.
    asked: Option<u16>,
}

#[derive(Debug)]
pub struct Tracer {
    traced: Traced,
    format: Format,
    shows_whole_line: bool,
    lines: [Line; 2],
    /// On each line, a poll that is shown unless its answer proves it idle.
    polls: [Option<Frame>; 2],
}

impl Tracer {
    /// None if the widths are not the standard's.
    pub fn new(traced: Traced, shows_whole_line: bool) -> Option<Self> {
        let octets =
            [traced.link_address_size, traced.cause_size, traced.common_address_size, traced.ioa_size];
        let sizes = Sizes::new(octets.map(|octets| u8::try_from(octets).unwrap_or(u8::MAX)))?;
        let protocol = Some(if traced.is_iec104 { Protocol::Iec104 } else { Protocol::Iec101 });
        let format = Format { protocol, iec101: sizes, iec104: sizes.widths };
        Some(Self { traced, format, shows_whole_line, lines: Default::default(), polls: Default::default() })
    }

    pub fn sizes(&self) -> Sizes {
        self.format.iec101
    }

    pub fn push(&mut self, chunk: &Chunk) -> Vec<Seen> {
        let (index, from_master) = (chunk.channel.min(1), chunk.from_master);
        let mut seen = Vec::new();
        // A request ends the station's turn, and no frame is joined across a loss.
        if chunk.lost > 0 || from_master && self.is_polled() {
            seen.extend(self.drain(index, false, true));
        }
        let paused = |way: &mut Way| chunk.time.millis_since(way.last) > MAX_PAUSE_MS;
        if chunk.lost > 0 || self.way(index, from_master).is_some_and(paused) {
            seen.extend(self.drain(index, from_master, true));
        }
        if let Some(way) = self.way(index, from_master) {
            way.framer.push(None, &chunk.bytes);
            way.last = chunk.time;
        }
        seen.extend(self.drain(index, from_master, false));
        seen
    }

    /// What to show once `seen` has come, leaving out each poll whose answer says nothing, and that answer.
    pub fn without_idle(&mut self, Seen { frame, line }: Seen) -> Vec<Frame> {
        let Some(held) = self.polls.get_mut(line) else { return vec![frame] };
        let poll = held.take();
        if poll.is_some() && is_empty_answer(&frame) {
            return Vec::new();
        }
        if is_poll(&frame) {
            *held = Some(frame);
            return poll.into_iter().collect();
        }
        poll.into_iter().chain([frame]).collect()
    }

    fn is_polled(&self) -> bool {
        !self.traced.is_iec104 && !self.traced.is_balanced
    }

    fn way(&mut self, index: usize, from_master: bool) -> Option<&mut Way> {
        self.lines.get_mut(index).map(|line| if from_master { &mut line.master } else { &mut line.station })
    }

    fn drain(&mut self, index: usize, from_master: bool, is_end: bool) -> Vec<Seen> {
        let (format, is_polled) = (self.format, self.is_polled());
        let Some(Line { master, station, asked }) = self.lines.get_mut(index) else { return Vec::new() };
        let (way, direction) =
            if from_master { (master, Direction::Master) } else { (station, Direction::Station) };
        let channels = &self.traced.channels;
        let port = channels.get(index).map(|(port, _)| port);
        let channel_of =
            |address| channels.iter().position(|each| Some(&each.0) == port && Some(each.1) == address);
        let mut seen = Vec::new();
        while let Some(frame) = way.framer.next(format, is_end) {
            if from_master {
                *asked = frame.link_address();
            }
            // An answer under the wrong address is shown to the one who was asked, too.
            let own =
                if is_polled { channel_of(frame.link_address()).or(channel_of(*asked)) } else { Some(index) };
            if own.is_some() || self.shows_whole_line {
                let channel = Some(if own.unwrap_or(index) == 0 { "main" } else { "backup" });
                let frame = Frame { time: Some(way.last), channel, direction: Some(direction), ..frame };
                seen.push(Seen { frame, line: index });
            }
        }
        seen
    }
}

fn is_poll(frame: &Frame) -> bool {
    use request::{CLASS_1, CLASS_2, LINK_STATUS, TEST_LINK};
    match &frame.link {
        Some(Link::Primary { function, .. }) => {
            matches!(*function, CLASS_1 | CLASS_2 | LINK_STATUS | TEST_LINK)
        }
        Some(Link::Unnumbered { name }) => name == "TESTFR act",
        _ => false,
    }
}

fn is_empty_answer(frame: &Frame) -> bool {
    match &frame.link {
        Some(Link::SingleCharacter | Link::NegativeCharacter) => true,
        Some(Link::Secondary { function, acd: false, dfc: false, .. }) => {
            matches!(*function, reply::NO_DATA | reply::ACK | reply::LINK_STATUS)
        }
        Some(Link::Unnumbered { name }) => name == "TESTFR con",
        _ => false,
    }
}
