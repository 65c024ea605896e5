//! The outstations, and what happens to their points and clocks when nothing goes wrong.

mod encoding;
mod history;

use std::cell::RefMut;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::{Duration, Instant};

use fastrand::Rng;
use opmeter::host::clock::{Now, millis};
use opmeter::protocol::iec60870::asdu::{Element, Quality};
use opmeter::site::Site;
use opmeter::tools::simulate::outstation::{Application, Device, Point, Settings, SharedDevice};

pub use self::encoding::raw_state;
use self::encoding::{element, type_id};
use self::history::{History, State};
use crate::scenario::{ADDRESSES, Clock, Scenario, Shape, Shares, Signal, Station, pick};

/// No binary or step changes before this, so that none is taken for history from before the start.
const FIRST_CHANGE_OF_STATE: Duration = Duration::from_secs(25);
/// An `ofto` station reports a double point as indeterminate only when it has been so for this long.
const SUPPRESSION: Duration = Duration::from_secs(20);
const CLOCK_TICK: Duration = Duration::from_secs(3);

/// Each has the index of its signal, or for `Clock` of its station.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Task {
    Change(usize),
    /// One of the ten extra changes a second of a busy spell, which lasts until then.
    Busy(usize, Instant),
    Cycle(usize),
    Clock(usize),
}

/// What a task has done.
pub enum Happening {
    Change { signal: usize },
    Other { station: usize },
}

pub struct Plant {
    pub stations: Vec<Station>,
    /// For each station. Common addresses on one link have the same.
    pub devices: Vec<SharedDevice>,
    pub signals: Vec<Signal>,
    pub histories: Vec<History>,
    /// The index of the signal at each address.
    indices: Vec<Option<usize>>,
    /// What a fault adds to the error of each station's clock.
    clock_faults_ms: Vec<i64>,
    tasks: BinaryHeap<Reverse<(Instant, Task)>>,
    began: Instant,
    random: Rng,
}

fn earlier(now: Now, by: Duration) -> Now {
    Now { instant: now.instant - by, wall: now.wall - by }
}

impl Plant {
    pub fn new(now: Now, scenario: &Scenario, site: &Site, random: Rng) -> Self {
        let mut plant = Self {
            stations: scenario.stations.clone(),
            devices: Vec::new(),
            signals: scenario.signals.clone(),
            histories: Vec::new(),
            indices: vec![None; ADDRESSES as usize],
            clock_faults_ms: vec![0; scenario.stations.len()],
            tasks: BinaryHeap::new(),
            began: now.instant,
            random,
        };
        (0..scenario.stations.len()).for_each(|station| plant.install_station(now.instant, station, site));
        (0..scenario.signals.len()).for_each(|signal| plant.install_signal(now, signal));
        plant
    }

    fn install_station(&mut self, now: Instant, index: usize, site: &Site) {
        let (station, outstation) = (&self.stations[index], &site.outstations[index]);
        let mut application = Application::new(Settings {
            event_capacity: station.event_capacity,
            interrogation_overtakes: true,
            cycle: station.cycle,
            ..Settings::new(outstation.widths, outstation.common_address)
        });
        application.clock.zone = outstation.timezone.clone();
        application.journal.reports = Some(Vec::new());
        if station.shares == Shares::Link {
            self.devices[0].get().add_application(application);
            self.devices.push(self.devices[0].clone());
        } else {
            self.devices.push(SharedDevice::new(Device::new(application)));
        }
        if matches!(station.clock, Clock::Drifting(_) | Clock::Stepping) {
            self.schedule(now, Task::Clock(index));
        }
        self.restore_habits(index);
        self.set_clock_fault(now, index, 0);
    }

    fn install_signal(&mut self, now: Now, index: usize) {
        let signal = self.signals[index].clone();
        self.indices[signal.address as usize] = Some(index);
        self.histories.push(History::new(State { since: now.instant, raw: 1, sound: !signal.is_lacking }));
        if signal.is_lacking {
            return;
        }
        let is_tagged = signal.queued_cycle.is_none_or(|cycle| cycle.is_tagged);
        let type_id = type_id(signal.shape, if is_tagged { self.stations[signal.station].tag } else { 0 });
        let point = Point::new(type_id, element(signal.shape, 1, Quality::GOOD), signal.reporting);
        self.application(signal.station).add(now, signal.address, point).unwrap();
        if let Some(steady_ms) = signal.steady_ms.clone() {
            let start = if signal.is_analogue() { Duration::ZERO } else { FIRST_CHANGE_OF_STATE };
            let pause = Duration::from_millis(self.random.u64(..=*steady_ms.end()));
            self.schedule(now.instant + start + pause, Task::Change(index));
        }
        if let Some(cycle) = signal.queued_cycle {
            self.schedule(now.instant + cycle.first, Task::Cycle(index));
        }
    }

