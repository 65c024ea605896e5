//! All that `check` says. The names of the fields are those of its JSON.

use std::borrow::Cow;

use secrecy::ExposeSecret;
use serde::Serialize;

use super::points::{self, Point};
use crate::cli::init::PLACEHOLDER_PASSWORD;
use crate::site::{self, Encoding, Finding, LineLoad, Loaded, Site, UplinkProtocol};

#[derive(Default, Serialize)]
pub struct Report<'a> {
    pub ok: bool,
    pub findings: &'a [Finding],
    pub lines: Vec<Line<'a>>,
    pub uplinks: Vec<Uplink<'a>>,
    pub lists: Vec<List<'a>>,
}

#[derive(Serialize)]
pub struct Line<'a> {
    pub port: String,
    pub baud: u32,
    pub outstations: Vec<&'a str>,
    pub points: usize,
    pub analogues: usize,
    pub worst_cycle_seconds: f64,
    pub analogues_seconds: f64,
    /// The shortest on the line.
    pub fail_after_seconds: f64,
}

#[derive(Serialize)]
pub struct Uplink<'a> {
    pub name: &'a str,
    protocol: &'static str,
    pub file: Cow<'a, str>,
    pub description: String,
}

#[derive(Serialize)]
pub struct List<'a> {
    pub file: Cow<'a, str>,
    /// NESO's keys and their values. Any other line could hold a password.
    pub header: Vec<(&'a str, &'a str)>,
    pub points: Vec<Point<'a>>,
}

impl<'a> Report<'a> {
    pub fn new(loaded: &'a Loaded, describes_site: bool) -> Self {
        let verdict = Self { ok: loaded.site.is_some(), findings: &loaded.findings, ..Self::default() };
        let Some(site) = loaded.site.as_ref().filter(|_| describes_site) else { return verdict };
        let list = |(index, list): (usize, &'a site::PointList)| List {
            file: list.path.to_string_lossy(),
            header: (list.sheet.header.iter().filter(|line| line.field.is_some()))
                .map(|line| (line.key.as_str(), line.value.as_str()))
                .collect(),
            points: points::describe(
                list,
                site.uplinks.iter().filter(|uplink| uplink.list == index).collect(),
            ),
        };
        Self {
            lines: site::line_loads(&site.outstations, &site.lists).iter().map(line).collect(),
            uplinks: site.uplinks.iter().map(|each| uplink(each, site)).collect(),
            lists: site.lists.iter().enumerate().map(list).collect(),
            ..verdict
        }
    }
}

fn line<'a>(load: &LineLoad<'a>) -> Line<'a> {
    let fail_after = load.stations.iter().map(|station| station.fail_after).min().unwrap_or_default();
    let seconds = |time: std::time::Duration| time.as_millis() as f64 / 1000.0;
    Line {
        port: load.port.to_string(),
        baud: load.baud,
        outstations: load.stations.iter().map(|station| station.name.as_str()).collect(),
        points: load.points,
        analogues: load.analogues,
        worst_cycle_seconds: seconds(load.worst_cycle),
        analogues_seconds: seconds(load.analogues_take),
        fail_after_seconds: seconds(fail_after),
    }
}

fn uplink<'a>(uplink: &'a site::Uplink, site: &'a Site) -> Uplink<'a> {
    let (protocol, description) = match &uplink.protocol {
        UplinkProtocol::Mqtt(mqtt) => {
            let encoding = if mqtt.encoding == Encoding::Json { "JSON" } else { "proto3" };
            let is_placeholder = mqtt.password.0.expose_secret() == PLACEHOLDER_PASSWORD;
            let note =
                if is_placeholder { "; the password is still the placeholder from `init`" } else { "" };
            let (host, port, id) = (&mqtt.host, mqtt.port, &mqtt.client_id);
            ("mqtt", format!("MQTT to {host} port {port} as {id}, in {encoding}{note}"))
        }
        UplinkProtocol::Iec104(server) => {
            let allowed: Vec<_> = server.allow.iter().map(ToString::to_string).collect();
            let (listen, casdu) = (server.listen, server.common_address);
            ("iec104", format!("IEC 104 on {listen} as CASDU {casdu}, for {}", allowed.join(", ")))
        }
    };
    let file = site.lists.get(uplink.list).map(|list| list.path.to_string_lossy()).unwrap_or_default();
    Uplink { name: &uplink.name, protocol, file, description }
}
