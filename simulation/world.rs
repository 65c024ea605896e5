//! Everything in one run, stepped from each deadline to the next.

use std::time::{Duration, Instant};

use fastrand::Rng;
use opmeter::host::clock::{Now, Timestamp, earliest};
use opmeter::record::stability::Verdict;
use opmeter::site::Site;
use opmeter::tools::rehearse::neso::Point;
use opmeter::tools::simulate::outstation::Answering;

use crate::bridge::{Bridge, Host};
use crate::cable::Cable;
use crate::faults::Action;
use crate::log::Log;
use crate::neso::Neso;
use crate::oracle::{Oracle, Problem};
use crate::plant::{Happening, Plant};
use crate::scenario::{LIMIT_MW, Scenario, Shape, Shares, TOTAL};

/// More steps than this at one instant mean that a deadline is never met.
const MAX_STEPS_AT_ONCE: u32 = 10_000;
/// Noon on an ordinary day, and on the days before the clocks go forward and back.
const STARTS: [i64; 3] = [1_768_478_400_000, 1_774_699_200_000, 1_792_843_200_000];
/// Under a CPU quota the bridge runs for the first 50 ms of every 500.
const QUOTA_MS: (u64, u64) = (50, 500);

pub struct World {
    pub began: Instant,
    /// The true time.
    pub now: Now,
    pub random: Rng,
    pub log: Log,
    pub scenario: Scenario,
    pub sites: [Site; 2],
    pub plant: Plant,
    /// For each station.
    pub dead_until: Vec<Instant>,
    pub episode_until: Vec<Instant>,
    pub cables: Vec<Cable>,
    pub host: Host,
    pub bridge: Option<Bridge>,
    pub frozen_until: Instant,
    pub throttled_until: Instant,
    /// It reads the host's wall clock, since a host that is wrong breaks NESO's rules whatever the bridge does.
    pub neso: [Neso; 2],
    pub oracle: Oracle,
    pub faults: u64,
    /// How often the oracle looks at what NESO holds. It is out of step with the bridge's second.
    pub look_every: Duration,
    backlogs: Vec<usize>,
    /// Latest first, so that the next is at the end.
    actions: Vec<(Instant, Action)>,
    next_look: Instant,
}

impl World {
    /// `explain` is the span of the run to print.
    pub fn new(scenario: Scenario, mut random: Rng, explain: Option<(Duration, Duration)>) -> Self {
        let now = Now { wall: Timestamp(STARTS[random.usize(..STARTS.len())]), ..Now::virtual_start() }
            + Duration::from_secs(60);
        if explain.is_some() {
            scenario.stations.iter().for_each(|station| println!("{station:?}"));
            scenario.signals.iter().take(12).for_each(|signal| println!("{signal:?}"));
            println!("{} points, {} baud", scenario.signals.len(), scenario.baud);
        }
        let sites = [0, 1].map(|version| scenario.site(version));
        let plant = Plant::new(now, &scenario, &sites[0], random.fork());
        let power = |address| Point::analogue(address, "power", "MW", -LIMIT_MW, LIMIT_MW);
        let declared = scenario.signals.iter().map(|signal| match signal.shape {
            Shape::Single | Shape::Double => Point::binary(signal.address, "breaker"),
            Shape::Step => Point::step(signal.address, "tap", 0.0, 16.0),
            _ => power(signal.address),
        });
        let stations = scenario.stations.len();
        let mut world = Self {
            began: now.instant,
            now,
            random,
            log: Log { began: now.instant, span: explain },
            dead_until: vec![now.instant; stations],
            episode_until: vec![now.instant; stations],
            cables: Cable::lay_all(now, &sites[0], &plant),
            host: Host::new(now.instant),
            bridge: None,
            frozen_until: now.instant,
            throttled_until: now.instant,
            neso: Neso::both(now.instant, &declared.chain([power(TOTAL)]).collect::<Vec<_>>()),
            oracle: Oracle::new(now.instant, &plant),
            faults: 0,
            look_every: Duration::from_millis(997),
            backlogs: vec![0; stations],
            actions: Vec::new(),
            next_look: now.instant,
            scenario,
            sites,
            plant,
        };
        world.later(now.instant, Action::Start);
        world
    }