    pub fn application(&self, station: usize) -> RefMut<'_, Application> {
        RefMut::map(self.devices[station].get(), |device| device.application_at(station as u16 + 1).unwrap())
    }

    pub fn signal_at(&self, address: u32) -> Option<usize> {
        self.indices[address as usize]
    }

    pub fn sub_unit_of(&self, station: usize) -> usize {
        self.signals.iter().position(|signal| signal.station == station && signal.is_sub_unit).unwrap()
    }

    pub fn restore_habits(&self, station: usize) {
        let habits = &mut self.application(station).habits;
        *habits = self.stations[station].habits;
        habits.ignores_clock_sync = self.stations[station].clock != Clock::Right;
    }

    pub fn set_clock_fault(&mut self, now: Instant, station: usize, fault_ms: i64) {
        let seconds = millis(now - self.began) / 1000;
        let own_ms = match self.stations[station].clock {
            Clock::Right => 0,
            Clock::Ahead(error_ms) => error_ms,
            Clock::Drifting(rate) => (seconds * rate + 6_000).rem_euclid(12_000) - 6_000,
            Clock::Stepping => [0, -3_000, 0, 3_000, -20_000, 8_000][(seconds / 47 % 6) as usize],
        };
        self.clock_faults_ms[station] = fault_ms;
        self.application(station).clock.offset_ms = own_ms + fault_ms;
    }

    pub fn make_busy(&mut self, now: Instant, station: usize, until: Instant) {
        self.schedule(now, Task::Busy(self.sub_unit_of(station), until));
    }

    fn schedule(&mut self, at: Instant, task: Task) {
        self.tasks.push(Reverse((at, task)));
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.tasks.peek().map(|&Reverse((at, _))| at)
    }

    /// Does one task, if one is due.
    pub fn advance(&mut self, now: Now) -> Option<Happening> {
        self.deadline().filter(|&at| at <= now.instant)?;
        let Reverse((_, task)) = self.tasks.pop()?;
        let (happening, pause) = match task {
            Task::Change(signal) => (Happening::Change { signal }, Some(self.change_by_itself(now, signal))),
            Task::Busy(signal, until) => {
                self.change(now, signal, true);
                (Happening::Change { signal }, (now.instant < until).then_some(Duration::from_millis(100)))
            }
            Task::Cycle(index) => {
                let Signal { station, address, queued_cycle, .. } = self.signals[index];
                let changed = earlier(now, now.instant - self.histories[index].present().since);
                self.application(station).queue_cyclic(changed, address).unwrap();
                (Happening::Other { station }, queued_cycle.map(|cycle| cycle.every))
            }
            Task::Clock(station) => {
                self.set_clock_fault(now.instant, station, self.clock_faults_ms[station]);
                (Happening::Other { station }, Some(CLOCK_TICK))
            }
        };
        if let Some(pause) = pause {
            self.schedule(now.instant + pause, task);
        }
        Some(happening)
    }

    /// Gives the time to its next change.
    fn change_by_itself(&mut self, now: Now, index: usize) -> Duration {
        let (signal, random) = (&self.signals[index], &mut self.random);
        let mut pause_ms = random.u64(signal.steady_ms.clone().unwrap());
        let has_stood = now.instant - self.histories[index].present().since > SUPPRESSION;
        if signal.has_flaws && signal.shape == Shape::Double && has_stood && random.u8(..3) == 0 {
            self.stick(now, index);
            return Duration::from_millis(pause_ms.min(8_000));
        }
        let is_sound = !(signal.has_flaws && signal.is_analogue() && random.u16(..400) == 0);
        if !is_sound {
            pause_ms = pause_ms.min(8_000);
        } else if !signal.is_analogue() && random.u8(..4) == 0 {
            // A breaker trips and recloses.
            pause_ms = random.u64(1..300);
        }
        self.change(now, index, is_sound);
        Duration::from_millis(pause_ms)
    }

    /// The station has shown the old state until now, and tags the new one with when it began.
    fn stick(&mut self, now: Now, index: usize) {
        let Signal { station, address, .. } = self.signals[index];
        let between = Element::Double { state: 0, quality: Quality::GOOD };
        self.application(station).set(earlier(now, SUPPRESSION), address, between).unwrap();
        let history = &mut self.histories[index];
        history.push(State { since: now.instant, sound: false, ..history.present() });
    }

    /// Each analogue value is drawn afresh, so that an old one is almost never right by chance.
    pub fn change(&mut self, now: Now, index: usize, sound: bool) {
        let Signal { station, address, shape, .. } = self.signals[index];
        let old = self.histories[index].present().raw;
        let raw = match shape {
            Shape::Single | Shape::Double => 1 - old,
            Shape::Step => old % 16 + 1,
            _ => self.random.i16(-10_000..=10_000),
        };
        let flaw = pick(&mut self.random, &[Quality::INVALID, Quality::BLOCKED, Quality::NOT_TOPICAL]);
        let quality = if sound { Quality::GOOD } else { flaw };
        self.application(station).set(now, address, element(shape, raw, quality)).unwrap();
        self.histories[index].push(State { since: now.instant, raw, sound });
    }
}
