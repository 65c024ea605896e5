//! The options of `opmeter rehearse`.

use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::time::Duration;

use crate::cli::duration;
use crate::cli::error::ValueError;
use crate::record::stability::WINDOW;

const EXAMPLES: &str = "This is opmeter's reading of NESO's rules, not NESO's own test.

Start opmeter with OPMETER__STATE_DIR=rehearsal-state, or the rehearsal enters \
the site's stability record.

Examples:
  opmeter rehearse points.csv --mqtt
  opmeter rehearse points.csv --mqtt 0.0.0.0:8883 --name bench.example.com
  opmeter rehearse points.csv --iec104 192.0.2.10:2404 \\
    --duration 48h --html report.html";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES, group(clap::ArgGroup::new("protocol").required(true).args(["mqtt", "iec104"])))]
pub struct Args {
    /// The data-exchange CSV, as sent to NESO
    #[arg(value_name = "POINTS.csv")]
    pub points: PathBuf,
    /// Be NESO's MQTT server, on 127.0.0.1:8883 or on this port or IP:PORT
    #[arg(long, value_name = "LISTEN", num_args = 0..=1, default_missing_value = "8883", value_parser = listen)]
    pub mqtt: Option<SocketAddr>,
    /// Be NESO's IEC 104 client, and connect to this gateway
    #[arg(long, value_name = "HOST:PORT", value_parser = gateway)]
    pub iec104: Option<String>,
    /// How long to run from the first connect, 10s to 48h. Under 20s, the connection is not dropped
    #[arg(long, default_value = "1m", value_parser = |text: &str| time(text, 10))]
    pub duration: Duration,
    /// How long to wait for the first connect
    #[arg(long, default_value = "5m", value_parser = |text: &str| time(text, 1))]
    pub wait: Duration,
    /// A host name or address by which the gateway reaches this server, for the certificate. Repeat for more
    #[arg(long = "name", value_name = "HOST", conflicts_with = "iec104", value_parser = host)]
    pub names: Vec<String>,
    /// Where to write the certificate that the gateway must trust
    #[arg(long, value_name = "FILE", default_value = "rehearsal-ca.pem", conflicts_with = "iec104")]
    pub write_ca: PathBuf,
    /// Accept only the password in this file, rather than any of 56 characters or more
    #[arg(long, value_name = "FILE", conflicts_with = "iec104")]
    pub password_file: Option<PathBuf>,
    /// Print the report as JSON
    #[arg(long)]
    pub json: bool,
    /// Also write the report as one self-contained page
    #[arg(long, value_name = "FILE")]
    pub html: Option<PathBuf>,
}

fn listen(text: &str) -> Result<SocketAddr, &'static str> {
    let on_loopback = text.parse().map(|port: u16| (Ipv4Addr::LOCALHOST, port).into());
    on_loopback.or(text.parse()).or(Err("give a port, or an IP address and a port such as 0.0.0.0:8883"))
}

fn gateway(text: &str) -> Result<String, &'static str> {
    match text.rsplit_once(':').map(|(host, port)| (host.is_empty(), port.parse::<u16>())) {
        Some((false, Ok(1..))) => Ok(text.into()),
        _ => Err("give the gateway's host and port, such as 192.0.2.10:2404"),
    }
}

fn host(text: &str) -> Result<String, &'static str> {
    rustls::pki_types::ServerName::try_from(text)
        .map(|_| text.into())
        .or(Err("give a host name or an IP address, with no port"))
}

fn time(text: &str, fewest_seconds: u64) -> Result<Duration, ValueError> {
    duration::parse(text, Duration::from_secs(fewest_seconds)..=WINDOW)
        .ok_or(ValueError::RehearsalTime { fewest_seconds })
}
