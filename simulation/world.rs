//! Everything in one seed's run, stepped from each deadline to the next.

use std::fmt;
use std::time::{Duration, Instant};

use fastrand::Rng;
use opmeter::host::clock::{Now, Timestamp, earliest};
use opmeter::record::stability::Verdict;
use opmeter::service::uplink_record;
use opmeter::site::Site;
use opmeter::tools::rehearse::neso::Point;

use crate::bridge::{Bridge, Host, UPLINKS};
use crate::cable::Cable;
use crate::faults::Sequel;
use crate::neso::Neso;
use crate::oracle::Oracle;
use crate::plant::Plant;
use crate::scenario::{LIMIT_MW, Scenario, Shape, TOTAL};

const SECOND: Duration = Duration::from_secs(1);
/// More steps than this at one instant mean that a deadline is never met.
const MAX_STEPS_AT_ONCE: u32 = 10_000;
/// Noon on an ordinary day, and on the days before the clocks go forward and back.
const STARTS: [i64; 3] = [1_768_478_400_000, 1_774_699_200_000, 1_792_843_200_000];

#[derive(Clone, Copy)]
pub struct Log {
    began: Instant,
    from: Option<Duration>,
}

impl Log {
    pub fn write(self, now: Now, line: impl FnOnce() -> Option<String>) {
        let Some(from) = self.from else { return };
        let at = now.instant - self.began;
        // Faults are few, and the cause of a failure may be an old one.
        if let Some(line) = (at + Duration::from_mins(10) >= from).then(line).flatten()
            && (at >= from || line.starts_with("FAULT"))
        {
            println!("{:10.3} {line}", at.as_secs_f64());
        }
    }
}

#[derive(Debug)]
pub struct Failure {
    pub at: Duration,
    problem: String,
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "at {:.3} s: {}", self.at.as_secs_f64(), self.problem)
    }
}

#[derive(Debug, Default)]
pub struct Summary {
    pub faults: u64,
    pub good_values: u64,
    pub edges: u64,
    verdicts: [Verdict; 2],
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { faults, good_values, edges, verdicts } = self;
        write!(
            f,
            "{faults} faults, {good_values} Good values and {edges} edges checked, stability {verdicts:?}"
        )
    }
}

pub struct World {
    /// The true time.
    pub now: Now,
    pub random: Rng,
    pub log: Log,
    pub scenario: Scenario,
    pub sites: [Site; 2],
    pub plant: Plant,
    pub dead_until: Vec<Instant>,
    pub cables: Vec<Cable>,
    pub host: Host,
    pub bridge: Option<Bridge>,
    pub frozen_until: Instant,
    /// It reads the host's wall clock, since a host that is wrong breaks NESO's rules whatever the bridge does.
    pub neso: [Neso; 2],
    pub oracle: Oracle,
    pub summary: Summary,
    backlogs: Vec<usize>,
    sequels: Vec<(Instant, Sequel)>,
    next_fault: Instant,
    next_look: Instant,
}

pub fn run(seed: u64, duration: Duration, explain_from: Option<Duration>) -> Result<Summary, Failure> {
    let mut world = World::new(seed, explain_from);
    let began = world.now.instant;
    let outcome = world.run_until(began + duration).and_then(|()| world.check_stability());
    let (good_values, edges) = (world.oracle.good_values, world.oracle.edges);
    outcome
        .map(|verdicts| Summary { good_values, edges, verdicts, ..world.summary })
        .map_err(|problem| Failure { at: world.now.instant - began, problem })
}

