//! A site and its plant, in the oracle's own terms.

mod files;
mod random;

use std::ops::RangeInclusive;
use std::time::Duration;

use fastrand::Rng;
use opmeter::tools::simulate::outstation::{Class, Habits, Reporting};

pub const PASSWORD: &str = "a-password-for-the-simulation-that-is-long-enough-for-NESO";
pub const TOTAL: u32 = 1000;
pub const LIMIT_MW: f64 = 150.0;
/// The first address of each kind of point, and one past the last of all.
const ANALOGUES: u32 = TOTAL + 1;
const BINARIES: u32 = 1700;
const STEPS: u32 = 1900;
pub const ADDRESSES: u32 = 2000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Link {
    Polled,
    Balanced,
    Iec104,
}

/// What a station has in common with the first one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shares {
    Nothing,
    /// It is another link address on the same polled line.
    Line,
    /// It is another common address on the same link.
    Link,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Clock {
    Right,
    /// By this many milliseconds. Behind, if negative.
    Ahead(i64),
    /// It gains this many milliseconds a second, and jumps to the other extreme when it is 6 s out.
    Drifting(i64),
    Stepping,
}

#[derive(Clone, Debug)]
pub struct Station {
    pub link: Link,
    pub shares: Shares,
    pub has_backup: bool,
    pub profile: &'static str,
    /// None for the profile's own.
    pub poll_ms: Option<u64>,
    pub round_trip: Duration,
    /// Octets in the time tag of each event: 0, 3 or 7.
    pub tag: usize,
    pub clock: Clock,
    pub habits: Habits,
    pub event_capacity: usize,
    /// Of the points that it reads as it sends them.
    pub cycle: Duration,
}

impl Station {
    pub fn plain(link: Link) -> Self {
        Self {
            link,
            shares: Shares::Nothing,
            has_backup: false,
            profile: "ofto",
            poll_ms: None,
            round_trip: Duration::from_millis(8),
            tag: 7,
            clock: Clock::Right,
            habits: Habits::default(),
            event_capacity: 100_000,
            cycle: Duration::from_millis(800),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Scaled,
    Normalised,
    Float,
    Single,
    Double,
    Step,
}

/// Cyclic data that waits in the queue, as events do. Its tag is the time of the point's last change.
#[derive(Clone, Copy, Debug)]
pub struct QueuedCycle {
    pub first: Duration,
    pub every: Duration,
    pub is_tagged: bool,
}

#[derive(Clone, Debug)]
pub struct Signal {
    pub station: usize,
    /// The same in the outstation and towards NESO.
    pub address: u32,
    pub shape: Shape,
    pub reporting: Reporting,
    pub queued_cycle: Option<QueuedCycle>,
    /// In each of the two versions of the site that reloads change between.
    pub scales: [f64; 2],
    pub offset: f64,
    pub invert: bool,
    /// The time between changes. None if it never changes by itself.
    pub steady_ms: Option<RangeInclusive<u64>>,
    pub is_sub_unit: bool,
    /// The list names it, but the station has no such point.
    pub is_lacking: bool,
    /// Now and then an analogue is marked bad, or a double point sticks between its states.
    pub has_flaws: bool,
}

impl Signal {
    pub fn is_analogue(&self) -> bool {
        self.address < BINARIES
    }

    /// What NESO should make of a raw value. For a binary that is 1 for ON, and the result is 1 for closed.
    pub fn value(&self, raw: i16, version: usize) -> f64 {
        match self.shape {
            Shape::Single | Shape::Double => f64::from((raw == 1) != self.invert),
            Shape::Step => raw.into(),
            _ => (f64::from(raw) * self.scales[version] + self.offset) * if self.invert { -1.0 } else { 1.0 },
        }
    }
}

#[derive(Clone, Debug)]
pub struct Scenario {
    pub stations: Vec<Station>,
    pub signals: Vec<Signal>,
    pub baud: u32,
    /// The encoding and the version.
    mqtt: (&'static str, &'static str),
    /// Few enough faults on the uplinks that the stability test may pass.
    pub steady_uplinks: bool,
}

pub fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

impl Scenario {
    pub fn empty() -> Self {
        Self {
            stations: vec![],
            signals: vec![],
            baud: 9600,
            mqtt: ("proto3", "3.1.1"),
            steady_uplinks: true,
        }
    }

    /// Gives the last station a point that reports class 1 events. Its first analogue is a sub-unit of the total.
    pub fn add(&mut self, shape: Shape, steady_ms: RangeInclusive<u64>) -> &mut Signal {
        let station = self.stations.len() - 1;
        let mut addresses = match shape {
            Shape::Single | Shape::Double => BINARIES..STEPS,
            Shape::Step => STEPS..ADDRESSES,
            _ => ANALOGUES..BINARIES,
        };
        let address = addresses.find(|&free| self.signals.iter().all(|other| other.address != free)).unwrap();
        let is_first = self.signals.iter().all(|other| other.station != station || !other.is_sub_unit);
        self.signals.push(Signal {
            station,
            address,
            shape,
            reporting: Reporting::Event(Class::One),
            queued_cycle: None,
            scales: [0.004, 0.002],
            offset: 0.0,
            invert: false,
            steady_ms: Some(steady_ms),
            is_sub_unit: is_first && address < BINARIES,
            is_lacking: false,
            has_flaws: false,
        });
        self.signals.last_mut().unwrap()
    }

    /// Brings the last station up to `count` points, with ones that seldom change and are like its first.
    pub fn fill_to(&mut self, count: usize) {
        let station = self.stations.len() - 1;
        let own: Vec<_> = self.signals.iter().filter(|signal| signal.station == station).cloned().collect();
        let binary = own.iter().find(|signal| (BINARIES..STEPS).contains(&signal.address)).unwrap().shape;
        for n in own.len()..count {
            match n % 10 {
                0 | 1 => {
                    let analogue = self.add(own[0].shape, 1..=600_000);
                    (analogue.reporting, analogue.queued_cycle) = (own[0].reporting, own[0].queued_cycle);
                }
                2 => _ = self.add(Shape::Step, 1..=3_600_000),
                _ => _ = self.add(binary, 1..=3_600_000),
            }
        }
    }

    /// The stations that are behind the same link address as this one, itself among them.
    pub fn on_link_of(&self, station: usize) -> impl Iterator<Item = usize> {
        let is_on_first = |n: usize| n == 0 || self.stations[n].shares == Shares::Link;
        (0..self.stations.len()).filter(move |&n| n == station || (is_on_first(n) && is_on_first(station)))
    }

    /// The same, for a line.
    pub fn on_line_of(&self, station: usize) -> impl Iterator<Item = usize> {
        let is_on_first = |n: usize| n == 0 || self.stations[n].shares != Shares::Nothing;
        (0..self.stations.len()).filter(move |&n| n == station || (is_on_first(n) && is_on_first(station)))
    }
}
