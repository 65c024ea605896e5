//! `opmeter health`.

use std::process::ExitCode;

use super::config::Config;
use super::{fail, status};
use crate::host::text::printable;

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  opmeter health\n  opmeter health --ready")]
pub struct Args {
    /// Also fail unless metering is flowing to NESO. Do not restart on this: it would add a disconnect
    #[arg(long)]
    ready: bool,
}

pub fn run(config: &Config, args: &Args) -> ExitCode {
    match status::state_dir(config).and_then(|state_dir| status::fetch(&state_dir, false)) {
        Ok(status) => match status.obstacles() {
            obstacles if args.ready && !obstacles.is_empty() => fail(printable(&obstacles.join("; "))),
            _ => ExitCode::SUCCESS,
        },
        Err(error) => fail(printable(&error)),
    }
}