impl World {
    fn new(seed: u64, explain_from: Option<Duration>) -> Self {
        let mut random = Rng::with_seed(seed);
        let now = Now { wall: Timestamp(STARTS[random.usize(..STARTS.len())]), ..Now::virtual_start() }
            + Duration::from_secs(60);
        let scenario = Scenario::new(&mut random);
        explain_from
            .inspect(|_| println!("{:?}\n{:?}\n{} baud", scenario.stations, scenario.signals, scenario.baud));
        let sites = [0, 1].map(|version| scenario.site(version));
        let plant = Plant::new(now, &scenario, &sites[0], random.fork());
        let power = |address| Point::analogue(address, "power", "MW", -LIMIT_MW, LIMIT_MW);
        let declared = scenario.signals.iter().map(|signal| match signal.shape {
            Shape::Single | Shape::Double => Point::binary(signal.address, "breaker"),
            Shape::Step => Point::step(signal.address, "tap", 0.0, 16.0),
            _ => power(signal.address),
        });
        let mut world = Self {
            now,
            random,
            log: Log { began: now.instant, from: explain_from },
            dead_until: vec![now.instant; plant.devices.len()],
            cables: Cable::lay_all(now, &sites[0], &plant),
            host: Host::new(now.instant),
            bridge: None,
            frozen_until: now.instant,
            neso: Neso::both(now.instant, &declared.chain([power(TOTAL)]).collect::<Vec<_>>()),
            oracle: Oracle::new(now.instant, &plant),
            summary: Summary::default(),
            backlogs: vec![0; plant.devices.len()],
            sequels: Vec::new(),
            next_fault: now.instant + Duration::from_secs(30),
            next_look: now.instant,
            scenario,
            sites,
            plant,
        };
        world.start_bridge();
        world
    }

    pub fn start_bridge(&mut self) {
        let bridge =
            Bridge::start(self.host.read_clock(self.now), &self.sites[self.oracle.version], &self.host);
        for cable in &mut self.cables {
            let line = bridge.acquisition.lines().iter().find(|line| line.borrow().port == cable.name);
            cable.plug_into(self.now.instant, line.cloned());
        }
        self.bridge = Some(bridge);
    }

    pub fn later(&mut self, at: Instant, sequel: Sequel) {
        // Latest first, so that the next is at the end.
        self.sequels.insert(self.sequels.partition_point(|&(other, _)| other > at), (at, sequel));
    }

    fn run_until(&mut self, end: Instant) -> Result<(), String> {
        let mut steps = 0;
        // Both ends must have noticed the last disconnect before their counts are compared.
        while self.now.instant < end
            || !(0..2).all(|uplink| self.oracle.is_uplink_calm(uplink, self.now.instant))
        {
            let wait = self.deadline().saturating_duration_since(self.now.instant);
            steps = if wait.is_zero() { steps + 1 } else { 0 };
            if steps > MAX_STEPS_AT_ONCE {
                return Err("a deadline is never met, so the bridge would spin".into());
            }
            // Whole milliseconds, as the bridge's timers have.
            self.now += Duration::from_millis(wait.as_nanos().div_ceil(1_000_000) as u64);
            self.step()?;
        }
        Ok(())
    }

    fn deadline(&self) -> Instant {
        let bridge = self.bridge.as_ref().and_then(|bridge| {
            let lines = self.cables.iter().map(Cable::bridge_deadline);
            let uplinks = self.neso.iter().map(|neso| neso.bridge_deadline(bridge));
            earliest(lines.chain(uplinks).chain([Some(bridge.deadline())]))
                .map(|at| at.max(self.frozen_until))
        });
        let outside =
            self.cables.iter().map(Cable::plant_deadline).chain(self.neso.iter().map(Neso::neso_deadline));
        let own = self.next_fault.min(self.next_look).min(self.plant.deadline());
        earliest(outside.chain([bridge, self.sequels.last().map(|&(at, _)| at)]))
            .map_or(own, |at| at.min(own))
    }

