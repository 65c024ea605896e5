//! `opmeter export`.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use serde_json::{Value, json};

use super::config::Config;
use super::output::{self, Cell, GREEN, RED, YELLOW};
use crate::site::export::{self, Change, ChangeKind, Export, NesoFile, Refusal, Terms, VersionStep};
use crate::site::{self, Finding, Severity};
use crate::text::printable;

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
    let text = |os: std::ffi::OsString| os.to_string_lossy().into_owned();
    let variables: Vec<_> = std::env::vars_os().map(|(name, value)| (text(name), text(value))).collect();
    let (exports, findings) = export::load(&config.path, &variables, args.uplink.as_deref());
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
        Some(old) => compare(args, export, old, findings),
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
        "findings": findings_json(findings),
    });
    output::print_json(&result, ExitCode::SUCCESS)
}

fn compare(args: &Args, export: &Export, path: &Path, mut findings: Vec<Finding>) -> ExitCode {
    let (sheet, old_findings) = site::read_sheet(path);
    let Some(old) = sheet.as_ref().map(NesoFile::new) else {
        let reason = "nothing was compared; give --against the file last sent to NESO";
        return refuse(args, &old_findings, reason);
    };
    report(&old_findings);
    findings.extend(old_findings);
    let changes = export::changes(&old, &export.file, export.terms);
    let versions = [old.version.as_deref(), export.file.version.as_deref()];
    let [was, is] = versions;
    let step = VersionStep::between(was, is);
    let is_ok = step.is_enough(!changes.is_empty());
    let status = if is_ok { ExitCode::SUCCESS } else { ExitCode::FAILURE };
    let verdict = verdict(changes.len(), step, versions);
    if args.json {
        let result = json!({
            "ok": is_ok,
            "uplink": export.uplink,
            "protocol": export.terms,
            "old_version": was,
            "version": is,
            "version_step": step,
            "changes": changes,
            "verdict": verdict,
            "findings": findings_json(&findings),
        });
        return output::print_json(&result, status);
    }
    let rows = output::columns(0, &changes.iter().map(row).collect::<Vec<_>>());
    let style = if is_ok { GREEN } else { RED };
    output::print(&format!("{rows}{style}{}{style:#}\n", printable(&verdict)), status)
}

fn row(change: &Change) -> Vec<Cell> {
    let kind = match change.kind {
        ChangeKind::Added => Cell::new("added").style(GREEN),
        ChangeKind::Removed => Cell::new("removed").style(RED),
        ChangeKind::Changed => Cell::new("changed").style(YELLOW),
    };
    let [old, new] = [&change.old, &change.new].map(|value| value.as_deref().unwrap_or("(blank)"));
    vec![
        kind,
        Cell::new(change.address.map_or("header".into(), |address| address.to_string())),
        Cell::new(change.name.as_deref().unwrap_or_default()),
        Cell::new(
            change.column.as_ref().map(|column| format!("{column}: {old} -> {new}")).unwrap_or_default(),
        ),
    ]
}

fn verdict(count: usize, step: VersionStep, versions: [Option<&str>; 2]) -> String {
    let [old, new] = versions.map(|version| version.unwrap_or("(blank)"));
    let changes = match count {
        0 => "No changes".to_owned(),
        1 => "1 change".to_owned(),
        _ => format!("{count} changes"),
    };
    let version = match step {
        VersionStep::Rose => format!("rose from {old} to {new}"),
        VersionStep::Same => format!("is still {new}"),
        VersionStep::Fell => format!("fell from {old} to {new}"),
        VersionStep::Unknown => format!("was {old} and is {new}, which cannot be put in order"),
    };
    let remedy = match step {
        _ if step.is_enough(count > 0) && count > 0 => " Send NESO the new file four weeks ahead.".to_owned(),
        _ if step.is_enough(count > 0) => String::new(),
        VersionStep::Unknown => " Give both files a whole number, higher in the new one.".to_owned(),
        _ => format!(" Raise it above {old} in the point list."),
    };
    format!("{changes}. MP Config Version {version}.{remedy}")
}

fn severity(finding: &Finding) -> &'static str {
    if finding.severity == Severity::Error { "error" } else { "warning" }
}

fn findings_json(findings: &[Finding]) -> Vec<Value> {
    let one = |finding: &Finding| {
        let (file, line, variable) = match &finding.place {
            site::Place::File { path, line } => (Some(path.to_string_lossy()), *line, None),
            site::Place::Variable(name) => (None, None, Some(name)),
        };
        let (severity, message) = (severity(finding), &finding.message);
        json!({ "severity": severity, "file": file, "line": line, "variable": variable, "message": message })
    };
    findings.iter().map(one).collect()
}

fn say(line: impl Display) {
    writeln!(io::stderr(), "{line}").ok();
}

fn report(findings: &[Finding]) {
    findings.iter().for_each(|finding| say(format!("{}: {finding}", severity(finding))));
}

fn refuse(args: &Args, findings: &[Finding], reason: &str) -> ExitCode {
    report(findings);
    let status = super::fail(reason);
    if args.json {
        return output::print_json(&json!({ "ok": false, "findings": findings_json(findings) }), status);
    }
    status
}

fn misused(reason: impl Display) -> ExitCode {
    super::fail(reason);
    ExitCode::from(2)
}
