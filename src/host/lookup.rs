//! Name lookup, afresh each time (M2), on threads that nothing has to wait for.

use std::io;
use std::net::{SocketAddr, ToSocketAddrs};
use std::sync::Arc;
use std::time::Instant;

use tokio::sync::{Semaphore, oneshot};

use crate::host::clock::on_timer;

/// The system's resolver cannot be cancelled, so each lookup that outlives its deadline keeps a thread.
const MOST_LOOKUPS: usize = 8;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("earlier lookups have still not returned")]
    Stuck,
    #[error("the name has no address")]
    NoAddress,
    #[error(transparent)]
    Io(#[from] io::Error),
}

pub struct Resolver {
    threads: Arc<Semaphore>,
}

impl Default for Resolver {
    fn default() -> Self {
        Self { threads: Arc::new(Semaphore::new(MOST_LOOKUPS)) }
    }
}

impl Resolver {
    /// At least one address, in the system's order of preference.
    pub async fn look_up(
        &self,
        target: impl ToSocketAddrs + Send + 'static,
        deadline: Instant,
    ) -> Result<Vec<SocketAddr>, Error> {
        let permit = Arc::clone(&self.threads).try_acquire_owned().map_err(|_| Error::Stuck)?;
        let lookup = move || {
            let _permit = permit;
            target.to_socket_addrs().map(Vec::from_iter)
        };
        let addresses = off_thread(deadline, lookup).await??;
        if addresses.is_empty() { Err(Error::NoAddress) } else { Ok(addresses) }
    }
}

/// Runs blocking work until a deadline. Unlike tokio's blocking pool, a stuck thread cannot hold up the exit.
pub async fn off_thread<T: Send + 'static>(
    deadline: Instant,
    work: impl FnOnce() -> T + Send + 'static,
) -> io::Result<T> {
    let (sender, receiver) = oneshot::channel();
    std::thread::Builder::new().name("connect".into()).spawn(move || drop(sender.send(work())))?;
    tokio::time::timeout_at(on_timer(deadline), receiver).await?.map_err(io::Error::other)
}

#[cfg(test)]
mod tests;