    fn step(&mut self) -> Result<(), String> {
        let instant = self.now.instant;
        let is_due = |deadline: Option<Instant>| deadline.is_some_and(|at| at <= instant);
        let mut stirred = self.next_fault <= instant;
        if stirred {
            self.next_fault = self.inject_fault();
        }
        while let Some((_, sequel)) = self.sequels.pop_if(|(at, _)| *at <= instant) {
            self.play(sequel);
            stirred = true;
        }
        while let Some(signal) = self.plant.advance(self.now) {
            self.log.write(self.now, || {
                Some(format!(
                    "plant: {} is {:?}",
                    self.plant.signals[signal].address,
                    self.plant.histories[signal].back()?.raw
                ))
            });
            self.oracle.expect_change(instant, signal, &self.plant);
            stirred = true;
        }
        for cable in self.cables.iter_mut().filter(|cable| stirred || is_due(cable.plant_deadline())) {
            cable.run_plant(self.now, self.log);
        }
        let now = self.host.read_clock(self.now);
        if let Some(bridge) = self.bridge.as_mut().filter(|_| instant >= self.frozen_until) {
            bridge.handle_timeout(now, &mut self.host);
            for cable in self.cables.iter_mut().filter(|cable| stirred || is_due(cable.bridge_deadline())) {
                cable.run_bridge(now, &mut bridge.meter, self.log);
            }
            let mut posted = false;
            bridge.meter.drain_wakes(|_| posted = true);
            for neso in &mut self.neso {
                if posted || is_due(neso.bridge_deadline(bridge)) {
                    neso.run_bridge(now, bridge, &mut self.host);
                }
            }
        }
        for (uplink, neso) in self.neso.iter_mut().enumerate() {
            if neso.dial(now, self.bridge.as_mut().filter(|_| instant >= self.frozen_until))
                || stirred
                || is_due(neso.neso_deadline())
            {
                let sent = neso.run_neso(now);
                while let Some(event) = neso.judge().poll_event() {
                    self.log.write(now, || Some(format!("NESO {uplink}: {event:?}")));
                    self.oracle.check_event(
                        self.now,
                        sent,
                        self.host.clock_error_ms,
                        uplink,
                        event,
                        &self.plant,
                    )?;
                }
            }
        }
        if stirred || self.next_look <= instant {
            self.note_reachability();
        }
        if self.next_look <= instant {
            self.next_look = instant + SECOND;
            self.oracle.check_state(instant, &self.plant)?;
        }
        Ok(())
    }

    fn note_reachability(&mut self) {
        for (station, device) in self.plant.devices.iter().enumerate() {
            let cables = self.cables.iter().filter(|cable| cable.stations.contains(&station));
            let cut_until = cables.clone().map(|cable| cable.cut_until).min().unwrap_or(self.now.instant);
            // When a stall ends, TCP delivers what it held, though the station may have died meanwhile.
            let stalls = cables.filter(|cable| cable.is_tcp()).map(|cable| cable.cut_until);
            stalls
                .filter(|&end| end <= self.now.instant)
                .for_each(|end| self.oracle.note_delivery(station, end));
            // A fault lasts for as long as the backlog that it left is draining.
            let waiting = device.get().application().waiting_events();
            if std::mem::replace(&mut self.backlogs[station], waiting) > waiting && waiting > 100 {
                self.oracle.disturb_station(station, self.now.instant + SECOND);
            }
            let clock_error_ms = device.get().application().clock.offset_ms - self.host.clock_error_ms;
            self.oracle.note_station(
                self.now.instant,
                station,
                cut_until.max(self.dead_until[station]),
                clock_error_ms,
            );
        }
    }

    fn check_stability(&self) -> Result<[Verdict; 2], String> {
        let bridge = self.bridge.as_ref().ok_or("the bridge is not running")?;
        let now = self.host.read_clock(self.now);
        let moment = self.host.moment(now);
        let check = |uplink: usize| {
            let record =
                uplink_record(Some(&self.sites[0]), UPLINKS[uplink], &bridge.links[uplink].history, &moment);
            self.oracle.check_stability(now, uplink, &record.timeline)
        };
        Ok([check(0)?, check(1)?])
    }
}
