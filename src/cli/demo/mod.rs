//! `opmeter demo`.

mod screen;
mod text;
mod verdict;

use std::io::{self, Write};
use std::process::ExitCode;
use std::time::Duration;

use screen::Screen;

use crate::service;
use crate::tools::demo::verdict::Conclusion;
use crate::tools::demo::{self, Error};

/// What a shell reports for a program that Ctrl-C ended.
const INTERRUPTED: u8 = 130;

#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:\n  opmeter demo\n  opmeter demo --duration 2m --json")]
pub struct Args {
    /// How long to run, from 1s to 24h. Under 10s, no outstation is cut off
    #[arg(long, default_value = "10s", value_parser = parse_duration)]
    duration: Duration,
    /// Print only the verdict, as JSON
    #[arg(long)]
    json: bool,
}

fn parse_duration(text: &str) -> Result<Duration, &'static str> {
    super::duration::parse(text, Duration::from_secs(1)..=Duration::from_hours(24))
        .ok_or("give a time from 1s to 24h with its unit, such as 10s or 2m")
}

pub fn run(args: Args) -> ExitCode {
    match show(&args) {
        Ok(Conclusion::Passed) => ExitCode::SUCCESS,
        Ok(Conclusion::Failed) => ExitCode::FAILURE,
        Ok(Conclusion::Interrupted) => ExitCode::from(INTERRUPTED),
        // The reader, such as `head`, has had enough.
        Err(Error::Output(error)) if error.kind() == io::ErrorKind::BrokenPipe => ExitCode::FAILURE,
        Err(error) => super::fail(error),
    }
}

fn show(args: &Args) -> Result<Conclusion, Error> {
    let mut screen = Screen::open(args.json).map_err(Error::setup)?;
    let played = service::block_on(demo::play(args.duration, &mut screen));
    screen.close().map_err(Error::Output)?;
    let verdict = played.map_err(Error::setup)??;
    let text = if args.json { format!("{:#}\n", verdict.json()) } else { verdict::render(&verdict) };
    anstream::stdout().write_all(text.as_bytes()).map_err(Error::Output)?;
    Ok(verdict.conclusion())
}
