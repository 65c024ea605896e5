//! A site after validation. Paths are resolved, and every default is filled in.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use ipnet::IpNet;
use jiff::tz::TimeZone;
use secrecy::{ExposeSecret, SecretString};

use super::{OpenRow, Sheet};
use crate::host::port;
pub use crate::host::port::{Parity, Port};
use crate::protocol::iec60870::asdu::Widths;
use crate::protocol::iec60870::ft12::{self, AddressSize};
use crate::protocol::iec60870::link101::balanced::Dialect;
use crate::protocol::iec60870::timers::Timers;
pub use crate::protocol::mqtt::MqttVersion;
use crate::site::PointSpec;

#[derive(Clone, Debug)]
pub struct Site {
    pub state_dir: PathBuf,
    /// A last good value that is older when it is restored makes its total Suspect (D8).
    pub restored_value_max_age: Duration,
    pub http: Option<Http>,
    pub outstations: Vec<Outstation>,
    /// One for each distinct CSV.
    pub lists: Vec<PointList>,
    pub uplinks: Vec<Uplink>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Http {
    pub listen: SocketAddr,
    /// Whether `/metrics` has series for single points.
    pub point_metrics: bool,
}

#[derive(Clone, Debug)]
pub struct PointList {
    pub path: PathBuf,
    /// The CASDU, which is also the number in the client id (M3).
    pub casdu: u16,
    /// Binaries, then analogues and steps, each in the order of the file.
    pub points: Vec<PointSpec>,
    /// The Source of each point that writes it as node/item, by its index in `points`.
    pub structured_sources: Vec<(usize, String)>,
    /// In the same order as `points`.
    pub units: Vec<Arc<str>>,
    /// What the file says to NESO. Its rows are in the same order as `points`, but `load_to_run` keeps none.
    pub sheet: Sheet,
    /// The last row of a CSV, if no line end follows it.
    pub open_row: Option<OpenRow>,
}

/// One common address. Outstations with the same port share a line, and agree on its settings; those that
/// also have the same link address share a link, and agree on the link's settings and the widths.
#[derive(Clone, Debug, PartialEq)]
pub struct Outstation {
    pub name: String,
    /// Where its defaults came from.
    pub profile: ProfileName,
    pub channel: Channel,
    /// Has the same line and link settings. Outstations that share a link agree on it.
    pub backup: Option<Channel>,
    pub line: LineSettings,
    pub link: LinkSettings,
    pub widths: Widths,
    pub common_address: u16,
    pub timezone: TimeZone,
    pub fail_after: Duration,
    pub freshness: Freshness,
    pub interrogate_every: Duration,
    /// A measured value that has not been read for this long is flagged.
    pub max_age: Option<Duration>,
    pub test_every: Option<Duration>,
    /// Also right after the first interrogation, and when its clock is found wrong.
    pub sync_every: Option<Duration>,
    pub counters: Option<Counters>,
    /// The single point that turns on when the station has lost events.
    pub overflow_point: Option<u32>,
    /// A tap position of 0 means that the position is unknown (D5).
    pub zero_tap_is_unknown: bool,
}

/// What counts as proof that an outstation's values are current (F3).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Freshness {
    /// Polls, time tags, interrogations or silence, whichever the outstation offers.
    #[default]
    Auto,
    /// Any answer on the link, as in a conventional gateway.
    Link,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ProfileName {
    Ofto,
    Enel,
    Endesa,
    Eskom,
}

impl ProfileName {
    /// Its buffered events come grouped by type, so a time tag speaks only for its own type (F3).
    pub fn sends_by_type(self) -> bool {
        matches!(self, Self::Enel | Self::Endesa)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Counters {
    pub every: Duration,
    pub mode: CounterMode,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CounterMode {
    /// Mode B: the station freezes its counters, and we read them.
    Read,
    /// Mode D: we freeze them, and the station sends them.
    Freeze,
}

impl Outstation {
    /// The main channel, then the backup.
    pub fn channels(&self) -> impl Iterator<Item = &Channel> {
        std::iter::once(&self.channel).chain(&self.backup)
    }

    /// The same for two that read the same data, however else they are tuned. Stored, so its spelling must never
    /// change.
    pub fn identity(&self) -> String {
        let Self { channel: Channel { port, link_address }, common_address, widths, .. } = self;
        format!("{port} {link_address}/{common_address}/{}", widths.ioa())
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Channel {
    pub port: Port,
    /// 0 on IEC 104, which has none.
    pub link_address: u16,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LineSettings {
    pub mode: LineMode,
    /// Behind a terminal server it sets nothing, but still tells how long a frame takes.
    pub baud: u32,
    pub parity: Parity,
    pub stop_bits: u8,
    pub link_address_size: AddressSize,
    /// The least pause between the last octet that we receive and the next that we send.
    pub turnaround: Duration,
    /// Whether the kernel is asked to switch the port's RS-485 driver.
    pub rs485: bool,
    /// Of a balanced line.
    pub dialect: Dialect,
}

impl LineSettings {
    pub fn time_on_wire(&self, octets: usize) -> Duration {
        match self.mode {
            LineMode::Iec104(_) => Duration::ZERO,
            _ => ft12::time_on_wire(octets, self.baud),
        }
    }
}

impl From<LineSettings> for port::Settings {
    fn from(LineSettings { baud, parity, stop_bits, rs485, .. }: LineSettings) -> Self {
        Self { baud, parity, stop_bits, rs485 }
    }
}

/// Only an unbalanced line can have several links.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LineMode {
    Unbalanced,
    Balanced,
    Iec104(Timers),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LinkSettings {
    pub reply_timeout: Duration,
    pub repeats: u8,
    /// The pause between polls of a station that has no data.
    pub poll_interval: Duration,
    /// Whether the station may answer with the single characters E5 and A2.
    pub single_character: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Uplink {
    pub name: String,
    /// An index into `Site::lists`.
    pub list: usize,
    pub protocol: UplinkProtocol,
}

#[derive(Clone, Debug, PartialEq)]
pub enum UplinkProtocol {
    Mqtt(MqttSettings),
    Iec104(Iec104Settings),
}

#[derive(Clone, Debug, PartialEq)]
pub struct MqttSettings {
    pub host: String,
    pub port: u16,
    /// Also the user name: `rtu` and the CASDU.
    pub client_id: String,
    pub password: Password,
    /// The certificates of `ca_file`. None trusts the public CAs.
    pub trusted: Option<Vec<rustls::pki_types::CertificateDer<'static>>>,
    pub version: MqttVersion,
    pub encoding: Encoding,
    pub keep_alive: Duration,
    /// How long an acknowledgement may be outstanding before the link is dead (D13).
    pub dead_after: Duration,
}

impl MqttSettings {
    /// The password and the trusted certificates matter only at the next connect.
    pub fn keeps_session_of(&self, old: &Self) -> bool {
        *self == Self { password: self.password.clone(), trusted: self.trusted.clone(), ..old.clone() }
    }
}

#[derive(Clone, Debug)]
pub struct Password(pub SecretString);

impl PartialEq for Password {
    fn eq(&self, other: &Self) -> bool {
        self.0.expose_secret() == other.0.expose_secret()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    Json,
    Proto3,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Iec104Settings {
    pub listen: SocketAddr,
    pub allow: Vec<IpNet>,
    pub common_address: u16,
    pub timers: Timers,
    pub analogues: AnalogueType,
}

impl Iec104Settings {
    /// A new `allow` ends only the connections that it no longer lists.
    pub fn keeps_session_of(&self, old: &Self) -> bool {
        *self == Self { allow: self.allow.clone(), ..old.clone() }
    }
}

/// NESO asks for scaled values, and lists the others as supported (I4).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AnalogueType {
    Scaled,
    Normalised,
    Float,
}
