//! `opmeter check`.

mod points;
mod report;
mod text;

use std::io::{self, BufWriter, Write};
use std::process::ExitCode;

use super::config::Config;
use super::output;
use report::Report;

#[derive(clap::Args)]
#[command(after_help = "The exit status is 1 if there is an error. Warnings leave it 0.

Example:
  opmeter check --config /etc/opmeter/opmeter.toml")]
pub struct Args {
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Print the findings and the verdict only
    #[arg(long, short)]
    quiet: bool,
}

pub fn run(config: &Config, args: &Args) -> ExitCode {
    let loaded = config.load();
    let report = Report::new(&loaded, !args.quiet);
    output::finish(print(&report, args.json), if report.ok { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn print(report: &Report<'_>, json: bool) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    if json {
        serde_json::to_writer(&mut out, report)?;
        writeln!(out)?;
    } else {
        text::write(&mut out, report)?;
    }
    out.flush()
}
