//! The table of awkward stations. Each runs alone, with no other fault, and is held to what its row demands.

mod row;
mod rows;

use std::fmt;
use std::time::Duration;

use fastrand::Rng;

use self::row::Row;
use crate::oracle::Score;
use crate::seeds::Failure;
use crate::world::World;

pub const WHOLE_RUN: Duration = Duration::from_mins(10);
/// In its first minute a station is interrogated often, in case a point has a long cycle.
const FIRST_MINUTE_IS_OVER: Duration = Duration::from_secs(70);

struct Outcome<'a> {
    row: &'a Row,
    score: Score,
    interrogations: u64,
    stale: u64,
    /// Wrong timestamps, and breaches of NESO's rules.
    breaches: u64,
    /// A stale value, if there was one.
    first_problem: Option<Failure>,
}

impl Outcome<'_> {
    fn is_met(&self) -> bool {
        let demand = &self.row.demand;
        self.stale + self.breaches == 0
            && self.score.good.min(self.score.worst_good) >= demand.good
            && self.score.delivered_percent() >= demand.delivered
            && demand.most_interrogations.is_none_or(|most| self.interrogations <= most)
    }
}

const HEADING: &str =
    "       Good %  worst  needs | changes %    of  needs | stale excused other | asked  most | station";

impl fmt::Display for Outcome<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { row: Row { name, demand, .. }, score, interrogations, stale, breaches, .. } = self;
        let most = demand.most_interrogations.map_or("-".into(), |most| most.to_string());
        write!(f, "{:6}", if self.is_met() { "ok" } else { "MISSED" })?;
        write!(f, "{:7.1}{:7.1}{:7} |", score.good, score.worst_good, demand.good)?;
        write!(f, "{:10.1}{:6}{:7} |", score.delivered_percent(), score.changes, demand.delivered)?;
        write!(f, "{stale:6}{:8}{breaches:6} |{interrogations:6}{most:>6} | {name}", score.excused)?;
        self.first_problem.iter().try_for_each(|problem| write!(f, "\n         {problem}"))
    }
}

fn run_row(row: &Row, duration: Duration, explain: Option<(Duration, Duration)>) -> Outcome<'_> {
    let mut world = World::new(row.scenario.clone(), Rng::with_seed(1), explain);
    let (began, stations) = (world.began, 0..row.scenario.stations.len());
    world.look_every = Duration::from_millis(137);
    row.script.iter().for_each(|&(at, action)| world.later(began + at, action));
    // Flags and lost changes are counted and held to the row's demand, not judged one by one.
    stations.clone().for_each(|station| world.oracle.disturb_station(station, began + duration * 2));
    let (mut stale, mut breaches, mut first_problem, mut can_go_on) = (0, 0, None, true);
    // The most that any one station has been asked.
    let asked = |world: &World| {
        stations.clone().map(|n| world.plant.application(n).journal.interrogations).max().unwrap_or(0)
    };
    let mut asked_at_first = None;
    while can_go_on && world.now.instant < began + duration {
        can_go_on = world.run_until(began + asked_at_first.map_or(FIRST_MINUTE_IS_OVER, |_| duration));
        if world.now.instant >= began + FIRST_MINUTE_IS_OVER {
            asked_at_first.get_or_insert_with(|| asked(&world));
        }
        for problem in world.oracle.problems.drain(..) {
            if stale == 0 && (problem.is_stale || breaches == 0) {
                first_problem = Some(Failure { at: world.now.instant - began, problem: problem.text });
            }
            *(if problem.is_stale { &mut stale } else { &mut breaches }) += 1;
        }
    }
    let interrogations = asked(&world) - asked_at_first.unwrap_or(0);
    Outcome {
        row,
        score: world.oracle.score(world.now.instant, &world.plant),
        interrogations,
        stale,
        breaches,
        first_problem,
    }
}

/// Runs the rows whose names contain `name`. True if there are some, and all meet their demands.
pub fn run(name: &str, duration: Duration, explain: Option<u64>) -> bool {
    let rows: Vec<_> = rows::all().into_iter().filter(|row| row.name.contains(name)).collect();
    println!("{HEADING}");
    let met = crate::count_passes(rows.len() as u64, explain.is_some(), |index| {
        let row = &rows[index as usize];
        crate::RUNNING.set(row.name.clone());
        let duration = if row.needs_whole_run { WHOLE_RUN } else { duration };
        let outcome = run_row(row, duration, None);
        if let Some(seconds) = explain.filter(|_| !outcome.is_met()) {
            // A figure that is too low has no one moment, so that run is explained from its start.
            let from_the_start = (Duration::ZERO, Duration::from_secs(seconds));
            let span = outcome.first_problem.as_ref().map_or(from_the_start, |problem| problem.last(seconds));
            run_row(row, duration, Some(span));
        }
        println!("{outcome}");
        outcome.is_met()
    });
    println!("{met} of {} stations meet their demands", rows.len());
    !rows.is_empty() && met == rows.len() as u64
}

#[test]
fn every_station_meets_its_demands() {
    // A debug build would take minutes over the whole run.
    assert!(run("", Duration::from_secs(150), None));
}
