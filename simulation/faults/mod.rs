//! What goes wrong, and when. Faults overlap as chance has it.

use std::time::{Duration, Instant};

use fastrand::Rng;
use opmeter::tools::simulate::outstation::Reporting;

use crate::scenario::{Reach, pick};
use crate::world::World;

/// What happens later because of a fault.
#[derive(Clone, Copy, Debug)]
pub enum Sequel {
    Revive(usize),
    SetClock(usize, i64),
    SetHostClock(i64),
    Start,
}

/// Mostly near the limits of the rules, and now and then long.
fn some_time(random: &mut Rng) -> Duration {
    let most = pick(random, &[1_500, 5_000, 5_000, 12_000, 12_000, 70_000, 70_000, 400_000]);
    Duration::from_millis(if random.u16(..300) == 0 { 4_000_000 } else { random.u64(100..most) })
}

impl World {
    /// Gives the time of the next.
    pub fn inject_fault(&mut self) -> Instant {
        let (now, lasts) = (self.now.instant, some_time(&mut self.random));
        let is_common = !self.scenario.steady_uplinks || self.random.u8(..25) == 0;
        let what = match self.random.u8(..16) {
            0..=4 => self.spoil_cable(lasts),
            5..=9 => self.spoil_station(lasts),
            10 => self.reload(),
            11 => self.step_host_clock(lasts),
            12..=13 if is_common => self.spoil_uplink(lasts),
            14..=15 if is_common => self.spoil_bridge(lasts),
            _ => None,
        };
        self.summary.faults += u64::from(what.is_some());
        self.log.write(self.now, || what.map(|what| format!("FAULT: {what} ({lasts:?})")));
        let most = pick(&mut self.random, &[3_000, 10_000, 400_000, 400_000]);
        now + Duration::from_millis(self.random.u64(1..most))
    }

    fn spoil_cable(&mut self, lasts: Duration) -> Option<String> {
        let (until, place) = (self.now.instant + lasts, self.random.usize(..self.cables.len()));
        let (cable, is_cut) = (&mut self.cables[place], self.random.bool());
        if is_cut {
            cable.cut(until)
        } else {
            cable.add_noise(until, self.random.fork())
        }
        cable.stations.iter().for_each(|&station| self.oracle.disturb_station(station, until));
        Some(format!("{} is {}", cable.name, if is_cut { "cut" } else { "noisy" }))
    }

    fn spoil_station(&mut self, lasts: Duration) -> Option<String> {
        let (now, station) = (self.now.instant, self.random.usize(..self.plant.devices.len()));
        let (device, mut until) = (self.plant.devices[station].clone(), now + lasts);
        let what = match self.random.u8(..6) {
            0 | 1 => {
                device.get().set_silent(true);
                self.dead_until[station] = self.dead_until[station].max(until);
                self.later(until, Sequel::Revive(station));
                "is dead"
            }
            2 => {
                if self.random.bool() {
                    device.get().restart()
                } else {
                    device.get().application().restart()
                }
                until = now;
                "restarts"
            }
            3 => {
                let error = pick(
                    &mut self.random,
                    &[-3_600_000, 3_600_000, -20_000, 8_000, -2_500, -800_000_000_000],
                );
                self.later(now, Sequel::SetClock(station, error));
                self.later(until, Sequel::SetClock(station, 0));
                "has its clock stepped"
            }
            4 => {
                let rate = pick(&mut self.random, &[-150, 150]);
                (1..=40).for_each(|n| {
                    self.later(now + lasts * n / 40, Sequel::SetClock(station, rate * i64::from(n % 40)))
                });
                "has a drifting clock"
            }
            _ => {
                // Without tags nobody could tell that events are late.
                let place = self.plant.signals.iter().position(|signal| signal.station == station)?;
                let has_events = matches!(self.plant.signals[place].reporting, Reporting::Event(_));
                (self.scenario.stations[station].tag > 0 && has_events).then_some(())?;
                (0..self.random.u32(100..1_500)).for_each(|_| self.plant.change(self.now, place, true));
                until = now + Duration::from_secs(60);
                let cables = self.cables.iter_mut().filter(|cable| cable.stations.contains(&station));
                cables.for_each(|cable| cable.slow_until = now + Duration::from_secs(10));
                "has a burst of events"
            }
        };
        self.oracle.disturb_station(station, until);
        // Its neighbours wait for it.
        let is_on_first_line = |n: usize| n == 0 || self.scenario.stations[n].reach == Reach::SharedLine;
        for other in (0..self.plant.devices.len())
            .filter(|&other| is_on_first_line(other) && is_on_first_line(station))
        {
            self.oracle.slow_station(other, until);
        }
        Some(format!("station {station} {what}"))
    }

