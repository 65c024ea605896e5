//! Connects to the first of a name's addresses that answers.

use std::io;
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use tokio::net::TcpStream;
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout_at};

use super::clock::{instant, on_timer};

/// How long an address has to itself before the next is tried beside it.
const HEAD_START: Duration = Duration::from_millis(500);

/// The first attempt to succeed, or else every failure in the order in which they came.
///
/// Attempts overlap, so a silent address cannot use up the time, and a slow one is not cut short. Each must end by
/// `deadline`.
pub async fn first_of<T: Send + 'static, E: Send + 'static, Attempt>(
    addresses: &[SocketAddr],
    deadline: Instant,
    attempt: impl Fn(SocketAddr) -> Attempt,
) -> Result<T, Vec<E>>
where
    Attempt: Future<Output = Result<T, E>> + Send + 'static,
{
    // Even the last address gets half of the time.
    let shares = u32::try_from(addresses.len()).unwrap_or(u32::MAX).saturating_mul(2).max(1);
    let head_start = HEAD_START.min(deadline.saturating_duration_since(instant()) / shares);
    let (mut untried, mut attempts, mut failures) = (addresses.iter(), JoinSet::new(), Vec::new());
    loop {
        if let Some(&address) = untried.next() {
            attempts.spawn(attempt(address));
        }
        tokio::select! {
            ended = attempts.join_next() => match ended {
                Some(Ok(Ok(connected))) => return Ok(connected),
                Some(failed) => failures.extend(failed.ok().and_then(Result::err)),
                None => return Err(failures),
            },
            () = sleep(head_start), if untried.len() > 0 => {}
        }
    }
}

pub async fn until<T>(deadline: Instant, work: impl Future<Output = io::Result<T>>) -> io::Result<T> {
    timeout_at(on_timer(deadline), work).await?
}

pub async fn open(address: SocketAddr) -> io::Result<TcpStream> {
    let socket = TcpStream::connect(address).await?;
    socket.set_nodelay(true)?;
    // However the socket ends, even with the process, the kernel must not deliver its old data later (N6). And a
    // terminal server takes one client, so it must learn at once that we have gone.
    socket2::SockRef::from(&socket).set_linger(Some(Duration::ZERO))?;
    Ok(socket)
}
