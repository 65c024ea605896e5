//! Spells in which a station is slow or odd, though its link is sound. It has one at a time.

use std::time::Duration;

use opmeter::tools::simulate::outstation::{Answering, Habits, Health};

use super::Action;
use crate::scenario::{Link, Shares, pick};
use crate::world::World;

impl World {
    pub(super) fn begin_episode(&mut self, lasts: Duration) -> Option<String> {
        let (now, station) = (self.now.instant, self.random.usize(..self.plant.stations.len()));
        (now > self.episode_until[station]).then_some(())?;
        let usual = self.plant.application(station).habits;
        let (habits, is_busy) = self.choose_episode(station, usual)?;
        let until = now + lasts;
        self.plant.application(station).habits = habits;
        self.episode_until[station] = until;
        self.later(until, Action::EndEpisode(station));
        if is_busy {
            self.plant.make_busy(now, station, until);
        }
        if habits == usual {
            self.scenario.on_line_of(station).for_each(|other| self.oracle.slow_station(other, until));
        } else {
            let slows_answers = habits.health != Health::Running || habits.answering != Answering::Promptly;
            self.disturb(station, until, slows_answers);
        }
        Some(format!("station {station} has {habits:?}, busy: {is_busy}"))
    }

    /// Its habits, and whether it is busy. None if the choice does not fit its link.
    fn choose_episode(&mut self, station: usize, usual: Habits) -> Option<(Habits, bool)> {
        let (random, traits) = (&mut self.random, &self.plant.stations[station]);
        // Behind a polled link, keeping events back would make "no data" untrue.
        let is_unpolled = traits.link != Link::Polled;
        let choice = random.u8(..8);
        let mut some_of = |choices: &[u64]| Duration::from_millis(pick(random, choices));
        Some(match choice {
            0 | 1 if is_unpolled => (Habits { pause: some_of(&[50, 200, 600, 2_000, 4_000]), ..usual }, true),
            2 if is_unpolled => {
                let (batch_every, delay) = (some_of(&[2_000, 4_000]), some_of(&[0, 0, 2_000]));
                (Habits { batch_every, delay, ..usual }, random.bool())
            }
            3 if traits.shares == Shares::Link => {
                (Habits { health: pick(random, &[Health::Frozen, Health::Unknown]), ..usual }, false)
            }
            3 if is_unpolled => (
                Habits { health: pick(random, &[Health::Frozen, Health::FrozenUntilReconnect]), ..usual },
                false,
            ),
            4 | 5 => {
                let takes = some_of(&[3_500, 8_000]);
                let choices = [Answering::Trickling(takes), Answering::After(takes), Answering::Refusing];
                (Habits { answering: pick(random, &choices), ..usual }, false)
            }
            6 => (usual, true),
            _ => return None,
        })
    }

    pub(super) fn end_episode(&mut self, station: usize) {
        // A common address that was unknown comes back by starting afresh.
        if self.plant.application(station).habits.health == Health::Unknown {
            self.plant.application(station).restart();
        }
        self.plant.restore_habits(station);
    }
}
