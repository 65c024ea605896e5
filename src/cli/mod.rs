//! The command line, one file per command.

mod check;
mod completions;
mod config;
mod decode;
mod demo;
mod duration;
mod error;
mod export;
mod health;
mod init;
mod man;
mod notify;
mod output;
mod overrides;
mod overwrite;
mod rehearse;
mod reload;
mod run;
mod scan;
mod simulate;
mod stability;
mod status;
mod trace;
mod wrap;

use std::fmt::Display;
use std::io::Write;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

/// Operational metering for NESO: IEC 60870-5-101 in, MQTT or IEC 104 out.
#[derive(Parser)]
#[command(
    version,
    after_help = "Exit status: 0 for success, 1 for a finding, 2 for wrong usage.

Examples:
  opmeter demo
  opmeter init my-site
  opmeter check --config my-site/opmeter.toml"
)]
struct Cli {
    #[command(flatten)]
    config: config::Config,
    #[command(subcommand)]
    command: Command,
}

// In the order in which a new user meets them, which `--help` keeps.
#[derive(Subcommand)]
enum Command {
    /// Show the whole bridge on loopback, with nothing to set up
    Demo(demo::Args),
    /// Write a commented starter site
    Init(init::Args),
    /// Play the site's outstations, for a bench test
    Simulate(simulate::Args),
    /// Find an outstation's settings and list its points
    Scan(scan::Args),
    /// Report every problem in the site, and what each point will do. Opens no port
    Check(check::Args),
    /// Print the CSV for NESO, or list what has changed since the last one
    Export(export::Args),
    /// Run the bridge until SIGTERM
    Run(run::Args),
    /// Show the running bridge's links, points and overrides
    Status(status::Args),
    /// Make the running bridge read its site again, and print what has changed
    Reload(reload::Args),
    /// Play NESO against any gateway, and report rule by rule
    Rehearse(rehearse::Args),
    /// Give the verdict of NESO's 48-hour stability test
    Stability(stability::Args),
    /// Follow an outstation's traffic in the running bridge, in hex and decoded
    Trace(trace::Args),
    /// Explain IEC 101 or 104 frames given in hex
    Decode(decode::Args),
    /// Replace a failed sub-unit's value in its total
    Override(overrides::Args),
    /// Exit 0, in silence, if the running bridge works. For a container's HEALTHCHECK
    Health(health::Args),
    /// Print a script that lets a shell complete commands and options
    Completions(completions::Args),
    /// Print the manual page, or write one for each command
    Man(man::Args),
}

/// Every command and option, with its help.
pub fn definition() -> clap::Command {
    Cli::command()
}

pub fn main() -> ExitCode {
    let Cli { config, command } = Cli::parse();
    match command {
        Command::Demo(args) => demo::run(args),
        Command::Init(args) => init::run(args),
        Command::Simulate(args) => simulate::run(&config, &args),
        Command::Scan(args) => scan::run(&config, &args),
        Command::Check(args) => check::run(&config, &args),
        Command::Export(args) => export::run(&config, &args),
        Command::Run(args) => run::run(&config, &args),
        Command::Status(args) => status::run(&config, &args),
        Command::Reload(args) => reload::run(&config, &args),
        Command::Rehearse(args) => rehearse::run(&config, &args),
        Command::Stability(args) => stability::run(&config, &args),
        Command::Trace(args) => trace::run(&config, &args),
        Command::Decode(args) => decode::run(&args),
        Command::Override(args) => overrides::run(&config, args),
        Command::Health(args) => health::run(&config, &args),
        Command::Completions(args) => completions::run(&args),
        Command::Man(args) => man::run(&args),
    }
}

/// Says on standard error why a command cannot go on.
fn fail(reason: impl Display) -> ExitCode {
    writeln!(std::io::stderr(), "opmeter: {reason}").ok();
    ExitCode::FAILURE
}

/// Each line and uplink takes a file or two, and the usual soft limit is 1,024. If this fails, opening one says so.
fn raise_file_limit() {
    let files = getrlimit(Resource::Nofile);
    setrlimit(Resource::Nofile, Rlimit { current: files.maximum, ..files }).ok();
}
