//! `[uplink.NAME]`.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::credentials::Credentials;
use super::table::Table;
use super::value::{self, choice, duration, integer};
use crate::protocol::iec60870::timers::Timers;
use crate::site::points::Protocol;
use crate::site::{AnalogueType, Encoding, Iec104Settings, MqttSettings, MqttVersion, UplinkProtocol};

const PROTOCOLS: &[(&str, Protocol)] = &[("mqtt", Protocol::Mqtt), ("iec104", Protocol::Iec104)];
const VERSIONS: &[(&str, MqttVersion)] = &[("3.1.1", MqttVersion::V311), ("5.0", MqttVersion::V5)];
const ENCODINGS: &[(&str, Encoding)] = &[("json", Encoding::Json), ("proto3", Encoding::Proto3)];
const ANALOGUES: &[(&str, AnalogueType)] = &[
    ("scaled", AnalogueType::Scaled),
    ("normalised", AnalogueType::Normalised),
    ("float", AnalogueType::Float),
];

/// The keys that every uplink has. The rest are read after the point list, which gives the CASDU.
pub struct Outline<'a> {
    pub name: &'a str,
    pub table: Table<'a>,
    pub protocol: Option<Protocol>,
    pub points: Option<PathBuf>,
}

impl<'a> Outline<'a> {
    pub fn read(name: &'a str, mut table: Table<'a>, folder: &Path) -> Self {
        let protocol = table.require("protocol", "\"mqtt\"", choice(PROTOCOLS));
        let points = table.require("points", "\"points.csv\"", value::path(folder));
        Self { name, table, protocol, points }
    }

    pub fn settings(
        &mut self,
        folder: &Path,
        casdu: Option<u16>,
        credentials: Credentials,
        taken: &mut Taken,
    ) -> Option<UplinkProtocol> {
        let settings = match self.protocol? {
            Protocol::Mqtt => {
                mqtt(&mut self.table, folder, casdu, credentials, taken).map(UplinkProtocol::Mqtt)
            }
            Protocol::Iec104 => iec104(&mut self.table, casdu, taken).map(UplinkProtocol::Iec104),
        };
        self.table.reject_unknown_keys();
        settings
    }
}

/// What only one table can have, with the path of the table that has it.
#[derive(Default)]
pub struct Taken {
    listeners: HashMap<u16, Vec<(SocketAddr, String)>>,
    logins: HashMap<(String, u16, u16), String>,
}

impl Taken {
    pub fn listen(&mut self, table: &Table<'_>, address: SocketAddr) {
        // `::` listens on IPv4 as well.
        let covers =
            |a: SocketAddr, b: SocketAddr| a == b || a.ip().is_unspecified() && (a.is_ipv6() || b.is_ipv4());
        let others = self.listeners.entry(address.port()).or_default();
        match others.iter().find(|(other, _)| covers(*other, address) || covers(address, *other)) {
            Some((_, owner)) => {
                table.error("listen", format_args!("uses the port of [{owner}]; choose another"))
            }
            None if address.port() != 0 => others.push((address, table.path().to_owned())),
            None => {}
        }
    }

    fn log_in(&mut self, table: &Table<'_>, host: &str, port: u16, casdu: u16) {
        if let Some(owner) = self.logins.insert((host.to_owned(), port, casdu), table.path().to_owned()) {
            let remedy =
                "a broker takes one connection per id (M3), so remove one uplink or change its Client ID";
            table.error("host", format_args!("already gets client id rtu{casdu} from [{owner}]; {remedy}"));
        }
    }
}

fn mqtt(
    table: &mut Table<'_>,
    folder: &Path,
    casdu: Option<u16>,
    credentials: Credentials,
    taken: &mut Taken,
) -> Option<MqttSettings> {
    let host = table.require("host", "\"broker.example.com\"", value::host);
    let port = table.get("port", integer(1..=u16::MAX)).unwrap_or(8883);
    let (password, trusted) = credentials.read(table, folder);
    let version = table.get("version", choice(VERSIONS)).unwrap_or(MqttVersion::V311);
    let encoding = table.get("encoding", choice(ENCODINGS)).unwrap_or(Encoding::Json);
    let keep_alive = table.get("keep_alive", duration("10s", "60s")).unwrap_or(Duration::from_secs(10));
    if keep_alive.subsec_nanos() != 0 {
        table.error("keep_alive", "must be a whole number of seconds, which is all that MQTT can carry");
    }
    let dead_after = table.get("dead_after", duration("3s", "60s")).unwrap_or(Duration::from_secs(10));
    let (host, casdu) = (host?, casdu?);
    taken.log_in(table, &host, port, casdu);
    let client_id = format!("rtu{casdu}");
    Some(MqttSettings {
        host,
        port,
        client_id,
        password: password?,
        trusted,
        version,
        encoding,
        keep_alive,
        dead_after,
    })
}

fn iec104(table: &mut Table<'_>, casdu: Option<u16>, taken: &mut Taken) -> Option<Iec104Settings> {
    let listen = table.require("listen", "\"0.0.0.0:2404\"", value::socket_address);
    if let Some(address) = listen {
        taken.listen(table, address);
    }
    let allow = table.require("allow", "[\"192.0.2.7\"] with NESO's addresses", value::networks);
    if allow.iter().flatten().any(|network| network.prefix_len() == 0) {
        table.warn("allow", "lets anyone connect and displace NESO (D15); list only NESO's addresses");
    }
    let timers = {
        let default = Timers::default();
        let t0 = table.get("t0", duration("1s", "255s")).unwrap_or(default.t0);
        timers(table, Timers { t0, ..default })
    };
    let analogues = table.get("analogues", choice(ANALOGUES)).unwrap_or(AnalogueType::Scaled);
    if analogues != AnalogueType::Scaled {
        table.warn(
            "analogues",
            "is not \"scaled\", which NESO asks for (I4); agree it with NESO, or remove it",
        );
    }
    Some(Iec104Settings { listen: listen?, allow: allow?, common_address: casdu?, timers, analogues })
}

/// Without t0, which only a server has a use for.
pub(super) fn timers(table: &mut Table<'_>, default: Timers) -> Timers {
    let timers = Timers {
        t0: default.t0,
        t1: table.get("t1", duration("1s", "255s")).unwrap_or(default.t1),
        t2: table.get("t2", duration("100ms", "255s")).unwrap_or(default.t2),
        t3: table.get("t3", duration("1s", "48h")).unwrap_or(default.t3),
        k: table.get("k", integer(1..=32_767)).unwrap_or(default.k),
        w: table.get("w", integer(1..=32_767)).unwrap_or(default.w),
    };
    let Timers { t1, t2, k, w, .. } = timers;
    let place = |key, other| table.place_of(if table.has(key) { key } else { other });
    if t2 >= t1 {
        let message =
            format!("`t2` ({t2:?}) must be shorter than `t1` ({t1:?}) (D14); lower `t2` or raise `t1`");
        table.findings.error(place("t2", "t1"), message);
    }
    if w > k {
        let message = format!("`w` ({w}) is above `k` ({k}), so a peer set alike stalls until t2; lower `w`");
        table.findings.warn(place("w", "k"), message);
    }
    timers
}
