//! What goes wrong, and when. Faults overlap as chance has it.

mod action;
mod episodes;

use std::time::{Duration, Instant};

use fastrand::Rng;
use opmeter::tools::simulate::outstation::{Answering, Reporting};

pub use self::action::Action;
use crate::cable::Noise;
use crate::scenario::pick;
use crate::world::World;

/// Mostly near the limits of the rules, and now and then long.
fn some_time(random: &mut Rng) -> Duration {
    let most = pick(random, &[1_500, 5_000, 5_000, 12_000, 12_000, 70_000, 70_000, 400_000]);
    Duration::from_millis(if random.u16(..300) == 0 { 4_000_000 } else { random.u64(100..most) })
}

impl World {
    fn inject_fault(&mut self) {
        let (now, lasts) = (self.now.instant, some_time(&mut self.random));
        let is_common = !self.scenario.steady_uplinks || self.random.u8(..25) == 0;
        let what = match self.random.u8(..20) {
            0..=4 => self.spoil_cable(lasts),
            5..=9 => self.spoil_station(lasts),
            10 => self.reload(),
            11 => self.step_host_clock(lasts),
            12..=13 if is_common => self.spoil_uplink(lasts),
            14..=15 if is_common => self.spoil_bridge(lasts),
            16.. => self.begin_episode(lasts),
            _ => None,
        };
        if let Some(what) = what {
            self.faults += 1;
            self.log.write_fault(self.now, || format!("{what} ({lasts:?})"));
        }
        let most = pick(&mut self.random, &[3_000, 10_000, 400_000, 400_000]);
        let next = now + Duration::from_millis(self.random.u64(1..most));
        self.later(next, Action::Fault);
    }

    /// A station's fault is that of its whole link, and its neighbours on the line wait for it.
    fn disturb(&mut self, station: usize, until: Instant, slows_answers: bool) {
        for other in self.scenario.on_link_of(station) {
            self.oracle.disturb_station(other, until);
            if slows_answers {
                self.oracle.allow_back_off(other, self.now.instant, until);
            }
        }
        self.scenario.on_line_of(station).for_each(|other| self.oracle.slow_station(other, until));
    }

    fn spoil_cable(&mut self, lasts: Duration) -> Option<String> {
        let (until, index) = (self.now.instant + lasts, self.random.usize(..self.cables.len()));
        let noise = pick(
            &mut self.random,
            &[None, None, Some(Noise::Mixed), Some(Noise::Loss(3)), Some(Noise::Loss(20))],
        );
        let cable = &mut self.cables[index];
        match noise {
            Some(noise) => cable.add_noise(until, noise, self.random.fork()),
            None => cable.cut(until),
        }
        for &station in &cable.stations {
            self.oracle.disturb_station(station, until);
            // Repeats make an interrogation slow, and may not reset the link.
            if noise.is_some() {
                self.oracle.allow_back_off(station, self.now.instant, until);
            }
        }
        Some(format!("{} has {}", cable.name, noise.map_or("a cut".into(), |noise| format!("{noise:?}"))))
    }

    fn spoil_station(&mut self, lasts: Duration) -> Option<String> {
        let (now, station) = (self.now.instant, self.random.usize(..self.plant.stations.len()));
        let what = match self.random.u8(..6) {
            0 | 1 => {
                self.plant.devices[station].get().set_silent(true);
                for other in self.scenario.on_link_of(station) {
                    self.dead_until[other] = self.dead_until[other].max(now + lasts);
                }
                self.later(now + lasts, Action::Revive(station));
                self.disturb(station, now + lasts, false);
                "is dead"
            }
            2 => {
                if self.random.bool() {
                    self.plant.devices[station].get().restart()
                } else {
                    self.plant.application(station).restart()
                }
                self.disturb(station, now, false);
                "restarts"
            }
            // A wrong clock disturbs nothing, so the oracle is not told.
            3 => {
                let errors = [-3_600_000, 3_600_000, -20_000, 8_000, -2_500, -800_000_000_000];
                let error = pick(&mut self.random, &errors);
                self.later(now, Action::SetClock(station, error));
                self.later(now + lasts, Action::SetClock(station, 0));
                "has its clock stepped"
            }
            4 => {
                let rate = pick(&mut self.random, &[-150, 150]);
                for n in 1..=40 {
                    self.later(now + lasts * n / 40, Action::SetClock(station, rate * i64::from(n % 40)));
                }
                "has a drifting clock"
            }
            _ => {
                self.burst(station)?;
                "has a burst of events"
            }
        };
        Some(format!("station {station} {what}"))
    }

    fn burst(&mut self, station: usize) -> Option<()> {
        let (now, signal) = (self.now.instant, self.plant.sub_unit_of(station));
        matches!(self.plant.signals[signal].reporting, Reporting::Event(_)).then_some(())?;
        (0..self.random.u32(100..1_500)).for_each(|_| self.plant.change(self.now, signal, true));
        let cables = self.cables.iter_mut().filter(|cable| cable.stations.contains(&station));
        cables.for_each(|cable| cable.slow_until = now + Duration::from_secs(10));
        let answers_wait = self.plant.stations[station].habits.answering == Answering::ThroughTheQueue;
        self.disturb(station, now + Duration::from_secs(60), answers_wait);
        Some(())
    }

    fn reload(&mut self) -> Option<String> {
        let now = self.host.read_clock(self.now);
        let bridge = self.bridge.as_mut().filter(|_| now.instant >= self.frozen_until)?;
        // A reload's extra sample would make three at once, which NESO cannot tell from a backlog.
        (!self.oracle.has_just_connected(now.instant)).then_some(())?;
        let version = self.oracle.change_version(now.instant);
        bridge.reload(now, &self.sites[version]);
        for station in self.scenario.on_link_of(self.plant.stations.len() - 1) {
            self.oracle.disturb_station(station, now.instant);
        }
        Some("reload".into())
    }

    fn step_host_clock(&mut self, lasts: Duration) -> Option<String> {
        let error = pick(&mut self.random, &[-3_600_000, 86_400_000, -30_000, 10_000, 700]);
        self.later(self.now.instant, Action::SetHostClock(error));
        self.later(self.now.instant + lasts, Action::SetHostClock(0));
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
        let now = self.host.read_clock(self.now);
        (0..2).all(|uplink| self.oracle.is_uplink_calm(uplink, now.instant)).then_some(())?;
        let until = now.instant + lasts;
        let what = match self.random.u8(..5) {
            0 | 1 => {
                self.frozen_until = until;
                self.neso
                    .iter_mut()
                    .for_each(|neso| neso.judge().excuse_delays(until + Duration::from_secs(2)));
                "frozen"
            }
            2 => {
                self.act(Action::Throttle(lasts));
                // On a serial line an interrogation then takes several of its turns.
                (0..self.plant.stations.len())
                    .for_each(|n| self.oracle.allow_back_off(n, now.instant, until));
                "under a CPU quota"
            }
            _ => {
                self.bridge = None;
                self.oracle.note_kill();
                self.neso.iter_mut().for_each(|neso| neso.hang_up(now));
                self.cables.iter_mut().for_each(|cable| cable.plug_into(now.instant, None));
                self.later(until, Action::Start);
                "killed"
            }
        };
        (0..2).for_each(|uplink| self.oracle.disturb_uplink(uplink, until));
        (0..self.plant.stations.len()).for_each(|station| self.oracle.disturb_station(station, until));
        Some(format!("the bridge is {what}"))
    }
}
