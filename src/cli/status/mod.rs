//! `opmeter status`.

mod filter;
mod links;
mod points;
#[cfg(test)]
mod tests;
mod text;

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use filter::Filter;
pub use links::verdict_style;
pub use text::{header, number, overrides};

use super::config::{Config, environment};
use super::{fail, output};
use crate::host::text::printable;
use crate::monitor::control::{self, Request};
use crate::monitor::status::Status;
use crate::site;

/// Of each table, so that the links do not scroll out of reach. A pipe or a file gets every row.
const TERMINAL_ROWS: usize = 100;

#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  opmeter status --problems\n  opmeter status \"north active power\" --json"
)]
pub struct Args {
    #[command(flatten)]
    filter: Filter,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(config: &Config, args: &Args) -> ExitCode {
    match state_dir(config).and_then(|state_dir| fetch(&state_dir, true)) {
        Ok(mut status) if args.json => {
            args.filter.apply(&mut status);
            output::print_json(&status, ExitCode::SUCCESS)
        }
        Ok(status) => {
            let rows = if io::stdout().is_terminal() { TERMINAL_ROWS } else { usize::MAX };
            output::print(&text::render(status, &args.filter, rows), ExitCode::SUCCESS)
        }
        Err(error) => fail(printable(&error)),
    }
}

/// Where the bridge of this site is to be found, whatever else is wrong with the site.
pub fn state_dir(config: &Config) -> Result<PathBuf, String> {
    site::state_dir(&config.path, &environment()).map_err(|findings| {
        let findings: Vec<_> = findings.iter().map(ToString::to_string).collect();
        format!("cannot find the bridge without its state_dir: {}", findings.join("; "))
    })
}

pub fn fetch(state_dir: &Path, points: bool) -> Result<Status, String> {
    control::ask(state_dir, &Request::Status { points }).map_err(|error| error.to_string())
}
