//! What is done to the world at a set time: by a row of the table, or as the sequel of a fault.

use std::time::Duration;

use opmeter::tools::simulate::outstation::Health;

use crate::cable::Noise;
use crate::scenario::Shape;
use crate::world::World;

#[derive(Clone, Copy, Debug)]
pub enum Action {
    Start,
    /// A random fault, and from then on others.
    Fault,
    Revive(usize),
    EndEpisode(usize),
    SetClock(usize, i64),
    SetHostClock(i64),
    /// From then on the station does not count towards the share of time Good.
    SetHealth(usize, Health),
    /// Every cable is cut for this long.
    Outage(Duration),
    LoseFrames {
        percent: u8,
        lasts: Duration,
    },
    Throttle(Duration),
    /// The first station's breaker trips and recloses, just after the station next says "no data".
    TripOnceCaughtUp {
        idle_polls: Option<u64>,
    },
    Change(usize),
}

impl World {
    pub fn act(&mut self, action: Action) {
        let now = self.now.instant;
        if !matches!(action, Action::Fault | Action::TripOnceCaughtUp { .. }) {
            self.log.write_fault(self.now, || format!("{action:?}"));
        }
        match action {
            Action::Start => self.start_bridge(),
            Action::Fault => self.inject_fault(),
            Action::Revive(station) => {
                self.plant.devices[station].get().set_silent(now < self.dead_until[station]);
            }
            Action::EndEpisode(station) => self.end_episode(station),
            Action::SetClock(station, error_ms) => self.plant.set_clock_fault(now, station, error_ms),
            Action::SetHostClock(error_ms) => {
                self.oracle.step_clock(now, self.host.clock_error_ms, error_ms);
                self.host.clock_error_ms = error_ms;
                for neso in &mut self.neso {
                    let drained = now.max(neso.stalled_until) + Duration::from_secs(6);
                    neso.judge().excuse_delays(drained);
                }
            }
            Action::SetHealth(station, health) => {
                self.plant.application(station).habits.health = health;
                self.oracle.leave_uncounted(station, now + Duration::from_hours(48));
            }
            Action::Outage(lasts) => {
                self.cables.iter_mut().for_each(|cable| cable.cut(now + lasts));
                // As after the start.
                let recovered = now + lasts + crate::oracle::WARM_UP;
                (0..self.plant.stations.len())
                    .for_each(|station| self.oracle.leave_uncounted(station, recovered));
            }
            Action::LoseFrames { percent, lasts } => {
                for cable in &mut self.cables {
                    cable.add_noise(now + lasts, Noise::Loss(percent), self.random.fork());
                }
            }
            Action::Throttle(lasts) => {
                self.throttled_until = now + lasts;
                let until = now + lasts + Duration::from_secs(2);
                self.neso.iter_mut().for_each(|neso| neso.judge().excuse_delays(until));
            }
            Action::TripOnceCaughtUp { idle_polls } => self.trip_once_caught_up(idle_polls),
            Action::Change(signal) => {
                self.plant.change(self.now, signal, true);
                self.note_change(signal);
            }
        }
    }

    fn trip_once_caught_up(&mut self, idle_polls_before: Option<u64>) {
        let (now, idle_polls) = (self.now.instant, self.plant.application(0).journal.idle_polls);
        if idle_polls_before.is_none_or(|before| before == idle_polls) {
            let again = Action::TripOnceCaughtUp { idle_polls: Some(idle_polls) };
            return self.later(now + Duration::from_millis(20), again);
        }
        let breaker = self.plant.signals.iter().position(|signal| signal.shape == Shape::Double).unwrap();
        let trip = now + Duration::from_millis(self.random.u64(50..600));
        self.later(trip, Action::Change(breaker));
        self.later(trip + Duration::from_millis(300), Action::Change(breaker));
    }
}
