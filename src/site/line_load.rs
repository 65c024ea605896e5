//! How long each line takes to poll and each link to interrogate, from its speed, field widths, stations and points.
//!
//! The types that a station sends are not in the site. So the worst cycle assumes the longest, and the times for
//! the analogues and an interrogation short ones: a line that fails those tests is too slow for any usual type.

use std::collections::{BTreeMap, HashMap};
use std::hash::Hash;
use std::time::Duration;

use super::{Channel, LineMode, Outstation, PointList, Port};
use crate::points::Kind;
use crate::protocol::iec60870::ft12::time_on_wire;
use crate::protocol::iec60870::link101::primary::{CLASS_2_PATIENCE, MAX_CLASS_1_RUN};
use crate::site::Origin;

/// A short float with its quality and a CP56Time2a.
const LONGEST_ELEMENT: usize = 12;
/// A scaled value with its quality.
const SCALED_ELEMENT: usize = 3;
/// A single or double point, or the qualifier of an interrogation.
const SHORTEST_ELEMENT: usize = 1;
/// The command, its confirmation and its termination.
const INTERROGATION_EXCHANGES: u32 = 3;
/// Octets around the link address, and the ASDU if there is one.
const FIXED_FRAME: usize = 4;
const VARIABLE_FRAME: usize = 7;
/// Allowed in each exchange, for the station and the adapter.
const TURNAROUND: Duration = Duration::from_millis(20);

#[derive(Debug)]
pub struct LineLoad<'a> {
    pub port: &'a Port,
    pub baud: u32,
    pub stations: Vec<&'a Outstation>,
    /// Distinct addresses that are read.
    pub points: usize,
    pub analogues: usize,
    /// The longest wait between two of a station's class 2 replies, which are what prove its values current (F3).
    pub worst_cycle: Duration,
    /// The time to carry every analogue once.
    pub analogues_take: Duration,
}

/// An IEC 101 link, polled or balanced.
#[derive(Debug)]
pub struct LinkLoad<'a> {
    /// One for each common address.
    pub stations: Vec<&'a Outstation>,
    /// Distinct addresses that are read.
    pub points: usize,
    /// The time to interrogate each station once, with nothing else on the line.
    pub interrogations_take: Duration,
}

/// A station, with the count of its points and of the analogues among them.
type Counted<'a> = (&'a Outstation, usize, usize);

/// Of the polled lines, in the order of each one's first outstation.
pub fn line_loads<'a>(outstations: &'a [Outstation], lists: &[PointList]) -> Vec<LineLoad<'a>> {
    let polled = outstations.iter().filter(|station| station.line.mode == LineMode::Unbalanced);
    grouped(polled, lists, |channel| &channel.port).filter_map(|line| load(&line)).collect()
}

/// Of the IEC 101 links, in the order of each one's first outstation.
pub fn link_loads<'a>(outstations: &'a [Outstation], lists: &[PointList]) -> Vec<LinkLoad<'a>> {
    let serial = outstations.iter().filter(|station| !matches!(station.line.mode, LineMode::Iec104(_)));
    let load = |link: Vec<Counted<'a>>| LinkLoad {
        stations: link.iter().map(|(station, ..)| *station).collect(),
        points: link.iter().map(|(_, points, _)| points).sum(),
        interrogations_take: link.iter().map(interrogation).sum(),
    };
    grouped(serial, lists, |channel| channel).map(load).collect()
}

