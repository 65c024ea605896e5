//! Connects the IEC 104 client, again and again.

use std::io;
use std::net::SocketAddr;
use std::rc::Rc;
use std::time::{Duration, Instant};

use tokio::io::AsyncReadExt;
use tokio::net::TcpStream;

use super::{Core, READ_SIZE, Shared, write};
use crate::host::clock::Now;
use crate::tools::rehearse::neso::{Iec104Client, Judge};

pub(super) async fn poll(shared: Rc<Shared<Iec104Client>>, gateway: SocketAddr) {
    loop {
        if !shared.with(|client, now| client.wants_connection(now)) {
            shared.sockets.notified().await;
        } else if let Err(error) = converse(&shared, gateway).await {
            shared.with(|client, now| client.handle_closed(now, &error.to_string()));
        }
    }
}

/// Returns Ok if it was the client that closed.
async fn converse(shared: &Shared<Iec104Client>, gateway: SocketAddr) -> io::Result<()> {
    let t0 = shared.core.borrow().timers().t0;
    let mut stream = tokio::time::timeout(t0, TcpStream::connect(gateway)).await??;
    stream.set_nodelay(true)?;
    shared.with(|client, now| {
        // An outage may have been asked for while connecting.
        if client.wants_connection(now) {
            client.handle_connected(now);
        }
    });
    let (mut received, mut unsent) = (Vec::with_capacity(READ_SIZE), Vec::new());
    loop {
        shared.with(|client, now| client.poll_transmit(now, &mut unsent));
        write(&mut stream, &unsent).await?;
        unsent.clear();
        if !shared.core.borrow().is_open() {
            return Ok(());
        }
        tokio::select! {
            length = stream.read_buf(&mut received) => {
                if length? == 0 {
                    return Err(io::Error::other("the gateway closed the connection"));
                }
                shared.with(|client, now| client.handle_bytes(now, &received));
                received.clear();
            }
            () = shared.sockets.notified() => {}
        }
    }
}

impl Core for Iec104Client {
    fn judge_mut(&mut self) -> &mut Judge {
        self.judge_mut()
    }

    fn deadline(&self) -> Option<Instant> {
        self.deadline()
    }

    fn handle_timeout(&mut self, now: Now) {
        self.handle_timeout(now);
    }

    fn drop_connection(&mut self, now: Now, outage: Duration) {
        self.drop_connection(now, outage);
    }
}
