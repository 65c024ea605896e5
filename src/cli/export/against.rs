//! `opmeter export --against`.

use std::path::Path;
use std::process::ExitCode;

use serde_json::json;

use super::{Args, refuse, report};
use crate::cli::output::{self, Cell, GREEN, RED, YELLOW};
use crate::host::text::printable;
use crate::site::export::{self, Change, ChangeKind, Export, NesoFile, VersionStep};
use crate::site::{self, Finding};

pub fn compare(args: &Args, export: &Export, path: &Path, mut findings: Vec<Finding>) -> ExitCode {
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
            "findings": findings,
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
