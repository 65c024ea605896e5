//! Puts the stand-in on real sockets, and runs the session on the real clock.

use std::io::{self, IsTerminal};
use std::net::SocketAddr;
use std::path::Path;
use std::time::Duration;

use tokio::net::{TcpListener, lookup_host};
use tokio::signal::unix::{SignalKind, signal};
use tokio::time::MissedTickBehavior;

use super::error::Error;
use super::inputs::Declared;
use super::neso::{Event, Identity, Iec104Client, Judge, MqttServer, StandIn};
use super::report::Report;
use super::session::{OUTAGE, Session};
use crate::host::clock::Now;

const TICK: Duration = Duration::from_millis(200);

/// Which of NESO's two parts is played.
pub enum Role<'a> {
    /// The certificate is for `names`, and its CA is written to `ca_file`.
    MqttServer {
        listen: SocketAddr,
        names: &'a [String],
        ca_file: &'a Path,
    },
    Iec104Client {
        gateway: &'a str,
    },
}

pub struct Options<'a> {
    pub role: Role<'a>,
    /// From the first connect.
    pub duration: Duration,
    /// For the first connect.
    pub wait: Duration,
    /// None accepts any that is long enough.
    pub password: Option<&'a str>,
}

/// What the gateway must be set to, in order to reach the MQTT server.
pub struct Listening<'a> {
    pub address: SocketAddr,
    /// At least one.
    pub names: &'a [&'a str],
    pub client_id: &'a str,
    pub ca_file: &'a Path,
}

/// Whoever watches the rehearsal.
pub trait Audience {
    fn listening(&mut self, server: &Listening<'_>);
    fn connecting(&mut self, gateway: SocketAddr, casdu: u16);
    fn tell(&mut self, event: &Event);
    /// Called after each event, and at each tick.
    fn show(&mut self, now: Now, session: &Session, judge: &Judge);
}

pub async fn play(
    options: &Options<'_>,
    declared: &Declared,
    audience: &mut impl Audience,
) -> Result<Report, Error> {
    let interrupted = interruption().map_err(Error::Signals)?;
    let password = options.password;
    let (stand_in, address) = match options.role {
        Role::MqttServer { listen, names, ca_file } => {
            serve(listen, names, ca_file, declared, password, audience).await?
        }
        Role::Iec104Client { gateway } => connect(gateway, declared, audience).await?,
    };
    let mut session = Session::new(Now::read(), options.duration, options.wait);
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
            audience.tell(&event);
        }
        if session.advance(now) {
            stand_in.drop_connection(OUTAGE);
        }
        stand_in.judge(|judge| audience.show(now, &session, judge));
    }
    Ok(stand_in.judge(|judge| Report::new(now, declared, address, &session, judge, password)))
}

async fn connect(
    gateway: &str,
    declared: &Declared,
    audience: &mut impl Audience,
) -> Result<(StandIn, SocketAddr), Error> {
    let found =
        lookup_host(gateway).await.map_err(|cause| Error::Lookup { gateway: gateway.into(), cause })?;
    let address = found.min_by_key(SocketAddr::is_ipv6).ok_or_else(|| Error::NoAddress(gateway.into()))?;
    audience.connecting(address, declared.casdu);
    Ok((StandIn::iec104(Iec104Client::new(declared.points.clone(), declared.casdu), address), address))
}

async fn serve(
    listen: SocketAddr,
    names: &[String],
    ca_file: &Path,
    declared: &Declared,
    password: Option<&str>,
    audience: &mut impl Audience,
) -> Result<(StandIn, SocketAddr), Error> {
    let own = Some(listen.ip()).filter(|ip| !ip.is_unspecified()).map(|ip| ip.to_string());
    let mut names: Vec<_> = names.iter().chain(&own).map(String::as_str).collect();
    if names.is_empty() {
        return Err(Error::NoName);
    }
    if listen.ip().is_loopback() {
        names.push("localhost");
    }
    // First, so that a second rehearsal on the same port leaves the first one's certificate alone.
    let refused = |cause| Error::Listen { address: listen, cause };
    let listener = TcpListener::bind(listen).await.map_err(refused)?;
    let address = listener.local_addr().map_err(refused)?;
    let identity = Identity::generate(&names).map_err(|error| Error::Certificate(error.into()))?;
    let ca_file = std::fs::write(ca_file, identity.ca_pem())
        .and_then(|()| std::path::absolute(ca_file))
        .map_err(|cause| Error::Unwritable { flag: "--write-ca", path: ca_file.into(), cause })?;
    let id = format!("rtu{}", declared.casdu);
    audience.listening(&Listening { address, names: &names, client_id: &id, ca_file: &ca_file });
    Ok((StandIn::mqtt(MqttServer::new(declared.points.clone(), &id, password), listener, &identity), address))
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
