//! The parts of the benchmarks that Python is too slow for. Each prints what it found as JSON, and the script
//! that ran it gives the verdict.

mod decode;
mod fleet;
mod outstation;
mod polls;
mod tally;
mod throughput;

use std::process::ExitCode;

use clap::Parser;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

#[derive(Parser)]
enum Work {
    /// Decodes the type 35 ASDU on standard input, again and again
    Decode { times: u32 },
    /// Sends full type 35 ASDUs from an IEC 104 server to a client
    Throughput { asdus: u32 },
    /// Plays the outstations and NESO for the plan on standard input
    Fleet,
    /// Polls this many sockets ten times a second, and does nothing with the replies
    Polls { lines: u32, seconds: u64 },
}

fn main() -> ExitCode {
    let found = match Work::parse() {
        Work::Decode { times } => decode::run(times),
        Work::Throughput { asdus } => throughput::run(asdus),
        Work::Fleet => fleet::run(),
        Work::Polls { lines, seconds } => polls::run(lines, seconds),
    };
    match found {
        Ok(found) => {
            println!("{found}");
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("{error}");
            ExitCode::FAILURE
        }
    }
}
