//! Name lookup, afresh each time (M2), on threads that nothing has to wait for.

use std::io;
use std::net::{SocketAddr, ToSocketAddrs};
use std::sync::Arc;
use std::time::Instant;

use tokio::sync::{Semaphore, oneshot};

use crate::host::clock::on_timer;
use crate::uplink::neso::mqtt::{Failure, Fault, Step};

/// The system's resolver cannot be cancelled, so each lookup that outlives its deadline keeps a thread.
const MOST_LOOKUPS: usize = 8;

pub struct Resolver {
    threads: Arc<Semaphore>,
}

impl Resolver {
    pub fn new() -> Self {
        Self { threads: Arc::new(Semaphore::new(MOST_LOOKUPS)) }
    }

    /// At least one address, in the system's order of preference.
    pub async fn look_up(
        &self,
        target: impl ToSocketAddrs + Send + 'static,
        deadline: Instant,
    ) -> Result<Vec<SocketAddr>, Failure> {
        let failure = |fault| Failure::new(Step::NameLookup, fault);
        let permit =
            Arc::clone(&self.threads).try_acquire_owned().map_err(|_| failure(Fault::LookupsStuck))?;
        let lookup = move || {
            let _permit = permit;
            target.to_socket_addrs().map(Vec::from_iter)
        };
        match off_thread(deadline, lookup).await.flatten() {
            Ok(addresses) if addresses.is_empty() => {
                Err(failure(Fault::Io("the name has no address".into())))
            }
            Ok(addresses) => Ok(addresses),
            Err(error) => Err(failure(error.into())),
        }
    }
}

/// Runs blocking work until a deadline. Unlike tokio's blocking pool, a stuck thread cannot hold up the exit.
pub async fn off_thread<T: Send + 'static>(
    deadline: Instant,
    work: impl FnOnce() -> T + Send + 'static,
) -> io::Result<T> {
    let (sender, receiver) = oneshot::channel();
    std::thread::Builder::new().name("mqtt-connect".into()).spawn(move || drop(sender.send(work())))?;
    tokio::time::timeout_at(on_timer(deadline), receiver).await?.map_err(io::Error::other)
}

#[cfg(test)]
mod tests;
