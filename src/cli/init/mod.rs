//! `opmeter init`.

mod folder;

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use super::fail;
use crate::host::text::printable;
use folder::NewFile;

/// As long as a real one (M3), so that the starter site has no warning.
pub(super) const PLACEHOLDER_PASSWORD: &str =
    "PLACEHOLDER - NOT A PASSWORD - replace this whole line with the password from NESO";
const CONFIG: &str = "opmeter.toml";

#[derive(clap::Args)]
#[command(after_help = "If any of the files exists, none is written.

Example:
  opmeter init my-site --protocol iec104")]
pub struct Args {
    /// The folder for the site, which is created if need be
    dir: PathBuf,
    /// How the site delivers to NESO
    #[arg(long, value_enum, default_value = "mqtt", ignore_case = true)]
    protocol: Protocol,
    /// Print the files written and the next steps as one JSON object
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Protocol {
    Mqtt,
    Iec104,
}

pub fn run(Args { dir, protocol, json }: Args) -> ExitCode {
    let files = files(protocol);
    if let Err(error) = folder::write_all(&dir, &files) {
        return fail(printable(&format!("{error}. Nothing was written")));
    }
    let paths: Vec<_> = files.iter().map(|file| dir.join(file.name).display().to_string()).collect();
    let steps = next_steps(&dir, protocol);
    let text = if json {
        serde_json::json!({ "files": paths, "next": steps }).to_string()
    } else {
        let steps: String = steps
            .iter()
            .zip(1..)
            .map(|(step, number)| format!("\n  {number}. {}", printable(step)))
            .collect();
        format!("Wrote {}.\n\nNext:{steps}", printable(&paths.join(", ")))
    };
    // The site is there, whether or not anyone reads this.
    writeln!(io::stdout(), "{text}").ok();
    ExitCode::SUCCESS
}

fn files(protocol: Protocol) -> Vec<NewFile> {
    let (uplink, identity, address) = match protocol {
        Protocol::Mqtt => (include_str!("mqtt.toml"), "Client ID,rtu1", "Address"),
        Protocol::Iec104 => (include_str!("iec104.toml"), "CASDU,1", "IOA"),
    };
    let points = include_str!("points.csv").replace("{identity}", identity).replace("{address}", address);
    let mut files = vec![
        NewFile { name: CONFIG, text: [include_str!("site.toml"), uplink].concat(), mode: 0o666 },
        NewFile { name: "points.csv", text: points, mode: 0o666 },
    ];
    if protocol == Protocol::Mqtt {
        files.push(NewFile { name: "mqtt-password", text: format!("{PLACEHOLDER_PASSWORD}\n"), mode: 0o600 });
    }
    files
}

fn next_steps(dir: &Path, protocol: Protocol) -> Vec<String> {
    let config = quoted(&dir.join(CONFIG).to_string_lossy());
    let identity = if protocol == Protocol::Mqtt { "Client ID" } else { "CASDU" };
    let mut steps = vec![
        format!("In {config}, replace each value marked CHANGE."),
        "If you lack the outstation's settings or points, find them: opmeter scan PORT".into(),
        format!("In points.csv, put your company, the {identity} from NESO, and your own points."),
    ];
    if protocol == Protocol::Mqtt {
        steps.push("In mqtt-password, replace the placeholder with the password from NESO.".into());
    }
    steps.push(format!("See what each point will do: opmeter check --config {config}"));
    steps.push(format!("Test before the plant is ready: opmeter simulate --config {config}"));
    steps.push(format!("Make the file that NESO needs four weeks ahead: opmeter export --config {config}"));
    steps
}

/// So that the command can be pasted into a shell.
fn quoted(path: &str) -> String {
    let is_plain = path.chars().all(|c| c.is_alphanumeric() || "/._-".contains(c));
    if is_plain { path.to_owned() } else { format!("'{}'", path.replace('\'', r"'\''")) }
}
