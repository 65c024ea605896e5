//! `opmeter export`.

mod against;

use std::fmt::Display;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use serde_json::json;

use super::config::{Config, environment};
use super::output::{self, Cell};
use crate::host::text::printable;
use crate::site::export::{self, Export, Refusal, Terms};
use crate::site::{Finding, Severity};

const HELP: &str = "\
The file has NESO's columns only, and the rows that have an address, in order of address. A blank Normally Open \
becomes No, and a blank interval 1 (0 for a step). Findings go to standard error.

An error in the point list stops the export, as does text that a spreadsheet would run as a formula. A missing \
password, certificate or outstation does not.

--against fails if anything changed and MP Config Version did not rise, or if the version fell. Versions are \
numbers such as 4 or 2.1. OLD.csv may use either protocol's terms, and may have been saved by a spreadsheet.

Redirect to a new file, never to the point list: the shell would empty it first.

Examples:
  opmeter export --uplink neso --against neso-v3.csv
  opmeter export --uplink neso > neso-v4.csv";

#[derive(clap::Args)]
#[command(after_help = HELP)]
pub struct Args {
    /// Whose file to print. Needed if the uplinks' files differ
    #[arg(long, value_name = "NAME")]
    uplink: Option<String>,
    /// List what has changed since this file, in place of printing the CSV
    #[arg(long, value_name = "OLD.csv")]
    against: Option<PathBuf>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

pub fn run(config: &Config, args: &Args) -> ExitCode {
    let (exports, findings) = export::load(&config.path, &environment(), args.uplink.as_deref());
    let exports = match exports {
        Ok(exports) => exports,
        Err(Refusal::Errors) => {
            return refuse(args, &findings, "nothing was exported; mend the errors above");
        }
        Err(Refusal::NoSuchUplink { known }) => {
            let name = printable(args.uplink.as_deref().unwrap_or_default());
            return misused(format_args!("there is no uplink `{name}`; use one of {}", known.join(", ")));
        }
    };
    // A comparison comes out the same in either protocol's terms.
    let is_alike =
        |a: &Export, b: &Export| a.file == b.file && (a.terms == b.terms || args.against.is_some());
    let Some(export) = exports.first().filter(|first| exports.iter().all(|other| is_alike(first, other)))
    else {
        return misused(choices(&exports));
    };
    report(&findings);
    let is_error = |finding: &&Finding| finding.severity == Severity::Error;
    if let Some(first) = config.load().findings.iter().find(is_error) {
        let advice = "`opmeter check` lists what to mend before the bridge can run";
        say(format_args!(
            "opmeter: {} has an error that does not affect NESO's file; {advice}",
            printable(&first.place.to_string())
        ));
    }
    match &args.against {
        Some(old) => against::compare(args, export, old, findings),
        None => print_csv(args, export, &findings),
    }
}

fn choices(exports: &[Export]) -> String {
    let row = |export: &Export| {
        let protocol = if export.terms == Terms::Mqtt { "mqtt" } else { "iec104" };
        let cells = [&format!("--uplink {}", export.uplink), protocol, &export.points.to_string_lossy()];
        cells.map(Cell::new).to_vec()
    };
    let rows = output::columns(2, &exports.iter().map(row).collect::<Vec<_>>());
    format!("the uplinks have different files; choose one:\n{}", rows.trim_end())
}

fn print_csv(args: &Args, export: &Export, findings: &[Finding]) -> ExitCode {
    let csv = export.file.to_csv(export.terms);
    if !args.json {
        return output::print(&csv, ExitCode::SUCCESS);
    }
    let result = json!({
        "ok": true,
        "uplink": export.uplink,
        "protocol": export.terms,
        "version": export.file.version,
        "point_count": export.file.point_count(),
        "csv": csv,
        "findings": findings,
    });
    output::print_json(&result, ExitCode::SUCCESS)
}

fn say(line: impl Display) {
    writeln!(io::stderr(), "{line}").ok();
}

fn report(findings: &[Finding]) {
    findings.iter().for_each(|finding| say(format!("{}: {finding}", finding.severity.word())));
}

fn refuse(args: &Args, findings: &[Finding], reason: &str) -> ExitCode {
    report(findings);
    let status = super::fail(reason);
    if args.json {
        return output::print_json(&json!({ "ok": false, "findings": findings }), status);
    }
    status
}

fn misused(reason: impl Display) -> ExitCode {
    super::fail(reason);
    ExitCode::from(2)
}
