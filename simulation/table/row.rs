//! One row of the table, and the means to vary it.

use std::time::Duration;

use opmeter::tools::simulate::outstation::{Habits, Reporting};

use crate::faults::Action;
use crate::scenario::{Link, QueuedCycle, Scenario, Shape, Shares, Signal, Station};

/// Beyond no stale Good value, and no other breach. Shares are in per cent.
#[derive(Clone, Copy)]
pub struct Demand {
    pub good: f64,
    pub delivered: f64,
    pub most_interrogations: Option<u64>,
}

#[derive(Clone)]
pub struct Row {
    pub name: String,
    pub scenario: Scenario,
    pub script: Vec<(Duration, Action)>,
    pub demand: Demand,
    /// Its figures depend on chance, so a shorter run would not show them.
    pub needs_whole_run: bool,
}

impl Row {
    /// A station with right tags and four points: an analogue that changes twice a second, a steady one, a breaker
    /// and a tap.
    pub fn new(name: &str, link: Link) -> Self {
        let kind = match link {
            Link::Polled => "polled",
            Link::Balanced => "balanced",
            Link::Iec104 => "iec104",
        };
        let demand = Demand { good: 99.0, delivered: 100.0, most_interrogations: None };
        Self {
            name: format!("{name}, {kind}"),
            scenario: Scenario::empty(),
            script: Vec::new(),
            demand,
            needs_whole_run: false,
        }
        .add_station(Station::plain(link))
    }

    fn add_station(mut self, station: Station) -> Self {
        self.scenario.stations.push(station);
        self.scenario.add(Shape::Scaled, 250..=750);
        self.scenario.add(Shape::Scaled, 1..=200_000);
        self.scenario.add(Shape::Double, 1..=70_000);
        self.scenario.add(Shape::Step, 1..=200_000);
        self
    }

    pub fn second_common_address(self) -> Self {
        let second = Station { shares: Shares::Link, ..self.scenario.stations[0].clone() };
        self.add_station(second)
    }

    pub fn station(mut self, change: impl FnOnce(&mut Station)) -> Self {
        change(&mut self.scenario.stations[0]);
        self
    }

    pub fn habits(self, habits: Habits) -> Self {
        self.station(|station| station.habits = habits)
    }

    pub fn tags(mut self, has_tags: bool) -> Self {
        self.name += if has_tags { ", tags" } else { ", no tags" };
        self.station(|station| station.tag = if has_tags { 7 } else { 0 })
    }

    pub fn signals(mut self, change: impl FnMut(&mut Signal)) -> Self {
        self.scenario.signals.iter_mut().for_each(change);
        self
    }

    pub fn analogues(self, mut change: impl FnMut(&mut Signal)) -> Self {
        self.signals(|signal| {
            if signal.is_analogue() {
                change(signal);
            }
        })
    }

    pub fn cycle(self, cycle: QueuedCycle) -> Self {
        self.analogues(|signal| (signal.reporting, signal.queued_cycle) = (Reporting::Never, Some(cycle)))
    }

    /// The mean time between the changes of its first analogue.
    pub fn changes_every(mut self, mean_ms: u64) -> Self {
        self.scenario.signals[0].steady_ms = Some(mean_ms / 2..=mean_ms * 3 / 2);
        self
    }

    /// That many more changes a second, on ten more analogues.
    pub fn more_changes(mut self, a_second: u64) -> Self {
        let mean_ms = 10_000 / a_second;
        (0..10).for_each(|_| _ = self.scenario.add(Shape::Scaled, mean_ms / 2..=mean_ms * 3 / 2));
        self
    }

    pub fn points(mut self, count: usize) -> Self {
        self.name += &format!(", {count} points");
        self.scenario.fill_to(count);
        self
    }

    pub fn lacking_a_point(mut self) -> Self {
        self.scenario.add(Shape::Scaled, 1..=1).is_lacking = true;
        self
    }

    pub fn at(mut self, seconds: u64, action: Action) -> Self {
        self.script.push((Duration::from_secs(seconds), action));
        self
    }

    pub fn needs_good(mut self, percent: f64) -> Self {
        self.demand.good = percent;
        self
    }

    pub fn whole_run(self) -> Self {
        Self { needs_whole_run: true, ..self }
    }

    /// For a row in which changes of state become history, which is not sent.
    pub fn may_lose_changes(mut self) -> Self {
        self.demand.delivered = 0.0;
        self
    }

    /// For a station that has another proof: polls, or usable tags that flow.
    pub fn seldom_interrogated(mut self) -> Self {
        self.demand.most_interrogations = Some(10);
        self
    }
}
