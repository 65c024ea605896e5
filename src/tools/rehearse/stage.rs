//! Puts the stand-in on real sockets, and runs the session on the real clock.

use std::io::{self, IsTerminal, Write};
use std::net::SocketAddr;
use std::path::Path;
use std::time::Duration;

use tokio::net::{TcpListener, lookup_host};
use tokio::signal::unix::{SignalKind, signal};
use tokio::time::MissedTickBehavior;

use super::inputs::Declared;
use super::report::Report;
use super::session::{OUTAGE, Session};
use crate::cli::rehearse::Args;
use crate::cli::rehearse::progress::Progress;
use crate::host::clock::Now;
use crate::host::text::printable;
use crate::tools::rehearse::neso::{Identity, Iec104Client, MqttServer, StandIn};

const TICK: Duration = Duration::from_millis(200);
/// A state folder of its own keeps the rehearsal out of the site's stability record.
const RUN_APART: &str = "OPMETER__STATE_DIR=rehearsal-state opmeter run";

pub async fn play(args: &Args, declared: &Declared, password: Option<&str>) -> Result<Report, String> {
    let interrupted = interruption().map_err(|error| format!("cannot catch signals: {error}"))?;
    let (stand_in, address) = match (args.mqtt, &args.iec104) {
        (Some(listen), _) => serve(args, listen, declared, password).await?,
        (None, gateway) => connect(gateway.as_deref().unwrap_or_default(), declared).await?,
    };
    let mut session = Session::new(Now::read(), args.duration, args.wait);
    let mut progress = Progress::new(args.duration, password);
    let mut ticks = tokio::time::interval(TICK);
    ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    tokio::pin!(interrupted);
    let mut now = Now::read();
    while !session.is_over(now) {
        let first = tokio::select! {
            event = stand_in.next_event() => Some(event),
            _ = ticks.tick() => None,
            () = &mut interrupted => break,
        };
        now = Now::read();
        let rest = std::iter::from_fn(|| stand_in.judge(|judge| judge.poll_event()));
        for event in first.into_iter().chain(rest) {
            session.handle(&event);
            progress.tell(&event);
        }
        if session.advance(now) {
            stand_in.drop_connection(OUTAGE);
        }
        stand_in.judge(|judge| progress.show(now, &session, judge));
    }
    Ok(stand_in.judge(|judge| Report::new(now, declared, address, &session, judge, password)))
}

async fn connect(gateway: &str, declared: &Declared) -> Result<(StandIn, SocketAddr), String> {
    let found = lookup_host(gateway).await.map_err(|error| format!("cannot find {gateway}: {error}"))?;
    let address = found.min_by_key(SocketAddr::is_ipv6).ok_or_else(|| format!("{gateway} has no address"))?;
    let casdu = declared.casdu;
    let text = format!(
        "Connecting to {address} as the IEC 104 client, for CASDU {casdu}.\n\
         Start opmeter like this, or the rehearsal enters the site's stability record:\n  {RUN_APART}\n\n"
    );
    io::stderr().write_all(text.as_bytes()).ok();
    Ok((StandIn::iec104(Iec104Client::new(declared.points.clone(), casdu), address), address))
}

async fn serve(
    args: &Args,
    listen: SocketAddr,
    declared: &Declared,
    password: Option<&str>,
) -> Result<(StandIn, SocketAddr), String> {
    let own = Some(listen.ip()).filter(|ip| !ip.is_unspecified()).map(|ip| ip.to_string());
    let mut names: Vec<_> = args.names.iter().chain(&own).map(String::as_str).collect();
    let host = *names.first().ok_or("the certificate needs a name: add --name HOST")?;
    if listen.ip().is_loopback() {
        names.push("localhost");
    }
    // First, so that a second rehearsal on the same port leaves the first one's certificate alone.
    let refused = |error| format!("cannot listen on {listen}: {error}; give --mqtt another port or address");
    let listener = TcpListener::bind(listen).await.map_err(refused)?;
    let address = listener.local_addr().map_err(refused)?;
    let identity = Identity::generate(&names).map_err(|error| error.to_string())?;
    let ca = std::fs::write(&args.write_ca, identity.ca_pem())
        .and_then(|()| std::path::absolute(&args.write_ca))
        .map_err(|error| {
            format!("cannot write {:?}: {error}; give --write-ca another file", args.write_ca)
        })?;
    let id = format!("rtu{}", declared.casdu);
    let accepted =
        if password.is_some() { "that of --password-file" } else { "any of 56 characters or more" };
    let text = format!(
        "Listening on {address} as the MQTT server. Set the gateway to:\n  \
         host      {}\n  port      {}\n  id, user  {id}\n  password  {accepted}\n  \
         trust     {} (new for each rehearsal)\n\
         For opmeter, if its uplink is [uplink.neso]:\n{}\n",
        names.join(" or "),
        address.port(),
        printable(&ca.to_string_lossy()),
        overrides(host, address.port(), &ca),
    );
    io::stderr().write_all(text.as_bytes()).ok();
    Ok((StandIn::mqtt(MqttServer::new(declared.points.clone(), &id, password), listener, &identity), address))
}

fn overrides(host: &str, port: u16, ca: &Path) -> String {
    let ca = printable(&ca.to_string_lossy()).replace('\'', r"'\''");
    format!(
        "  OPMETER__UPLINK__NESO__HOST={host} OPMETER__UPLINK__NESO__PORT={port} \\\n  \
         OPMETER__UPLINK__NESO__CA_FILE='{ca}' \\\n  {RUN_APART}\n"
    )
}

/// Catches, from this call on, the signals that end the rehearsal early.
fn interruption() -> io::Result<impl Future<Output = ()>> {
    let (mut interrupt, mut terminate) = (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    // Catching a hangup away from a terminal would defeat `nohup`.
    let mut hangup = io::stderr().is_terminal().then(|| signal(SignalKind::hangup())).transpose()?;
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
            Some(()) = async { hangup.as_mut()?.recv().await } => {}
        }
    })
}
