//! One seed's run: a random site under random faults, until the first problem.

use std::fmt;
use std::time::Duration;

use fastrand::Rng;
use opmeter::record::stability::Verdict;

use crate::faults::Action;
use crate::oracle::Score;
use crate::scenario::Scenario;
use crate::world::World;

const FIRST_FAULT: Duration = Duration::from_secs(30);

#[derive(Debug)]
pub struct Failure {
    pub at: Duration,
    pub problem: String,
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "at {:.3} s: {}", self.at.as_secs_f64(), self.problem)
    }
}

impl Failure {
    /// The span to explain.
    pub fn last(&self, seconds: u64) -> (Duration, Duration) {
        (self.at.saturating_sub(Duration::from_secs(seconds)), self.at)
    }
}

#[derive(Debug)]
pub struct Summary {
    faults: u64,
    score: Score,
    verdicts: [Verdict; 2],
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} faults, {}, stability {:?}", self.faults, self.score, self.verdicts)
    }
}

pub fn run(seed: u64, duration: Duration, explain: Option<(Duration, Duration)>) -> Result<Summary, Failure> {
    let mut random = Rng::with_seed(seed);
    let mut world = World::new(Scenario::random(&mut random), random, explain);
    world.later(world.began + FIRST_FAULT, Action::Fault);
    world.run_until(world.began + duration);
    // Both ends must have noticed the last disconnect before their counts are compared.
    while world.oracle.problems.is_empty()
        && !(0..2).all(|n| world.oracle.is_uplink_calm(n, world.now.instant))
    {
        world.run_until(world.now.instant + Duration::from_secs(1));
    }
    let outcome = match world.oracle.problems.first() {
        Some(problem) => Err(problem.text.clone()),
        None => world.check_stability(),
    };
    let score = world.oracle.score(world.now.instant, &world.plant);
    outcome
        .map(|verdicts| Summary { faults: world.faults, score, verdicts })
        .map_err(|problem| Failure { at: world.now.instant - world.began, problem })
}

#[test]
fn a_few_short_seeds_pass() {
    for seed in 0..8 {
        let summary = run(seed, Duration::from_mins(40), None)
            .unwrap_or_else(|failure| panic!("seed {seed}: {failure}"));
        assert!(
            summary.faults > 0 && summary.score.good_values > 1000 && summary.score.delivered > 0,
            "{summary}"
        );
    }
}

#[test]
fn a_seed_replays_exactly() {
    let outcome = || format!("{:?}", run(3, Duration::from_mins(20), None));
    assert_eq!(outcome(), outcome());
}
