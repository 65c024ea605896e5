//! `opmeter override`.

use std::path::Path;
use std::process::ExitCode;
use std::time::Duration;

use super::config::Config;
use super::error::{Error, ValueError};
use super::{duration, fail, output, status};
use crate::host::text::printable;
use crate::monitor::Changed;
use crate::monitor::control::{self, MAX_REASON, Request};
use crate::monitor::status::Override;
use crate::points::OverrideState;

const SET_EXAMPLE: &str = r#"Example:
  opmeter override set "AG-BFLX01 NORTH ACTIVE POWER" -12.5 \
    --for 4h --reason "meter replaced""#;

#[derive(clap::Args)]
#[command(after_help = SET_EXAMPLE)]
pub struct Args {
    #[command(subcommand)]
    action: Action,
    /// Print JSON
    #[arg(long, global = true)]
    json: bool,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Give the value that a total uses for a sub-unit while that sub-unit has failed
    #[command(after_help = SET_EXAMPLE)]
    Set {
        /// The sub-unit's name in the CSV, in any letter case
        name: String,
        /// In the sub-unit's units, within its Display Min and Display Max
        #[arg(allow_hyphen_values = true, value_parser = parse_value)]
        value: f64,
        /// End it after this time, such as 30m, 4h or 7d [default: when it is cleared]
        #[arg(long = "for", value_name = "DURATION", value_parser = parse_duration)]
        duration: Option<Duration>,
        /// Why, for the log and for `status`
        #[arg(long, value_name = "TEXT", value_parser = parse_reason)]
        reason: Option<String>,
    },
    /// End an override
    #[command(after_help = "Example:\n  opmeter override clear \"AG-BFLX01 NORTH ACTIVE POWER\"")]
    Clear {
        /// The sub-unit's name in the CSV, in any letter case
        name: String,
    },
    /// Show the overrides, and which are in use
    #[command(after_help = "Example:\n  opmeter override list --json")]
    List,
}

fn parse_value(text: &str) -> Result<f64, &'static str> {
    // A typographic minus comes with a figure pasted from a document.
    let value = text.trim().replace('\u{2212}', "-").parse::<f64>().ok();
    value
        .filter(|value| value.is_finite())
        .ok_or("give a finite number with no commas or units, such as -12.5")
}

fn parse_duration(text: &str) -> Result<Duration, &'static str> {
    duration::parse(text, Duration::from_secs(1)..=Duration::from_hours(365 * 24))
        .ok_or("give a time from 1s to 365d with its unit, such as 30m or 4h")
}

fn parse_reason(text: &str) -> Result<String, ValueError> {
    (text.chars().count() <= MAX_REASON).then(|| text.into()).ok_or(ValueError::TooLong(MAX_REASON))
}

pub fn run(config: &Config, Args { action, json }: Args) -> ExitCode {
    let done = status::state_dir(config).map_err(Error::NoBridge).and_then(|state_dir| match action {
        Action::Set { name, value, duration, reason } => {
            let duration_ms = duration.map(|duration| crate::host::clock::millis(duration).unsigned_abs());
            let reason = reason.filter(|reason| !reason.trim().is_empty());
            change(&state_dir, &Request::SetOverride { name, value, duration_ms, reason }, json)
        }
        Action::Clear { name } => change(&state_dir, &Request::ClearOverride { name }, json),
        Action::List => list(&state_dir, json),
    });
    done.unwrap_or_else(|error| fail(printable(&error.to_string())))
}

fn change(state_dir: &Path, request: &Request, json: bool) -> Result<ExitCode, Error> {
    let changed: Changed = control::ask(state_dir, request).map_err(|error| {
        if error.leaves_doubt() { Error::Unconfirmed(error) } else { Error::Control(error) }
    })?;
    let is_set = matches!(request, Request::SetOverride { .. });
    let printed = if json {
        output::print_json(&changed, ExitCode::SUCCESS)
    } else if is_set {
        output::print(&describe(state_dir, &changed.setting), ExitCode::SUCCESS)
    } else {
        output::print(
            &format!("Cleared the override of {}.\n", printable(&changed.setting.name)),
            ExitCode::SUCCESS,
        )
    };
    let Some(cause) = changed.unsaved else { return Ok(printed) };
    Err(if is_set { Error::SetUnsaved(cause) } else { Error::ClearUnsaved(cause) })
}

fn describe(state_dir: &Path, set: &Override) -> String {
    let end = set.expires.map_or("it is cleared".into(), |at| at.to_string());
    // The override stands whether or not this second question is answered.
    let overrides = status::fetch(state_dir, false).map(|status| status.overrides).unwrap_or_default();
    let effect =
        match overrides.iter().find(|manual| manual.setting.name == set.name).map(|manual| manual.state) {
            Some(OverrideState::InUse) => {
                "The sub-unit has failed, so its total uses this value now, unless every sub-unit has failed."
            }
            Some(OverrideState::Standby) => {
                "The sub-unit is working, so its total uses this value only if it fails."
            }
            _ => "Its total uses this value while the sub-unit has failed.",
        };
    format!(
        "Set the override of {} to {}, until {end}.\n{effect}\n",
        printable(&set.name),
        status::number(set.value)
    )
}

fn list(state_dir: &Path, json: bool) -> Result<ExitCode, Error> {
    let status = status::fetch(state_dir, false).map_err(Error::NoBridge)?;
    Ok(if json {
        output::print_json(&serde_json::json!({ "overrides": status.overrides }), ExitCode::SUCCESS)
    } else if status.overrides.is_empty() {
        output::print("No overrides.\n", ExitCode::SUCCESS)
    } else {
        output::print(&status::overrides(status.time, &status.overrides, 0), ExitCode::SUCCESS)
    })
}
