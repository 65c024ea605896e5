//! The whole bridge on a virtual clock, between simulated plant and the stand-in for NESO.
//!
//! A seed picks the site and every fault. An oracle that knows the plant's true values checks what NESO receives.
#![allow(clippy::unwrap_used, clippy::indexing_slicing, clippy::panic, reason = "this is a test")]

mod bridge;
mod cable;
mod faults;
mod neso;
mod oracle;
mod pipe;
mod plant;
mod scenario;
mod world;

use std::cell::Cell;
use std::process::ExitCode;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use clap::Parser;

/// Runs seeds on every core, and exits with 1 if any fails.
#[derive(Parser)]
struct Args {
    /// The first seed
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// How many seeds
    #[arg(long, default_value_t = 100)]
    count: u64,
    /// Simulated hours for each
    #[arg(long, default_value_t = 48.0)]
    hours: f64,
    /// Print the site, and all that happens in this many seconds before a failure
    #[arg(long, value_name = "SECONDS")]
    explain: Option<u64>,
}

thread_local! {
    static SEED: Cell<u64> = const { Cell::new(0) };
}

fn main() -> ExitCode {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        println!("seed {}: FAILED by a panic", SEED.get());
        report(panic);
    }));
    let Args { seed: first, count, hours, explain } = Args::parse();
    let (next, failures) = (AtomicU64::new(first), AtomicU64::new(0));
    let duration = Duration::from_secs_f64(hours * 3600.0);
    let work = || {
        while let seed = next.fetch_add(1, Ordering::Relaxed)
            && seed < first + count
        {
            SEED.set(seed);
            match world::run(seed, duration, None) {
                Ok(summary) => println!("seed {seed}: passed, {summary}"),
                Err(failure) => {
                    failures.fetch_add(1, Ordering::Relaxed);
                    if let Some(seconds) = explain {
                        world::run(
                            seed,
                            duration,
                            Some(failure.at.saturating_sub(Duration::from_secs(seconds))),
                        )
                        .ok();
                    }
                    println!(
                        "seed {seed}: FAILED {failure}\n  replay: --seed {seed} --count 1 --hours {hours} --explain 20"
                    );
                }
            }
        }
    };
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    std::thread::scope(|scope| (0..cores).for_each(|_| drop(scope.spawn(work))));
    let failures = failures.into_inner();
    println!("{} of {count} seeds passed, at {hours} simulated hours each", count - failures);
    if failures == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

#[test]
fn a_few_short_seeds_pass() {
    for seed in 0..8 {
        match world::run(seed, Duration::from_mins(40), None) {
            Ok(summary) => {
                assert!(summary.faults > 0 && summary.good_values > 1000 && summary.edges > 0, "{summary}")
            }
            Err(failure) => panic!("seed {seed}: {failure}"),
        }
    }
}

#[test]
fn a_seed_replays_exactly() {
    let run = || world::run(3, Duration::from_mins(20), None).unwrap().to_string();
    assert_eq!(run(), run());
}
