//! The site that a seed picks, with the lasting traits of its stations.

use std::time::Duration;

use fastrand::Rng;
use opmeter::tools::simulate::outstation::{Answering, Class, Confirmation, Habits, Reporting};

use super::{Clock, Link, QueuedCycle, Scenario, Shape, Shares, Signal, Station, pick};

fn one_in(random: &mut Rng, count: u8) -> bool {
    random.u8(..count) == 0
}

impl Scenario {
    pub fn random(random: &mut Rng) -> Self {
        let mut scenario = Self {
            baud: pick(random, &[9600, 19_200, 115_200]),
            mqtt: (pick(random, &["json", "proto3"]), pick(random, &["3.1.1", "5.0"])),
            steady_uplinks: one_in(random, 3),
            ..Self::empty()
        };
        for _ in 0..pick(random, &[1, 1, 2, 2, 3]) {
            scenario.stations.push(station(random, scenario.stations.first()));
            scenario.add_points(random);
        }
        if one_in(random, 25) {
            scenario.fill_to(100);
        }
        scenario
    }

    fn add_points(&mut self, random: &mut Rng) {
        let shape = pick(random, &[Shape::Scaled, Shape::Normalised, Shape::Float]);
        let analogue = self.add(shape, 1..=pick(random, &[1_000, 5_000, 40_000]));
        let scale = pick(random, &[0.001, 0.0025, 0.004]);
        (analogue.scales, analogue.offset) = ([scale, scale / 2.0], pick(random, &[0.0, 0.0, 5.0]));
        (analogue.invert, analogue.has_flaws) = (random.bool(), true);
        choose_reporting(random, analogue);
        let binary = self.add(pick(random, &[Shape::Single, Shape::Double]), 1..=60_000);
        binary.invert = random.bool();
        binary.has_flaws = binary.shape == Shape::Double && one_in(random, 4);
        self.add(Shape::Step, 1..=300_000);
        if one_in(random, 8) {
            self.add(Shape::Single, 1..=1).is_lacking = true;
        }
    }
}

fn choose_reporting(random: &mut Rng, analogue: &mut Signal) {
    let [one, two] = [Class::One, Class::Two].map(Reporting::Event);
    analogue.reporting = pick(random, &[one, two, Reporting::Latest, Reporting::Cyclic]);
    if one_in(random, 8) {
        let every_ms = pick(random, &[1_000, 2_000, 30_000]);
        let [first, every] = [random.u64(..every_ms), every_ms].map(Duration::from_millis);
        analogue.queued_cycle = Some(QueuedCycle { first, every, is_tagged: random.bool() });
        analogue.reporting = Reporting::Never;
    }
}

fn station(random: &mut Rng, first: Option<&Station>) -> Station {
    let mut station = Station {
        has_backup: one_in(random, 4),
        profile: pick(random, &["ofto", "enel", "endesa", "eskom"]),
        poll_ms: Some(pick(random, &[100, 300, 300, 500, 500, 500, 500, 500])),
        ..Station::plain(pick(
            random,
            &[Link::Polled, Link::Polled, Link::Balanced, Link::Iec104, Link::Iec104],
        ))
    };
    if station.link == Link::Iec104 {
        station.round_trip = Duration::from_millis(pick(random, &[8, 8, 100, 600, 1_500]));
    }
    match first {
        Some(first) if one_in(random, 5) => station = Station { shares: Shares::Link, ..first.clone() },
        Some(first) if first.link == Link::Polled && random.bool() => {
            let Station { link, profile, round_trip, .. } = *first;
            station = Station { shares: Shares::Line, link, profile, round_trip, ..station };
        }
        _ => {}
    }
    let wrong = [-3_600_000, 3_600_000, -3_000, 2_000].map(Clock::Ahead);
    let wandering = [Clock::Drifting(-1), Clock::Drifting(1), Clock::Stepping];
    let clock = match random.u8(..8) {
        0 => pick(random, &wrong),
        1 => pick(random, &wandering),
        _ => Clock::Right,
    };
    let habits = Habits {
        answering: pick(random, &[Answering::Promptly, Answering::ThroughTheQueue]),
        confirmation: match one_in(random, 6) {
            true => pick(random, &[Confirmation::Missing, Confirmation::WithoutIoa]),
            false => Confirmation::Whole,
        },
        terminates_first: one_in(random, 10),
        ..Habits::default()
    };
    Station { tag: pick(random, &[0, 3, 7, 7]), clock, habits, event_capacity: 20_000, ..station }
}
