//! `opmeter reload`.

use std::process::ExitCode;

use super::config::Config;
use super::output::{GREEN, RED, YELLOW};
use super::{fail, output, status};
use crate::host::text::printable;
use crate::monitor::control::{self, Request};
use crate::monitor::reloaded::Reloaded;

#[derive(clap::Args)]
#[command(after_help = "Exits 1 if the bridge refuses the new site, and the old one runs on.

Examples:\n  opmeter reload\n  opmeter reload --config /etc/opmeter/opmeter.toml")]
pub struct Args {
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(config: &Config, args: &Args) -> ExitCode {
    let state_dir = match status::state_dir(config) {
        Ok(state_dir) => state_dir,
        Err(error) => return fail(printable(&error)),
    };
    let reloaded: Reloaded = match control::ask(&state_dir, &Request::Reload {}) {
        Ok(reloaded) => reloaded,
        Err(error) if error.leaves_doubt() => {
            return fail(format_args!("{error}. It may still have reloaded: `opmeter status` will show"));
        }
        Err(error) => return fail(printable(&error.to_string())),
    };
    let status = if reloaded.succeeded { ExitCode::SUCCESS } else { ExitCode::FAILURE };
    if args.json { output::print_json(&reloaded, status) } else { output::print(&render(&reloaded), status) }
}

fn render(Reloaded { succeeded, errors, warnings, changes }: &Reloaded) -> String {
    let mut text = String::new();
    text.extend(
        warnings.iter().map(|warning| format!("{YELLOW}warning:{YELLOW:#} {}\n", printable(warning))),
    );
    text.extend(errors.iter().map(|error| format!("{RED}error:{RED:#} {}\n", printable(error))));
    text.extend(changes.iter().map(|change| format!("{}\n", printable(&change.to_string()))));
    text + &match changes.len() {
        _ if !succeeded => format!("{RED}Refused.{RED:#} The old configuration runs on.\n"),
        0 => format!("{GREEN}Reloaded.{GREEN:#} No outstation, uplink or point has changed.\n"),
        1 => format!("{GREEN}Reloaded{GREEN:#}, with 1 change.\n"),
        count => format!("{GREEN}Reloaded{GREEN:#}, with {count} changes.\n"),
    }
}