    fn reload(&mut self) -> Option<String> {
        let now = self.host.read_clock(self.now);
        let bridge = self.bridge.as_mut().filter(|_| now.instant >= self.frozen_until)?;
        // A reload's extra sample would make three at once, which NESO cannot tell from a backlog.
        (!self.oracle.has_just_connected(now.instant)).then_some(())?;
        let version = self.oracle.change_version(now.instant);
        opmeter::service::configure(now, &self.sites[version], &mut bridge.meter, &mut bridge.acquisition);
        self.oracle.disturb_station(self.plant.devices.len() - 1, now.instant);
        Some("reload".into())
    }

    fn step_host_clock(&mut self, lasts: Duration) -> Option<String> {
        let error = pick(&mut self.random, &[-3_600_000, 86_400_000, -30_000, 10_000, 700]);
        self.later(self.now.instant, Sequel::SetHostClock(error));
        self.later(self.now.instant + lasts, Sequel::SetHostClock(0));
        Some(format!("the host's clock steps by {error} ms"))
    }

    /// One at a time on each uplink: if a CONNACK is lost, only NESO can know of that connection.
    fn spoil_uplink(&mut self, lasts: Duration) -> Option<String> {
        let (now, uplink) = (self.host.read_clock(self.now), self.random.usize(..2));
        self.oracle.is_uplink_calm(uplink, now.instant).then_some(())?;
        let (neso, stalls) = (&mut self.neso[uplink], self.random.bool());
        if stalls {
            neso.stall(now.instant + lasts);
            self.oracle.note_stall(uplink, now.instant..now.instant + lasts);
            neso.judge().excuse_delays(now.instant + lasts + Duration::from_secs(2));
        } else {
            neso.drop_connection(now, lasts);
        }
        self.oracle.disturb_uplink(uplink, now.instant + lasts);
        Some(format!("uplink {uplink} is {}", if stalls { "stalled" } else { "dropped" }))
    }

    fn spoil_bridge(&mut self, lasts: Duration) -> Option<String> {
        let (now, freezes) = (self.host.read_clock(self.now), self.random.bool());
        (0..2).all(|uplink| self.oracle.is_uplink_calm(uplink, now.instant)).then_some(())?;
        let until = now.instant + lasts;
        if freezes {
            self.frozen_until = until;
            self.neso.iter_mut().for_each(|neso| neso.judge().excuse_delays(until + Duration::from_secs(2)));
        } else {
            self.bridge = None;
            self.neso.iter_mut().for_each(|neso| neso.hang_up(now));
            self.cables.iter_mut().for_each(|cable| cable.plug_into(now.instant, None));
            self.later(until, Sequel::Start);
        }
        (0..2).for_each(|uplink| self.oracle.disturb_uplink(uplink, until));
        (0..self.plant.devices.len()).for_each(|station| self.oracle.disturb_station(station, until));
        Some(format!("the bridge is {}", if freezes { "frozen" } else { "killed" }))
    }

    pub fn play(&mut self, sequel: Sequel) {
        let now = self.now.instant;
        self.log.write(self.now, || Some(format!("FAULT: {sequel:?}")));
        match sequel {
            Sequel::Revive(station) => {
                self.plant.devices[station].get().set_silent(now < self.dead_until[station])
            }
            Sequel::SetClock(station, error) => {
                self.plant.devices[station].get().application().clock.offset_ms = error
            }
            Sequel::SetHostClock(error) => {
                self.oracle.step_clock(now, self.host.clock_error_ms);
                self.host.clock_error_ms = error;
                let drained = |neso: &crate::neso::Neso| now.max(neso.stalled_until) + Duration::from_secs(6);
                self.neso.iter_mut().for_each(|neso| {
                    let until = drained(neso);
                    neso.judge().excuse_delays(until);
                });
            }
            Sequel::Start => self.start_bridge(),
        }
    }
}
