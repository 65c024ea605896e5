//! The whole bridge on a virtual clock, between simulated plant and the stand-in for NESO.
//!
//! A seed picks a site and its faults, or a row of the table gives one awkward station. An oracle that knows the
//! plant's true values checks what NESO receives.
#![allow(clippy::unwrap_used, clippy::indexing_slicing, clippy::panic, reason = "this is a test")]

mod bridge;
mod cable;
mod faults;
mod log;
mod neso;
mod oracle;
mod pipe;
mod plant;
mod scenario;
mod seeds;
mod table;
mod world;

use std::cell::RefCell;
use std::process::ExitCode;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use clap::Parser;

/// Runs seeds, or the table of stations, on every core. Exits with 1 if any fails.
#[derive(Parser)]
struct Args {
    /// Run the table of stations instead of seeds: all of it, or the rows whose names contain NAME
    #[arg(long, value_name = "NAME", num_args = 0..=1, default_missing_value = "")]
    #[arg(conflicts_with_all = ["seed", "count", "hours"])]
    stations: Option<String>,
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
    /// The seed or row that this thread is on, for the report of a panic.
    static RUNNING: RefCell<String> = const { RefCell::new(String::new()) };
}

fn main() -> ExitCode {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        RUNNING.with_borrow(|name| println!("{name}: FAILED by a panic"));
        report(panic);
    }));
    let args = Args::parse();
    let has_passed = match &args.stations {
        Some(name) => table::run(name, table::WHOLE_RUN, args.explain),
        None => run_seeds(&args),
    };
    if has_passed { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn run_seeds(&Args { seed: first, count, hours, explain, .. }: &Args) -> bool {
    let duration = Duration::from_secs_f64(hours * 3600.0);
    let passed = count_passes(count, explain.is_some(), |index| {
        let seed = first + index;
        RUNNING.set(format!("seed {seed}"));
        let outcome = seeds::run(seed, duration, None);
        match &outcome {
            Ok(summary) => println!("seed {seed}: passed, {summary}"),
            Err(failure) => {
                if let Some(seconds) = explain {
                    seeds::run(seed, duration, Some(failure.last(seconds))).ok();
                }
                let replay = format!("--seed {seed} --count 1 --hours {hours} --explain 20");
                println!("seed {seed}: FAILED {failure}\n  replay: {replay}");
            }
        }
        outcome.is_ok()
    });
    println!("{passed} of {count} seeds passed, at {hours} simulated hours each");
    passed == count
}

/// Runs `passes` for each index below `count`: on every core, unless explanations would be mixed up by that.
fn count_passes(count: u64, is_explaining: bool, passes: impl Fn(u64) -> bool + Sync) -> u64 {
    let (next, passed) = (AtomicU64::new(0), AtomicU64::new(0));
    let work = || {
        while let index = next.fetch_add(1, Ordering::Relaxed)
            && index < count
        {
            passed.fetch_add(passes(index).into(), Ordering::Relaxed);
        }
    };
    let cores = if is_explaining { 1 } else { std::thread::available_parallelism().map_or(1, usize::from) };
    std::thread::scope(|scope| (0..cores).for_each(|_| drop(scope.spawn(work))));
    passed.into_inner()
}
