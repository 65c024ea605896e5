//! Judges what NESO receives against what the plant really had. It uses none of the bridge's logic.

mod arrivals;
mod backlog;
mod stability;
mod values;

use std::collections::VecDeque;
use std::ops::Range;
use std::time::{Duration, Instant};

use opmeter::host::clock::Now;
use opmeter::tools::rehearse::neso::{Event, Received};

use crate::plant::Plant;

/// N1 and N4.
const FRESH: Duration = Duration::from_secs(5);
/// After a fault, for reconnecting, emptying a backlog and interrogating.
const SETTLE: Duration = Duration::from_secs(45);

#[derive(Clone)]
struct Station {
    /// When its last fault ends, and the last that only slows it.
    disturbed_until: Instant,
    slowed_until: Instant,
    unreachable: (Instant, Instant),
    /// When its clock last differed from the host's, and the most by which it has since it was settled.
    clock_wrong: (Instant, Duration),
}

#[derive(Clone)]
struct Track {
    latest: Option<Received>,
    last_right: Instant,
    /// The changes that NESO is owed, with their times.
    edges: VecDeque<(Instant, f64)>,
    /// When the bridge last sent a value that it had kept for a while.
    last_kept: Option<Instant>,
    sent_into_stall: u32,
}

struct Uplink {
    disturbed_until: Instant,
    stall: Range<Instant>,
    tracks: Vec<Track>,
    total_last_good: Instant,
    first_connect: Option<Instant>,
    down_since: Option<Instant>,
    gaps: Vec<(Instant, Duration)>,
}

pub struct Oracle {
    pub version: usize,
    pub good_values: u64,
    pub edges: u64,
    reloaded: Instant,
    /// Each recent step of the host's clock, with its error before.
    steps: VecDeque<(Instant, i64)>,
    stations: Vec<Station>,
    uplinks: [Uplink; 2],
}

fn before(at: Instant, by: Duration) -> Instant {
    at.checked_sub(by).unwrap_or(at)
}

impl Oracle {
    pub fn new(now: Instant, plant: &Plant) -> Self {
        let station = Station {
            disturbed_until: now,
            slowed_until: now,
            unreachable: (now, now),
            clock_wrong: (now, Duration::ZERO),
        };
        let tracks = vec![
            Track {
                latest: None,
                last_right: now,
                edges: VecDeque::new(),
                last_kept: None,
                sent_into_stall: 0
            };
            plant.signals.len()
        ];
        let uplink = |()| Uplink {
            disturbed_until: now,
            stall: now..now,
            tracks: tracks.clone(),
            total_last_good: now,
            first_connect: None,
            down_since: None,
            gaps: vec![],
        };
        let (stations, uplinks) = (vec![station; plant.devices.len()], [(); 2].map(uplink));
        Self {
            version: 0,
            good_values: 0,
            edges: 0,
            reloaded: now,
            steps: VecDeque::new(),
            stations,
            uplinks,
        }
    }

    pub fn disturb_station(&mut self, station: usize, until: Instant) {
        self.stations[station].disturbed_until = self.stations[station].disturbed_until.max(until);
        self.slow_station(station, until);
    }

    pub fn slow_station(&mut self, station: usize, until: Instant) {
        self.stations[station].slowed_until = self.stations[station].slowed_until.max(until);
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

    pub fn step_clock(&mut self, now: Instant, error_before_ms: i64) {
        self.steps.retain(|&(at, _)| now - at < Duration::from_secs(70));
        self.steps.push_back((now, error_before_ms));
    }

    pub fn note_station(
        &mut self,
        now: Instant,
        station: usize,
        unreachable_until: Instant,
        clock_error_ms: i64,
    ) {
        let Station { unreachable, clock_wrong, .. } = &mut self.stations[station];
        if unreachable_until > now {
            *unreachable = (if unreachable.1 > now { unreachable.0 } else { now }, unreachable_until);
        }
        let error = Duration::from_millis(clock_error_ms.unsigned_abs());
        if error > Duration::from_millis(200) {
            *clock_wrong = (now, if now - clock_wrong.0 < SETTLE { clock_wrong.1.max(error) } else { error });
        }
    }

    pub fn note_delivery(&mut self, station: usize, at: Instant) {
        let since = &mut self.stations[station].unreachable.0;
        *since = at.max(*since);
    }

    /// With no fault of any kind lately.
    fn is_healthy(&self, station: usize, now: Instant) -> bool {
        let Station { disturbed_until, clock_wrong, .. } = self.stations[station];
        now >= disturbed_until.max(clock_wrong.0) + SETTLE
    }

    /// Healthy, and not lately slowed by a neighbour either.
    fn is_prompt(&self, station: usize, now: Instant) -> bool {
        self.is_healthy(station, now) && now >= self.stations[station].slowed_until + SETTLE
    }

    pub fn expect_change(&mut self, now: Instant, place: usize, plant: &Plant) {
        let signal = &plant.signals[place];
        for uplink in 0..2 {
            if !signal.is_analogue()
                && self.is_healthy(signal.station, now)
                && self.is_uplink_calm(uplink, now)
            {
                let value = signal.value(plant.histories[place].back().unwrap().raw, self.version);
                self.uplinks[uplink].tracks[place].edges.push_back((now, value));
            }
        }
    }

    /// `sent` is when the bridge sent the message, so that the network's delays are not held against it.
    pub fn check_event(
        &mut self,
        now: Now,
        sent: Instant,
        clock_error_ms: i64,
        uplink: usize,
        event: Event,
        plant: &Plant,
    ) -> Result<(), String> {
        let link = &mut self.uplinks[uplink];
        match event {
            Event::Broken(rule, breach) => return Err(format!("uplink {uplink} breaks {rule}: {breach}")),
            Event::Connected(at) => {
                link.first_connect.get_or_insert(at.instant);
                link.gaps.extend(link.down_since.take().map(|since| (since, at.instant - since)));
            }
            Event::Disconnected { last_heard, cause, .. }
                if now.instant > link.disturbed_until + Duration::from_secs(10) =>
            {
                return Err(format!(
                    "uplink {uplink} disconnected with no fault, last heard {}: {cause}",
                    last_heard.wall
                ));
            }
            Event::Disconnected { last_heard, .. } => link.down_since = Some(last_heard.instant),
            Event::NotConnected { .. } => {}
            Event::Value(value) => {
                let checked = match plant.signals.iter().position(|signal| signal.address == value.address) {
                    Some(place) => self
                        .check_value(now, sent, clock_error_ms, (uplink, place), value, plant)
                        .and_then(|()| self.check_backlog(now.instant, sent, (uplink, place), value, plant)),
                    None => self.check_total(sent, uplink, value, plant),
                };
                checked.map_err(|problem| format!("uplink {uplink} got {value:?}, but {problem}"))?;
            }
        }
        Ok(())
    }
}
