//! `opmeter scan`.

mod args;
pub(crate) mod progress;
#[cfg(test)]
mod tests;
mod text;

use std::process::ExitCode;

pub use args::Args;

use super::config::Config;
use super::{fail, output};
use crate::host::text::printable;
use crate::tools::scan::driver::End;
use crate::tools::scan::{bridge, driver, report};

pub fn run(config: &Config, args: &Args) -> ExitCode {
    let options = match args.options() {
        Ok(options) => options,
        Err(problem) => {
            fail(problem);
            return ExitCode::from(2);
        }
    };
    if let Err(problem) = bridge::check_free(config, &args.port) {
        return fail(printable(&problem));
    }
    let runtime = match tokio::runtime::Builder::new_current_thread().enable_all().build() {
        Ok(runtime) => runtime,
        Err(error) => return fail(format_args!("cannot start: {error}")),
    };
    let result = runtime.block_on(driver::scan(&args.port, options));
    // An adapter that is stuck in its driver must not hold up the result.
    runtime.shutdown_background();
    let (outcome, end) = match result {
        Ok(result) => result,
        Err(problem) => return fail(printable(&problem)),
    };
    let report = report::Report::new(args, &outcome, &end);
    let is_success = end == End::Finished && !report.outstations.is_empty();
    let status = if is_success { ExitCode::SUCCESS } else { ExitCode::FAILURE };
    if args.json {
        output::print_json(&report, status)
    } else {
        output::print(&text::render(&report), status)
    }
}
