//! The demo's site, written as a user would write it and read as `run` reads it.

use std::net::SocketAddr;
use std::{fs, io};

use tempfile::TempDir;

use super::error::Error;
use super::plant::{ADDRESS, BATTERY_ZONE};
use super::signals::{SIGNALS, Signal, Wire};
use crate::site::{self, Site};

pub const CASDU: u16 = 5;
pub const IEC104_UPLINK: &str = "vpn";
const CONFIG: &str = "opmeter.toml";

/// What the bridge must know of the simulated world.
pub struct Endpoints<'a> {
    pub wind: SocketAddr,
    pub battery: SocketAddr,
    pub broker: SocketAddr,
    pub ca_pem: &'a str,
    pub password: &'a str,
}

/// The folder goes when it is dropped.
pub fn load(far_ends: &Endpoints<'_>) -> Result<(Site, TempDir), Error> {
    let folder = write(far_ends).map_err(|cause| Error::Folder { folder: std::env::temp_dir(), cause })?;
    // No environment: overrides meant for a real site must not send simulated values to the real NESO.
    let loaded = site::load(&folder.path().join(CONFIG), &[]);
    let findings: Vec<_> = loaded.findings.iter().map(ToString::to_string).collect();
    Ok((loaded.site.ok_or_else(|| Error::Setup(findings.join("\n")))?, folder))
}

fn write(far_ends: &Endpoints<'_>) -> io::Result<TempDir> {
    let private = std::os::unix::fs::PermissionsExt::from_mode(0o700);
    let folder = tempfile::Builder::new().prefix("opmeter-demo-").permissions(private).tempdir()?;
    for (name, text) in [
        (CONFIG, config(far_ends).as_str()),
        ("points.csv", &points()),
        ("ca.pem", far_ends.ca_pem),
        ("mqtt-password", far_ends.password),
    ] {
        fs::write(folder.path().join(name), text)?;
    }
    Ok(folder)
}

fn config(Endpoints { wind, battery, broker, .. }: &Endpoints<'_>) -> String {
    let (host, port) = (broker.ip(), broker.port());
    format!(
        r#"state_dir = "state"

[outstation.wind]
protocol = "iec101"
tcp = "{wind}"
profile = "ofto"
link_address = {ADDRESS}
common_address = {ADDRESS}

[outstation.battery]
protocol = "iec101"
tcp = "{battery}"
profile = "eskom"
link_address = {ADDRESS}
common_address = {ADDRESS}
timezone = "{BATTERY_ZONE}"

[uplink.neso]
protocol = "mqtt"
points = "points.csv"
host = "{host}"
port = {port}
password_file = "mqtt-password"
ca_file = "ca.pem"

[uplink.{IEC104_UPLINK}]
protocol = "iec104"
points = "points.csv"
listen = "127.0.0.1:0"
allow = ["127.0.0.1/32"]
"#
    )
}

fn points() -> String {
    let rows = |binary: bool| {
        let mut signals: Vec<_> = SIGNALS.iter().filter(|signal| signal.is_binary() == binary).collect();
        signals.sort_by_key(|signal| signal.address);
        signals.into_iter().map(row).collect::<String>()
    };
    format!(
        "MP Config Version,1\nMP Company Name,Demonstration\nClient ID,rtu{CASDU}\n\n\
         Binary Inputs\nAddress,Name,BMU ID,Normally Open,Source\n{}\n\
         Analogue Inputs\nAddress,Name,BMU ID,Display Min,Display Max,Display Scale,Units,\
         Routine Datalogging Interval (s),Source,Source Scale,Source Offset\n{}",
        rows(true),
        rows(false)
    )
}

fn row(signal: &Signal) -> String {
    let point = signal.declared();
    let start = format!("{},{},{}", point.address, point.name, signal.unit.bmu());
    let display = format!("{},{},{},{}", point.min, point.max, point.scale, point.units);
    let source = format!("{}:{}", signal.unit.outstation(), signal.ioa);
    match signal.wire {
        Wire::Single | Wire::Double => format!("{start},No,{source}\n"),
        Wire::Step => format!("{start},{display},0,{source},,\n"),
        Wire::Scaled { scale, offset } => format!("{start},{display},1,{source},{scale},{offset}\n"),
        Wire::Float { scale } => format!("{start},{display},1,{source},{scale},\n"),
    }
}
