//! From a name's addresses to one verified TLS stream.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Instant;

use rustls::RootCertStore;
use rustls::pki_types::ServerName;
use tokio::net::TcpStream;

use super::tls::{self, Offer};
use super::{Failure, Fault, Step};
use crate::host::dial::{first_of, open, until};

pub type Stream = tokio_rustls::client::TlsStream<TcpStream>;

/// The first stream to finish its handshake, or else the failure that got furthest. Only the winner logs in, so there
/// is still one connection per id (M3).
pub async fn dial(
    roots: &Arc<RootCertStore>,
    host: &str,
    addresses: &[SocketAddr],
    deadline: Instant,
) -> Result<Stream, Failure> {
    let name = ServerName::try_from(host.to_owned())
        .map_err(|_| Failure::new(Step::NameLookup, Fault::Io("host is not a valid host name".into())))?;
    let attempt = |address| attempt(Arc::clone(roots), name.clone(), address, deadline);
    first_of(addresses, deadline, attempt).await.map_err(|failures| {
        // Of equals the later wins: "no route" for IPv6 comes at once, and says less than a timeout on IPv4.
        let furthest = failures.into_iter().max_by_key(|failure| failure.step);
        furthest.unwrap_or(Failure::new(Step::Tcp, Fault::TimedOut))
    })
}

/// A server takes the highest version that it is offered, so TLS 1.3 is offered only to one that turns 1.2 down.
async fn attempt(
    roots: Arc<RootCertStore>,
    name: ServerName<'static>,
    address: SocketAddr,
    deadline: Instant,
) -> Result<Stream, Failure> {
    let shake_hands = async |offer| {
        let connector = tls::connector(Arc::clone(&roots), offer)?;
        let socket = until(deadline, open(address)).await.map_err(|error| Failure::new(Step::Tcp, error))?;
        until(deadline, connector.connect(name.clone(), socket)).await.map_err(tls::explain)
    };
    match shake_hands(Offer::Neso).await {
        Err(first @ Failure { step: Step::Tls, fault: Fault::Closed | Fault::Io(_) }) => {
            shake_hands(Offer::Any)
                .await
                .map_err(|second| if second.step > Step::Tls { second } else { first })
        }
        outcome => outcome,
    }
}

#[cfg(test)]
mod tests;
