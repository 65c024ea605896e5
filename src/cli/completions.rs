//! `opmeter completions`.

use std::io::{self, Write};
use std::process::ExitCode;

use clap_complete::Shell;

use super::output;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  opmeter completions bash > /usr/share/bash-completion/completions/opmeter
  opmeter completions zsh > /usr/local/share/zsh/site-functions/_opmeter
  opmeter completions fish > ~/.config/fish/completions/opmeter.fish")]
pub struct Args {
    /// The shell that will read the script
    #[arg(value_enum, ignore_case = true)]
    shell: Shell,
}

pub fn run(args: &Args) -> ExitCode {
    // The generator panics if a write fails, so it is kept from standard output.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut super::definition(), "opmeter", &mut script);
    output::finish(io::stdout().write_all(&script), ExitCode::SUCCESS)
}