    pub fn start_bridge(&mut self) {
        let bridge =
            Bridge::start(self.host.read_clock(self.now), &self.sites[self.oracle.version], &self.host);
        for cable in &mut self.cables {
            cable.plug_into(self.now.instant, bridge.line(&cable.name));
        }
        self.bridge = Some(bridge);
        self.oracle.note_start(self.now.instant, &self.plant);
    }

    pub fn later(&mut self, at: Instant, action: Action) {
        self.actions.insert(self.actions.partition_point(|&(other, _)| other > at), (at, action));
    }

    /// Stops early at the first step in which the oracle finds a problem. False if the bridge would spin.
    pub fn run_until(&mut self, end: Instant) -> bool {
        let mut steps = 0;
        while self.now.instant < end && self.oracle.problems.is_empty() {
            let wait = self.deadline().saturating_duration_since(self.now.instant);
            steps = if wait.is_zero() { steps + 1 } else { 0 };
            if steps > MAX_STEPS_AT_ONCE {
                self.oracle
                    .problems
                    .push(Problem::other("a deadline is never met, so the bridge would spin"));
                return false;
            }
            // Whole milliseconds, as the bridge's timers have.
            self.now += Duration::from_millis(
                wait.as_secs() * 1000 + u64::from(wait.subsec_nanos().div_ceil(1_000_000)),
            );
            self.step();
        }
        true
    }

    /// The first moment from `at` on at which the bridge gets the CPU.
    fn awake_from(&self, at: Instant) -> Instant {
        let at = at.max(self.frozen_until).max(self.now.instant);
        if at >= self.throttled_until {
            return at;
        }
        let phase_ms = (at - self.began).as_millis() as u64 % QUOTA_MS.1;
        if phase_ms < QUOTA_MS.0 { at } else { at + Duration::from_millis(QUOTA_MS.1 - phase_ms) }
    }

    fn deadline(&self) -> Instant {
        let mut next = self.next_look;
        let mut consider = |due: Option<Instant>| next = due.map_or(next, |due| due.min(next));
        if let Some(bridge) = &self.bridge {
            let lines = self.cables.iter().map(|cable| cable.bridge_due);
            let uplinks = self.neso.iter().filter(|_| bridge.is_ready()).map(|neso| neso.bridge_due);
            consider(Some(
                self.awake_from(lines.chain(uplinks).flatten().fold(bridge.deadline(), Instant::min)),
            ));
        }
        self.cables.iter().for_each(|cable| consider(cable.plant_due));
        self.neso.iter().for_each(|neso| consider(neso.neso_due));
        consider(earliest([self.plant.deadline(), self.actions.last().map(|&(at, _)| at)]));
        next
    }

    fn step(&mut self) {
        let instant = self.now.instant;
        let mut has_acted = false;
        while let Some((_, action)) = self.actions.pop_if(|(at, _)| *at <= instant) {
            self.act(action);
            has_acted = true;
        }
        if has_acted {
            // An action may have changed anything.
            for cable in &mut self.cables {
                cable.refresh();
                cable.plant_due = Some(instant);
            }
            self.neso
                .iter_mut()
                .for_each(|neso| (neso.neso_due, neso.bridge_due) = (Some(instant), Some(instant)));
            self.note_stations();
        }
        self.run_plant();
        let is_awake = self.awake_from(instant) == instant;
        if is_awake {
            self.run_bridge();
        }
        self.run_neso(is_awake);
        if self.next_look <= instant {
            self.next_look = instant + self.look_every;
            self.note_stations();
            let is_running = self.bridge.is_some() && instant >= self.frozen_until;
            self.oracle.look(instant, is_running, &self.plant);
        }
    }

    fn run_plant(&mut self) {
        let now = self.now;
        while let Some(happening) = self.plant.advance(now) {
            let station = match happening {
                Happening::Other { station } => station,
                Happening::Change { signal } => {
                    self.note_change(signal);
                    self.plant.signals[signal].station
                }
            };
            for cable in self.cables.iter_mut().filter(|cable| cable.stations.contains(&station)) {
                cable.plant_due = Some(now.instant);
            }
        }
        let mut has_stirred_twin = false;
        for cable in self.cables.iter_mut().filter(|cable| is_due(cable.plant_due, now)) {
            cable.run_plant(now, &self.plant, &mut self.oracle, self.log);
            has_stirred_twin |= cable.has_twin;
        }
        if has_stirred_twin {
            self.cables.iter_mut().for_each(Cable::refresh_plant);
        }
    }

