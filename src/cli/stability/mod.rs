//! `opmeter stability`.

mod csv;
mod html;
mod since;
mod source;
#[cfg(test)]
mod tests;
mod text;
mod words;

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

pub use words::summary;

use super::config::Config;
use super::error::Error;
use super::overwrite::Protected;
use super::{fail, output};
use crate::host::clock::Now;
use crate::host::text::printable;
use crate::record::stability::{Outcome, Since};

#[derive(clap::Args)]
#[command(after_help = "Exits 1 on a fail, or if history that the verdict needs is lost.\n\n\
    Examples:\n  opmeter stability\n  opmeter stability --since \"2026-01-15 09:00\" --html neso.html")]
pub struct Args {
    /// Only this uplink, which may have left the site
    #[arg(long, value_name = "NAME")]
    uplink: Option<String>,
    /// Judge the 48 hours from this time, not the last 48: "2026-01-15 09:00", 09:00 or "36h ago". UTC unless it
    /// has a zone
    #[arg(long, value_name = "TIME", value_parser = |text: &str| since::parse(text, Now::read().wall))]
    since: Option<Since>,
    /// Print JSON
    #[arg(long, group = "format")]
    json: bool,
    /// Print the disconnects as CSV
    #[arg(long, group = "format")]
    csv: bool,
    /// Also write a self-contained page with a timeline
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
}

pub fn run(config: &Config, args: &Args) -> ExitCode {
    if let Some(refused) = Protected::site(config).refuse("--html", args.html.as_deref()) {
        return refused;
    }
    show(config, args).unwrap_or_else(|error| fail(printable(&error.to_string())))
}

fn show(config: &Config, args: &Args) -> Result<ExitCode, Error> {
    let outcome = Outcome::new(source::find(config)?, args.uplink.as_deref(), args.since)?;
    let status = if outcome.is_finding() { ExitCode::FAILURE } else { ExitCode::SUCCESS };
    if let Some(file) = &args.html {
        let page = html::render(&outcome)?;
        std::fs::write(file, page).map_err(|cause| Error::Write { path: file.clone(), cause })?;
    }
    if args.json {
        return Ok(output::print_json(&outcome, status));
    }
    if args.csv {
        for note in outcome.notes.iter().chain(outcome.uplinks.iter().flat_map(|uplink| &uplink.notes)) {
            writeln!(io::stderr(), "opmeter: {}", printable(note)).ok();
        }
        let table = csv::render(&outcome).map_err(Error::Table)?;
        return Ok(output::finish(io::stdout().write_all(&table), status));
    }
    let mut text = text::render(&outcome);
    if let Some(file) = &args.html {
        text += &format!("\nWrote {}\n", printable(&file.to_string_lossy()));
    }
    Ok(output::print(&text, status))
}
