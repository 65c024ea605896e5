//! Judges what NESO receives against what the plant really had. It uses none of the bridge's logic.

mod arrivals;
mod changes;
mod stability;
mod stalls;
mod stations;
mod tally;
mod times;
mod totals;
mod values;

use std::collections::VecDeque;
use std::ops::Range;
use std::time::{Duration, Instant};

use opmeter::host::clock::{Now, Timestamp};
use opmeter::tools::rehearse::neso::{Event, Received, Rule};

use self::changes::Owed;
use self::stations::Station;
use self::tally::Ledger;
pub use self::tally::Score;
use self::totals::SubUnit;
use crate::plant::Plant;

/// N1 and N4.
const FRESH: Duration = Duration::from_secs(5);
/// After a fault, for reconnecting, emptying a backlog and interrogating.
const SETTLE: Duration = Duration::from_secs(45);
/// The share of time Good is counted from this long after the start.
pub const WARM_UP: Duration = Duration::from_secs(20);

#[derive(Debug)]
pub struct Problem {
    /// It is a Good value that the plant did not have in the last 5 s.
    pub is_stale: bool,
    pub text: String,
}

impl Problem {
    fn stale(text: impl Into<String>) -> Self {
        Self { is_stale: true, text: text.into() }
    }

    pub fn other(text: impl Into<String>) -> Self {
        Self { is_stale: false, text: text.into() }
    }
}

/// A value as it reaches NESO.
struct Arrival {
    /// By the host's clock, and how far that is ahead.
    now: Now,
    clock_error_ms: i64,
    /// When the bridge sent it, so that the network's delays are not held against the bridge.
    sent: Instant,
    uplink: usize,
    value: Received,
}

/// One point on one uplink.
#[derive(Clone)]
struct Track {
    latest: Option<Received>,
    /// The last timestamp before that of `latest`.
    last_time: Option<Timestamp>,
    /// Whether `latest` has been found stale, so that it counts once.
    is_stale: bool,
    last_right: Instant,
    owed: VecDeque<Owed>,
    ledger: Ledger,
    sent_into_stall: u32,
}

struct Uplink {
    disturbed_until: Instant,
    stall: Range<Instant>,
    tracks: Vec<Track>,
    sub_units: Vec<SubUnit>,
    total_last_good: Instant,
    first_connect: Option<Instant>,
    down_since: Option<Instant>,
    gaps: Vec<(Instant, Duration)>,
}

pub struct Oracle {
    pub version: usize,
    pub problems: Vec<Problem>,
    good_values: u64,
    exact_tags: u64,
    /// Stale Good values from a station whose queue hid that its clock was ahead.
    excused: u64,
    reloaded: Instant,
    /// Each step of the host's clock, with its error before.
    steps: Vec<(Instant, i64)>,
    stations: Vec<Station>,
    uplinks: [Uplink; 2],
    /// For each sub-unit, what a total may have taken from it. They are kept for their memory.
    shares: Vec<Vec<totals::Share>>,
}

impl Oracle {
    pub fn new(now: Instant, plant: &Plant) -> Self {
        let track = Track {
            latest: None,
            last_time: None,
            is_stale: false,
            last_right: now,
            owed: VecDeque::new(),
            ledger: Ledger::default(),
            sent_into_stall: 0,
        };
        let stations = plant.stations.len();
        let uplink = |()| Uplink {
            disturbed_until: now,
            stall: now..now,
            tracks: vec![track.clone(); plant.signals.len()],
            sub_units: (0..stations).map(|station| SubUnit::new(now, plant.sub_unit_of(station))).collect(),
            total_last_good: now,
            first_connect: None,
            down_since: None,
            gaps: vec![],
        };
        Self {
            version: 0,
            problems: Vec::new(),
            good_values: 0,
            exact_tags: 0,
            excused: 0,
            reloaded: now - FRESH,
            steps: Vec::new(),
            stations: vec![Station::new(now); stations],
            uplinks: [(); 2].map(uplink),
            shares: vec![Vec::new(); stations],
        }
    }

    pub fn disturb_uplink(&mut self, uplink: usize, until: Instant) {
        self.uplinks[uplink].disturbed_until = self.uplinks[uplink].disturbed_until.max(until);
    }

    pub fn is_uplink_calm(&self, uplink: usize, now: Instant) -> bool {
        now >= self.uplinks[uplink].disturbed_until + Duration::from_secs(10)
    }

    pub fn has_just_connected(&self, now: Instant) -> bool {
        let mut gaps = self.uplinks.iter().filter_map(|uplink| uplink.gaps.last());
        gaps.any(|&(start, length)| now < start + length + Duration::from_secs(1))
    }

    pub fn change_version(&mut self, now: Instant) -> usize {
        (self.version, self.reloaded) = (1 - self.version, now);
        self.version
    }

    pub fn step_clock(&mut self, now: Instant, error_before_ms: i64, error_ms: i64) {
        self.steps.push((now, error_before_ms));
        self.stations.iter_mut().for_each(|station| station.doubt_tags(now, error_ms < error_before_ms));
    }

    /// `now` is by the host's clock, and `sent` is when the bridge sent the message.
    pub fn check_event(
        &mut self,
        now: Now,
        sent: Instant,
        clock_error_ms: i64,
        uplink: usize,
        event: Event,
        plant: &Plant,
    ) {
        let link = &mut self.uplinks[uplink];
        match event {
            // The stand-in cannot tell a station's own backlog, which F7 passes on, from one that the bridge kept.
            Event::Broken(Rule::N6, _)
                if !self.stations.iter().all(|station| station.is_prompt(now.instant)) => {}
            Event::Broken(rule, breach) => {
                self.problems.push(Problem::other(format!("uplink {uplink} breaks {rule}: {breach}")));
            }
            Event::Connected(at) => {
                link.first_connect.get_or_insert(at.instant);
                link.gaps.extend(link.down_since.take().map(|since| (since, at.instant - since)));
            }
            Event::Disconnected { last_heard, cause, .. } => {
                link.down_since = Some(last_heard.instant);
                if now.instant > link.disturbed_until + Duration::from_secs(10) {
                    let text = format!("uplink {uplink} disconnected with no fault: {cause}");
                    self.problems.push(Problem::other(text));
                }
            }
            Event::NotConnected { .. } => {}
            Event::Value(value) => {
                let arrival = Arrival { now, clock_error_ms, sent, uplink, value };
                let checked = match plant.signal_at(value.address) {
                    Some(signal) => self.check_value(&arrival, signal, plant),
                    None => self.check_total(&arrival, plant),
                };
                if let Err(Problem { is_stale, text }) = checked {
                    let text = format!("uplink {uplink} got {value:?}, but {text}");
                    self.problems.push(Problem { is_stale, text });
                }
            }
        }
    }
}
