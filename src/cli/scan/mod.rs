//! `opmeter scan`.

mod args;
mod progress;
#[cfg(test)]
mod tests;
mod text;

use std::path::Path;
use std::process::ExitCode;

pub use args::Args;

use super::config::Config;
use super::status::state_dir;
use super::{fail, output};
use crate::host::port::Port;
use crate::host::text::printable;
use crate::tools::scan::driver::End;
use crate::tools::scan::report::Report;
use crate::tools::scan::{Error, bridge, driver};

pub fn run(config: &Config, args: &Args) -> ExitCode {
    let options = match args.options() {
        Ok(options) => options,
        Err(problem) => {
            fail(problem);
            return ExitCode::from(2);
        }
    };
    let scanned = check_free(config, &args.port)
        .and_then(|()| driver::run(&args.port, options, &mut progress::Display::new(&args.port)));
    let (outcome, end) = match scanned {
        Ok(scanned) => scanned,
        Err(problem) => return fail(printable(&problem.to_string())),
    };
    let report = Report::new(&args.asked(), &outcome, &end);
    let is_success = end == End::Finished && !report.outstations.is_empty();
    let status = if is_success { ExitCode::SUCCESS } else { ExitCode::FAILURE };
    if args.json {
        output::print_json(&report, status)
    } else {
        output::print(&text::render(&report), status)
    }
}

fn check_free(config: &Config, port: &Port) -> Result<(), Error> {
    match state_dir(config) {
        Ok(state_dir) => bridge::check_free(&state_dir, port),
        // A scan often comes before there is a site.
        Err(_) if config.path == Path::new("opmeter.toml") && !config.path.exists() => Ok(()),
        Err(reason) => Err(Error::BridgeUnknown { port: port.clone(), reason }),
    }
}
