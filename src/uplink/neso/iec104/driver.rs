//! Moves bytes between the sockets and the server, all in one task.

use std::future::poll_fn;
use std::io;
use std::net::SocketAddr;
use std::pin::{Pin, pin};
use std::task::{Context, Poll, ready};
use std::time::{Duration, Instant};

use socket2::SockRef;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;
use tracing::{info, warn};

use super::log::log;
use super::{ConnectionId, Event, Reason, Server};
use crate::host::clock::{Now, earliest, sleep_until};
use crate::site::Iec104Settings;
use crate::uplink::neso::hub::{Feed, LinkNews};

/// Small enough that the shortest commands in one read cannot by themselves pass `MAX_WAITING_ANSWERS`.
const READ_LEN: usize = 1024;
/// Room for a window of 256 frames. Left alone, the kernel holds megabytes for a client that does not read.
const SEND_BUFFER_LEN: usize = 64 * 1024;
/// An error such as "too many open files" would otherwise come again at once.
const ACCEPT_PAUSE: Duration = Duration::from_millis(250);

/// Serves clients until `stop` completes. Of `settings`, only `allow` may change meanwhile.
pub async fn run(
    name: String,
    mut settings: watch::Receiver<Iec104Settings>,
    listener: TcpListener,
    feed: Feed,
    stop: impl Future<Output = ()>,
) {
    let mut stop = pin!(stop);
    tokio::select! {
        () = &mut stop => return,
        () = feed.ready() => {}
    }
    let server = Server::new(settings.borrow_and_update().clone());
    let mut driver = Driver { name, server, sockets: Vec::new(), accept_again: None };
    let mut buffer = [0; READ_LEN];
    loop {
        driver.advance(&feed);
        tokio::select! {
            () = &mut stop => break,
            () = feed.changed() => {}
            Ok(()) = settings.changed() => driver.server.set_allow(settings.borrow().allow.clone()),
            () = sleep_until(earliest([driver.server.deadline(), driver.accept_again])) => {}
            accepted = listener.accept(), if driver.accept_again.is_none() => driver.accept(accepted, &feed),
            (id, outcome) = poll_fn(|cx| poll_sockets(&mut driver.sockets, cx, &mut buffer)) => match outcome {
                Ok(read) => driver.server.handle_bytes(Now::read(), id, buffer.get(..read).unwrap_or_default()),
                Err(cause) => driver.server.close(id, cause),
            },
        }
    }
    driver.server.shut_down();
    driver.advance(&feed);
}

struct Driver {
    name: String,
    server: Server,
    sockets: Vec<Socket>,
    accept_again: Option<Instant>,
}

impl Driver {
    fn advance(&mut self, feed: &Feed) {
        let now = Now::read();
        self.accept_again.take_if(|&mut at| at <= now.instant);
        self.server.handle_timeout(now);
        feed.with(now, |outbox| self.server.pull(now, outbox));
        while let Some(event) = self.server.poll_event() {
            log(&self.name, event);
            event.news().into_iter().for_each(|news| feed.tell(now, news));
            if let Event::Closed { id, cause, .. } = event {
                self.sockets.extract_if(.., |socket| socket.id == id).for_each(|socket| socket.close(cause));
            }
        }
        self.server.take_news().for_each(|news| feed.tell(now, news));
        for socket in self.sockets.iter_mut().filter(|socket| socket.unsent.is_empty()) {
            self.server.poll_transmit(now, socket.id, &mut socket.unsent);
        }
    }

    fn accept(&mut self, accepted: io::Result<(TcpStream, SocketAddr)>, feed: &Feed) {
        let (uplink, now) = (self.name.as_str(), Now::read());
        let (stream, mut peer) = match accepted {
            Ok(accepted) => accepted,
            Err(error) => {
                self.accept_again = Some(now.instant + ACCEPT_PAUSE);
                return warn!(uplink, %error, "cannot accept a connection");
            }
        };
        peer.set_ip(peer.ip().to_canonical());
        let Some(id) = self.server.handle_connect(now, peer) else {
            if feed.is_down() {
                let problem = format!("refused {}: if this is NESO, add its address to `allow`", peer.ip());
                feed.tell(now, LinkNews::Problem(problem));
            }
            return warn!(uplink, address = %peer.ip(), "connection refused: if this is NESO, add its address to `allow`");
        };
        info!(uplink, %peer, "client connected");
        let buffer = SockRef::from(&stream).set_send_buffer_size(SEND_BUFFER_LEN);
        if let Err(error) = buffer.and_then(|()| stream.set_nodelay(true)) {
            self.server.close(id, Reason::Socket(error.kind()));
        }
        self.sockets.push(Socket { id, stream, unsent: Vec::new() });
    }
}

struct Socket {
    id: ConnectionId,
    stream: TcpStream,
    unsent: Vec<u8>,
}

impl Socket {
    /// Ready with the number of octets read, which is 0 when it wrote instead.
    fn poll(&mut self, cx: &mut Context<'_>, buffer: &mut [u8]) -> Poll<Result<usize, Reason>> {
        let failed = |error: io::Error| Reason::Socket(error.kind());
        if !self.unsent.is_empty()
            && let Poll::Ready(written) = Pin::new(&mut self.stream).poll_write(cx, &self.unsent)
        {
            self.unsent.drain(..written.map_err(failed)?);
            return Poll::Ready(Ok(0));
        }
        let mut buffer = ReadBuf::new(buffer);
        ready!(Pin::new(&mut self.stream).poll_read(cx, &mut buffer)).map_err(failed)?;
        Poll::Ready(Some(buffer.filled().len()).filter(|&read| read > 0).ok_or(Reason::ClosedByClient))
    }

    /// Resets the connection, or the kernel would go on trying to deliver old values (N6).
    fn close(self, cause: Reason) {
        if cause != Reason::Shutdown {
            // This fails only on a socket that is already gone.
            let _ = SockRef::from(&self.stream).set_linger(Some(Duration::ZERO));
        }
    }
}

/// The socket that was served goes to the back, so a busy one cannot starve the others.
fn poll_sockets(
    sockets: &mut [Socket],
    cx: &mut Context<'_>,
    buffer: &mut [u8],
) -> Poll<(ConnectionId, Result<usize, Reason>)> {
    for (index, socket) in sockets.iter_mut().enumerate() {
        if let Poll::Ready(outcome) = socket.poll(cx, buffer) {
            let id = socket.id;
            sockets.rotate_left(index + 1);
            return Poll::Ready((id, outcome));
        }
    }
    Poll::Pending
}