    pub fn note_change(&mut self, signal: usize) {
        let (address, state) = (self.plant.signals[signal].address, self.plant.histories[signal].present());
        self.log.write(self.now, || format!("plant: {address} is {}, sound: {}", state.raw, state.sound));
        self.oracle.expect_change(self.now, self.host.clock_error_ms, signal, &self.plant);
    }

    fn run_bridge(&mut self) {
        let (now, clock_error_ms) = (self.host.read_clock(self.now), self.host.clock_error_ms);
        let Some(bridge) = &mut self.bridge else { return };
        bridge.handle_timeout(now, &mut self.host);
        let mut has_stirred_twin = false;
        for cable in self.cables.iter_mut().filter(|cable| is_due(cable.bridge_due, now)) {
            cable.run_bridge(now, bridge, self.log, |report| {
                self.oracle.note_arrival(now, clock_error_ms, report, &self.plant);
            });
            has_stirred_twin |= cable.has_twin;
        }
        if has_stirred_twin {
            self.cables.iter_mut().for_each(Cable::refresh_bridge);
        }
        let is_woken = bridge.take_wake(now);
        for neso in self.neso.iter_mut().filter(|neso| is_woken || is_due(neso.bridge_due, now)) {
            neso.run_bridge(now, bridge, &mut self.host);
        }
    }

    fn run_neso(&mut self, is_bridge_awake: bool) {
        let now = self.host.read_clock(self.now);
        // The kernel accepts a connection while a throttled process waits for the CPU.
        let is_listening = is_bridge_awake || now.instant >= self.frozen_until;
        for (uplink, neso) in self.neso.iter_mut().enumerate() {
            if neso.dial(now, self.bridge.as_mut().filter(|_| is_listening)) || is_due(neso.neso_due, now) {
                let sent = neso.run_neso(now);
                while let Some(event) = neso.judge().poll_event() {
                    self.log.write(now, || format!("NESO {uplink}: {event:?}"));
                    self.oracle.check_event(now, sent, self.host.clock_error_ms, uplink, event, &self.plant);
                }
            }
        }
    }

    /// Tells the oracle how each station stands.
    fn note_stations(&mut self) {
        let now = self.now.instant;
        for station in 0..self.plant.stations.len() {
            let cables = self.cables.iter().filter(|cable| cable.stations.contains(&station));
            let cut_until = cables.clone().map(|cable| cable.cut_until).min().unwrap_or(now);
            // What was on its way still arrives, though the station may have died meanwhile.
            let is_only_link = |cable: &&Cable| {
                cable.stations.iter().all(|&n| self.plant.stations[n].shares != Shares::Line)
            };
            cables
                .filter(is_only_link)
                .for_each(|cable| self.oracle.note_delivery(station, cable.last_delivery));
            self.oracle.follow_start(now, station, &self.plant);
            let application = self.plant.application(station);
            // A fault lasts for as long as the backlog that it left is draining.
            let waiting = application.waiting_events();
            if std::mem::replace(&mut self.backlogs[station], waiting) > waiting && waiting > 100 {
                let until = now + self.look_every;
                if application.habits.answering == Answering::ThroughTheQueue {
                    self.oracle.allow_back_off(station, now, until);
                }
                self.scenario.on_link_of(station).for_each(|other| self.oracle.disturb_station(other, until));
                self.scenario.on_line_of(station).for_each(|other| self.oracle.slow_station(other, until));
            }
            let clock_error_ms = application.clock.offset_ms - self.host.clock_error_ms;
            self.oracle.note_station(now, station, cut_until.max(self.dead_until[station]), clock_error_ms);
        }
    }

    pub fn check_stability(&self) -> Result<[Verdict; 2], String> {
        let bridge = self.bridge.as_ref().ok_or("the bridge is not running")?;
        let now = self.host.read_clock(self.now);
        let timeline = |uplink| bridge.timeline(&self.sites[0], uplink, &self.host.moment(now));
        Ok([
            self.oracle.check_stability(now, 0, &timeline(0))?,
            self.oracle.check_stability(now, 1, &timeline(1))?,
        ])
    }
}

fn is_due(deadline: Option<Instant>, now: Now) -> bool {
    deadline.is_some_and(|at| at <= now.instant)
}
