//! The page to print, or to send to NESO.

use askama::Template;

use super::words::Words;
use crate::host::clock::{Timestamp, millis};
use crate::record::stability::utc::{self, formatted};
use crate::record::stability::{Disconnect, Judged, LONGEST_ALLOWED_MS, Outcome, Peer, Protocol, WINDOW};

const TICK_MS: i64 = 6 * 3_600_000;
/// The height of the 60 s limit, in percent of the chart's. Longer disconnects rise above it.
const LIMIT_HEIGHT: f64 = 75.0;

#[derive(Template)]
#[template(path = "cli/stability/page.html")]
struct Page<'a> {
    outcome: &'a Outcome,
    now: Timestamp,
}

/// Places and sizes are percentages.
struct Chart {
    elapsed: String,
    marks: Vec<Mark>,
    ticks: Vec<Tick>,
}

struct Mark {
    left: String,
    width: String,
    height: String,
    is_too_long: bool,
}

struct Tick {
    left: String,
    hour: String,
    /// At midnight only.
    day: String,
}

pub fn render(outcome: &Outcome) -> askama::Result<String> {
    Page { outcome, now: outcome.time }.render()
}

impl Page<'_> {
    fn time(&self) -> String {
        utc::time(self.now)
    }

    fn prospect(&self, uplink: &Judged) -> String {
        uplink.prospect(self.now)
    }

    /// Whose link this is, in the terms by which NESO knows it.
    fn particulars(&self, uplink: &Judged) -> Vec<(&'static str, String)> {
        let mut rows = vec![("Company", uplink.company.clone().unwrap_or_default())];
        if let Some(Peer { protocol, host, port, casdu }) = &uplink.far_end {
            rows.extend(match protocol {
                Protocol::Mqtt => vec![
                    ("Client ID", format!("rtu{casdu}")),
                    ("Protocol", "MQTT over TLS".into()),
                    ("Server", format!("{}, port {port}", host.as_deref().unwrap_or_default())),
                ],
                Protocol::Iec104 => vec![
                    ("CASDU", casdu.to_string()),
                    ("Protocol", "IEC 60870-5-104".into()),
                    ("Gateway's port", port.to_string()),
                    ("Clients", uplink.clients.join(", ")),
                ],
            });
        }
        rows.push(("Period", uplink.period().unwrap_or_default()));
        rows.retain(|(_, value)| !value.is_empty());
        rows
    }

    fn chart(&self, uplink: &Judged) -> Option<Chart> {
        let (start, window) = (uplink.report.start?, millis(WINDOW));
        let place = |at: Timestamp| 100.0 * at.millis_since(start).clamp(0, window) as f64 / window as f64;
        let percent = |share: f64| format!("{share:.3}%");
        let mark = |gap: &Disconnect| Mark {
            left: percent(place(gap.start)),
            width: percent(place(gap.end.unwrap_or(self.now)) - place(gap.start)),
            height: percent((LIMIT_HEIGHT * gap.length_ms as f64 / LONGEST_ALLOWED_MS as f64).min(100.0)),
            is_too_long: gap.length_ms > LONGEST_ALLOWED_MS,
        };
        let tick = |number: i64| {
            let at = Timestamp((start.0.div_euclid(TICK_MS) + number).saturating_mul(TICK_MS));
            let hour = formatted(at, "%H:%M");
            let day = if hour == "00:00" { formatted(at, "%-d %b") } else { String::new() };
            Tick { left: percent(place(at)), hour, day }
        };
        Some(Chart {
            elapsed: percent(place(self.now)),
            marks: uplink.report.gaps.iter().map(mark).collect(),
            ticks: (1..=window / TICK_MS).map(tick).collect(),
        })
    }
}
