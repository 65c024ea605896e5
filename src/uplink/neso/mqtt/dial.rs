//! From a name's addresses to one verified TLS stream.

use std::io;
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use rustls::pki_types::ServerName;
use tokio::net::TcpStream;
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout_at};
use tokio_rustls::TlsConnector;

use super::{Failure, Fault, Step, tls};
use crate::host::clock::{instant, on_timer};

pub type Stream = tokio_rustls::client::TlsStream<TcpStream>;

/// How long an address has to itself before the next is tried beside it.
const HEAD_START: Duration = Duration::from_millis(500);

/// The first stream to finish its handshake, or else the failure that got furthest.
///
/// Attempts overlap, so a silent address cannot use up the time, and a slow one is not cut short.
/// Only the winner logs in, so there is still one connection per id (M3).
pub async fn dial(
    connector: &TlsConnector,
    host: &str,
    addresses: &[SocketAddr],
    deadline: Instant,
) -> Result<Stream, Failure> {
    let name = ServerName::try_from(host.to_owned())
        .map_err(|_| Failure::new(Step::NameLookup, Fault::Io("host is not a valid host name".into())))?;
    // Even the last address gets half of the time.
    let shares = u32::try_from(addresses.len()).unwrap_or(u32::MAX).saturating_mul(2).max(1);
    let head_start = HEAD_START.min(deadline.saturating_duration_since(instant()) / shares);
    let mut untried = addresses.iter();
    let mut attempts = JoinSet::new();
    let mut furthest: Option<Failure> = None;
    loop {
        if let Some(&address) = untried.next() {
            attempts.spawn(attempt(connector.clone(), name.clone(), address, deadline));
        }
        let ended = tokio::select! {
            ended = attempts.join_next() => ended,
            () = sleep(head_start), if untried.len() > 0 => continue,
        };
        let failure = match ended {
            Some(Ok(Ok(stream))) => return Ok(stream),
            Some(Ok(Err(failure))) => failure,
            Some(Err(error)) => Failure::new(Step::Tcp, io::Error::from(error)),
            None => return Err(furthest.unwrap_or(Failure::new(Step::Tcp, Fault::TimedOut))),
        };
        // Of equals the later wins: "no route" for IPv6 comes at once, and says less than a timeout on IPv4.
        furthest = furthest.into_iter().chain([failure]).max_by_key(|failure| failure.step);
    }
}

async fn attempt(
    connector: TlsConnector,
    name: ServerName<'static>,
    address: SocketAddr,
    deadline: Instant,
) -> Result<Stream, Failure> {
    let socket = until(deadline, open(address)).await.map_err(|error| Failure::new(Step::Tcp, error))?;
    until(deadline, connector.connect(name, socket)).await.map_err(tls::explain)
}

async fn until<T>(deadline: Instant, work: impl Future<Output = io::Result<T>>) -> io::Result<T> {
    timeout_at(on_timer(deadline), work).await?
}

async fn open(address: SocketAddr) -> io::Result<TcpStream> {
    let socket = TcpStream::connect(address).await?;
    socket.set_nodelay(true)?;
    // However the socket ends, even with the process, the kernel must not deliver its old data later (N6).
    socket2::SockRef::from(&socket).set_linger(Some(Duration::ZERO))?;
    Ok(socket)
}

#[cfg(test)]
mod tests;
