//! The status in words and tables.

use super::filter::Filter;
use super::{links, points};
use crate::cli::duration::brief;
use crate::cli::output::{BOLD, Cell, DIM, GREEN, PLAIN, RED, YELLOW, columns};
use crate::host::clock::Timestamp;
use crate::host::sync::{HostClock, UNSYNCHRONISED};
use crate::host::text::printable;
use crate::monitor::status::{HttpStatus, OverrideStatus, Status, StoreStatus};
use crate::points::OverrideState;

/// No table has more than `rows` rows.
pub fn render(mut status: Status, filter: &Filter, rows: usize) -> String {
    let now = status.time;
    let counts: Vec<_> = status.lists.iter().map(points::count).collect();
    filter.apply(&mut status);
    let (version, running) = (printable(&status.version), brief(now.millis_since(status.started)));
    let mut text = format!("{BOLD}opmeter {version}{BOLD:#}, running for {running}, at {now}\n");
    text += &section("Outstations", &links::outstations(now, &status.outstations));
    text += &section("Uplinks", &links::uplinks(now, &status.uplinks));
    text += &section("48-hour stability test", &links::stability(&status.uplinks));
    for (list, count) in status.lists.iter().zip(counts) {
        text += &format!("\n{BOLD}Points{BOLD:#} of {}: {count}\n", printable(&list.file));
        text += &match (list.points.is_empty(), &filter.name) {
            (true, Some(_)) => "  None matches.\n".into(),
            (true, None) => String::new(),
            (false, _) => points::table(&list.points, rows),
        };
        text += &section("Totals", &points::totals(now, &list.totals, rows));
    }
    text += &section("Unmapped addresses", &points::unmapped(&status.outstations, rows));
    text += &section("Overrides", &overrides(now, &status.overrides, 2));
    text + "\n"
        + &status.host_clock.map(host_clock).unwrap_or_default()
        + &store(&status.store)
        + &status.http.as_ref().map(http).unwrap_or_default()
        + &reload(&status)
}

fn section(title: &str, body: &str) -> String {
    if body.is_empty() { String::new() } else { format!("\n{BOLD}{title}{BOLD:#}\n{body}") }
}

/// A title that starts with `>` stands over numbers.
pub fn header(titles: &[&str]) -> Vec<Cell> {
    let cell =
        |title: &&str| title.strip_prefix('>').map_or(Cell::new(title), |title| Cell::new(title).right());
    titles.iter().map(|title| cell(title).style(DIM)).collect()
}

/// To ten significant digits, which shows any 32-bit count and hides the dust of binary arithmetic.
pub fn number(value: f64) -> String {
    let rounded = format!("{value:.9e}").parse::<f64>().unwrap_or(value);
    if rounded == 0.0 || (1e-9..1e15).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

/// Empty if there are none.
pub fn overrides(now: Timestamp, overrides: &[OverrideStatus], indent: usize) -> String {
    let mut rows = vec![header(&["NAME", ">VALUE", "STATE", "SET", "EXPIRES", "REASON"])];
    rows.extend(overrides.iter().map(|OverrideStatus { setting, state }| {
        let (state, style) = match state {
            OverrideState::InUse => ("in use", YELLOW),
            OverrideState::Standby => ("standby", PLAIN),
            OverrideState::Unusable => ("unusable", RED),
        };
        vec![
            Cell::new(&setting.name),
            Cell::new(number(setting.value)).right(),
            Cell::new(state).style(style),
            Cell::new(format!("{} ago", brief(now.millis_since(setting.set)))),
            Cell::new(
                setting.expires.map_or("never".into(), |at| format!("in {}", brief(at.millis_since(now)))),
            ),
            Cell::new(setting.reason.as_deref().unwrap_or_default()),
        ]
    }));
    let mut text = if overrides.is_empty() { String::new() } else { columns(indent, &rows) };
    if overrides.iter().any(|manual| manual.state == OverrideState::Unusable) {
        text += &format!(
            "{:indent$}Unusable: the site now has no such sub-unit, or the value is outside its range.\n",
            ""
        );
    }
    text
}

fn host_clock(clock: HostClock) -> String {
    match clock.max_error_ms {
        Some(error) => {
            format!("{BOLD}Clock{BOLD:#}   {GREEN}synchronised{GREEN:#}, to within {error:.0} ms\n")
        }
        None => format!("{BOLD}Clock{BOLD:#}   {RED}{UNSYNCHRONISED}{RED:#}\n"),
    }
}

fn store(store: &StoreStatus) -> String {
    let mut text = match &store.problem {
        Some(problem) => format!("{BOLD}Store{BOLD:#}   {RED}not saving{RED:#}: {}", printable(problem)),
        None => format!("{BOLD}Store{BOLD:#}   {GREEN}working{GREEN:#}"),
    };
    if store.errors > 0 {
        text += &format!(" (errors since the start: {})", store.errors);
    }
    if let Some(file) = &store.set_aside {
        text += &format!("\n  A corrupt file was set aside as {}", printable(file));
    }
    text + "\n"
}

fn http(HttpStatus { address, problem }: &HttpStatus) -> String {
    match problem {
        Some(problem) => format!("{BOLD}HTTP{BOLD:#}    {RED}not listening{RED:#}: {}\n", printable(problem)),
        None => format!("{BOLD}HTTP{BOLD:#}    {GREEN}listening{GREEN:#} on {}\n", printable(address)),
    }
}

fn reload(status: &Status) -> String {
    let Some(reload) = &status.reload else { return format!("{BOLD}Reload{BOLD:#}  none since the start\n") };
    let ago = brief(status.time.millis_since(reload.time));
    if reload.succeeded {
        return format!("{BOLD}Reload{BOLD:#}  {GREEN}succeeded{GREEN:#} {ago} ago\n");
    }
    let errors: String = reload.errors.iter().map(|error| format!("  {}\n", printable(error))).collect();
    format!("{BOLD}Reload{BOLD:#}  {RED}failed{RED:#} {ago} ago, so the old configuration runs on\n{errors}")
}
