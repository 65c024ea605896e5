//! `opmeter rehearse`.

mod args;
mod page;
mod progress;
mod setup;
mod text;

use std::fs::OpenOptions;
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

pub use args::Args;
use progress::Progress;
use secrecy::ExposeSecret;

use super::config::Config;
use super::output;
use super::overwrite::Protected;
use crate::host::text::printable;
use crate::tools::rehearse::Error;
use crate::tools::rehearse::inputs::{self, Declared};
use crate::tools::rehearse::report::{Report, Verdict};
use crate::tools::rehearse::stage::{self, Options, Role};
use crate::{service, site};

const WRONG_USAGE: u8 = 2;
/// What a shell reports for a program that Ctrl-C ended.
const INTERRUPTED: u8 = 130;

pub fn run(config: &Config, args: &Args) -> ExitCode {
    if let Some(refused) = refuse_overwriting(config, args) {
        return refused;
    }
    if let Some(problem) = misuse(args) {
        writeln!(io::stderr(), "opmeter: {problem}").ok();
        return ExitCode::from(WRONG_USAGE);
    }
    let report = match rehearse(args) {
        Ok(report) => report,
        Err(problem) => return super::fail(printable(&problem.to_string())),
    };
    let saved =
        args.html.as_deref().map_or(Ok(()), |path| page::write(&report, path).map_err(unwritable(path)));
    let status = match (saved, report.verdict) {
        (Err(problem), _) => super::fail(problem),
        (_, Verdict::Passed) => ExitCode::SUCCESS,
        (_, Verdict::Failed) => ExitCode::FAILURE,
        (_, Verdict::Interrupted) => ExitCode::from(INTERRUPTED),
    };
    if args.json {
        output::print_json(&report, status)
    } else {
        output::print(&text::render(&report), status)
    }
}

fn refuse_overwriting(config: &Config, args: &Args) -> Option<ExitCode> {
    let files = Protected::site(config)
        .with("the CSV", Some(&args.points))
        .with("the password", args.password_file.as_deref());
    let ca = args.mqtt.map(|_| args.write_ca.as_path());
    files.refuse("--html", args.html.as_deref()).or_else(|| files.without("ca_file").refuse("--write-ca", ca))
}

fn misuse(args: &Args) -> Option<&'static str> {
    if args.names.is_empty() && args.mqtt.is_some_and(|listen| listen.ip().is_unspecified()) {
        Some("add --name with the host name or address that the gateway will use, for the certificate")
    } else {
        None
    }
}

fn rehearse(args: &Args) -> Result<Report, Error> {
    let declared = read_points(&args.points)?;
    let password = args.password_file.as_deref().map(inputs::read_password).transpose()?;
    if let Some(path) = &args.html {
        try_writing(path).map_err(unwritable(path))?;
    }
    let password = password.as_ref().map(ExposeSecret::expose_secret);
    let role = match args.mqtt {
        Some(listen) => Role::MqttServer { listen, names: &args.names, ca_file: &args.write_ca },
        None => Role::Iec104Client { gateway: args.iec104.as_deref().unwrap_or_default() },
    };
    let options = Options { role, duration: args.duration, wait: args.wait, password };
    let mut progress = Progress::new(args.duration, password);
    service::block_on(stage::play(&options, &declared, &mut progress)).map_err(Error::Runtime)?
}

fn read_points(path: &Path) -> Result<Declared, Error> {
    let (sheet, findings) = site::read_sheet(path);
    for finding in findings {
        writeln!(io::stderr(), "{finding}").ok();
    }
    inputs::declared(&sheet.ok_or(Error::NoList)?)
        .map_err(|problem| Error::List { path: path.into(), problem })
}

/// Finds out now rather than in 48 hours, and changes nothing.
fn try_writing(path: &Path) -> io::Result<()> {
    let is_new = path.symlink_metadata().is_err();
    OpenOptions::new().append(true).create(true).open(path)?;
    if is_new { std::fs::remove_file(path) } else { Ok(()) }
}

fn unwritable(path: &Path) -> impl FnOnce(io::Error) -> Error {
    move |cause| Error::Unwritable { flag: "--html", path: path.into(), cause }
}