/// Counts each station's points, and groups the stations by a part of their main channel.
fn grouped<'a, K: Eq + Hash>(
    outstations: impl Iterator<Item = &'a Outstation>,
    lists: &[PointList],
    key: impl Fn(&'a Channel) -> K,
) -> impl Iterator<Item = Vec<Counted<'a>>> {
    let mut read: HashMap<&str, HashMap<u32, Kind>> = HashMap::new();
    for point in lists.iter().flat_map(|list| &list.points) {
        if let Origin::Source(source) = &point.origin {
            read.entry(&source.station).or_default().insert(source.address, point.kind);
        }
    }
    let mut first_of = HashMap::new();
    let mut groups: BTreeMap<usize, Vec<Counted<'a>>> = BTreeMap::new();
    for (index, station) in outstations.enumerate() {
        let kinds = read.remove(station.name.as_str()).unwrap_or_default();
        let analogues = kinds.values().filter(|kind| **kind == Kind::Analogue).count();
        let group = *first_of.entry(key(&station.channel)).or_insert(index);
        groups.entry(group).or_default().push((station, kinds.len(), analogues));
    }
    groups.into_values()
}

fn interrogation(&(station, points, analogues): &Counted<'_>) -> Duration {
    let carry = |objects, element| Replies::of(station, objects, element).all;
    carry(1, SHORTEST_ELEMENT) * INTERROGATION_EXCHANGES
        + carry(analogues, SCALED_ELEMENT)
        + carry(points - analogues, SHORTEST_ELEMENT)
}

fn load<'a>(line: &[Counted<'a>]) -> Option<LineLoad<'a>> {
    let (first, ..) = line.first()?;
    Some(LineLoad {
        port: &first.channel.port,
        baud: first.line.baud,
        stations: line.iter().map(|(station, ..)| *station).collect(),
        points: line.iter().map(|(_, points, _)| points).sum(),
        analogues: line.iter().map(|(.., analogues)| analogues).sum(),
        worst_cycle: worst_cycle(line),
        analogues_take: (line.iter())
            .map(|(station, _, analogues)| Replies::of(station, *analogues, SCALED_ELEMENT).all)
            .sum(),
    })
}

/// Links take turns, one exchange each to a round.
fn worst_cycle(line: &[Counted<'_>]) -> Duration {
    let mut links: HashMap<u16, (Duration, u32)> = HashMap::new();
    for (station, points, _) in line {
        let replies = Replies::of(station, *points, LONGEST_ELEMENT);
        let (longest, frames) = links.entry(station.channel.link_address).or_default();
        (*longest, *frames) = (replies.longest.max(*longest), frames.saturating_add(replies.frames));
    }
    let round: Duration = links.values().map(|(longest, _)| *longest).sum();
    let frames = links.values().map(|(_, frames)| *frames).max().unwrap_or(0);
    let patient_for = CLASS_2_PATIENCE.div_duration_f64(round).ceil() as u32;
    let class_1_rounds = patient_for.saturating_sub(1).min(frames).clamp(1, MAX_CLASS_1_RUN.into());
    let settings = || line.iter().map(|(station, ..)| station.link);
    let pause = settings().map(|link| link.poll_interval).max().unwrap_or_default();
    // A neighbour that falls silent must not fail the others.
    let silence = settings().map(|link| link.reply_timeout).max().filter(|_| links.len() > 1);
    (round * (class_1_rounds + 1)).max(pause + round) + silence.unwrap_or_default()
}

/// The exchanges that carry some of a station's points, in frames as full as they can be.
struct Replies {
    frames: u32,
    longest: Duration,
    all: Duration,
}

impl Replies {
    fn of(station: &Outstation, points: usize, element: usize) -> Self {
        let (size, header) = (station.line.link_address_size, station.widths.header_len());
        let object = station.widths.ioa() + element;
        let to_a_frame = (size.max_asdu_len() - header) / object;
        let frames = points.div_ceil(to_a_frame);
        let overhead = FIXED_FRAME + VARIABLE_FRAME + 2 * size.octets() + header;
        let pause = TURNAROUND.max(station.line.turnaround);
        let time = |frames: usize, points: usize| {
            time_on_wire(frames * overhead + points * object, station.line.baud) + pause * frames as u32
        };
        Self { frames: frames as u32, longest: time(1, points.min(to_a_frame)), all: time(frames, points) }
    }
}
