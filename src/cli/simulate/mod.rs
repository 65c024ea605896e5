//! `opmeter simulate`.

mod input;
mod report;

use std::io;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use super::config::{Config, environment};
use super::fail;
use crate::host::clock::Now;
use crate::host::text::printable;
use crate::service;
use crate::site::{self, Severity};
use crate::tools::simulate::plant::{self, Order, Plant};
use crate::tools::simulate::{self, Audience, Endpoint, Error, Options};

#[derive(clap::Args)]
#[command(after_help = "Simulated values must never go to NESO's live system as real metering.
It does not start while a bridge runs on the site's own state_dir.

Faults are typed while it runs, or given to --at: silence, cut, restart, bad-quality, wrong-clock or trip, then the \
outstations if not all. `bad-quality plant:1001` fails one point, and `set plant:1001 -700` holds its raw value. \
`end FAULT` ends one, and `end` ends all.

Example:
  opmeter simulate --at \"1m silence plant\" --at \"90s end\"")]
pub struct Args {
    /// The outstations to play [default: all]
    #[arg(value_name = "OUTSTATION")]
    outstations: Vec<String>,
    /// Play an outstation's line on a real port, such as the other end of a null-modem cable
    #[arg(long, value_name = "OUTSTATION=PORT", value_parser = input::named_port)]
    serial: Vec<(String, PathBuf)>,
    /// The same for its backup channel
    #[arg(long, value_name = "OUTSTATION=PORT", value_parser = input::named_port)]
    backup_serial: Vec<(String, PathBuf)>,
    /// Start or end a fault this long after the start. Can be repeated
    #[arg(long, value_name = "TIME FAULT", value_parser = input::scheduled)]
    at: Vec<(Duration, Order)>,
    /// Make IEC 101 bytes take as long as they would at the line's baud
    #[arg(long)]
    pace: bool,
    /// The same seed gives the same values
    #[arg(long, value_name = "NUMBER", default_value = "1")]
    seed: u64,
    /// Stop after this long [default: at Ctrl-C]
    #[arg(long, value_name = "TIME", value_parser = input::time)]
    duration: Option<Duration>,
    /// Print one line of JSON at the start, and one for each fault
    #[arg(long)]
    json: bool,
}

impl Args {
    fn options(&self) -> Options {
        Options {
            serial: self.serial.clone(),
            backup_serial: self.backup_serial.clone(),
            schedule: self.at.clone(),
            pace: self.pace,
            duration: self.duration,
        }
    }
}

pub fn run(config: &Config, args: &Args) -> ExitCode {
    let loaded = site::load_without_credentials(&config.path, &environment());
    let Some(site) = loaded.site else {
        for finding in loaded.findings.iter().filter(|finding| finding.severity == Severity::Error) {
            fail(finding);
        }
        return fail("the configuration has errors, so nothing is played");
    };
    let options = args.options();
    let plant = Plant::new(Now::read(), &site, &args.outstations, args.seed).map_err(Error::from);
    let plant = match plant.and_then(|plant| options.check(&plant).map(|()| plant)) {
        Ok(plant) => plant,
        Err(error) => {
            fail(printable(&error.to_string()));
            return ExitCode::from(2);
        }
    };
    let state_dir = match simulate::separate_folder(&config.path, &site.state_dir) {
        Ok(state_dir) => state_dir,
        Err(problem) => return fail(printable(&problem.to_string())),
    };
    drop(site);
    super::raise_file_limit();
    let mut console = Console { config: &config.path, state_dir: &state_dir, json: args.json, typed: None };
    match service::block_on(simulate::play(plant, &options, &mut console))
        .unwrap_or_else(|error| Err(error.into()))
    {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => fail(printable(&error.to_string())),
    }
}

/// Standard input and output.
struct Console<'a> {
    config: &'a Path,
    state_dir: &'a Path,
    json: bool,
    /// None until the lines are open.
    typed: Option<input::Typed>,
}

impl Audience for Console<'_> {
    fn started(&mut self, plant: &Plant, endpoints: &[Endpoint]) -> io::Result<()> {
        report::started(plant, endpoints, self.config, self.state_dir, self.json);
        self.typed = Some(input::typed()?);
        Ok(())
    }

    async fn next_order(&mut self) -> Option<Order> {
        loop {
            match self.typed.as_mut()?.recv().await? {
                Ok(order) => return Some(order),
                Err(error) => _ = fail(printable(&error.to_string())),
            }
        }
    }

    fn obeyed(&mut self, now: Now, order: &Order) {
        report::obeyed(now, order, self.json);
    }

    fn refused(&mut self, error: &plant::Error) {
        fail(printable(&error.to_string()));
    }
}
