//! Accepts TLS connections for the MQTT server.

use std::io;
use std::rc::Rc;
use std::time::{Duration, Instant};

use tokio::io::AsyncReadExt;
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinSet;
use tokio_rustls::TlsAcceptor;

use super::{Core, PULSE, READ_SIZE, Shared, write};
use crate::host::clock::Now;
use crate::tools::rehearse::neso::{ConnectionId, Judge, MqttServer};

/// The first octet of a CONNECT, with which no TLS record starts.
const PLAIN_MQTT: u8 = 0x10;

pub(super) async fn serve(shared: Rc<Shared<MqttServer>>, listener: TcpListener, tls: TlsAcceptor) {
    let mut connections = JoinSet::new();
    loop {
        let Ok((stream, _)) = listener.accept().await else {
            tokio::time::sleep(PULSE).await;
            continue;
        };
        while connections.try_join_next().is_some() {}
        let Some(id) = shared.with(MqttServer::accept) else { continue };
        let (shared, tls) = (Rc::clone(&shared), tls.clone());
        connections.spawn_local(async move {
            let ended = tokio::select! {
                biased;
                ended = converse(&shared, id, stream, tls) => ended,
                () = closed_by_server(&shared, id) => Ok(()),
            };
            let cause = match ended {
                Err(error) if error.kind() != io::ErrorKind::UnexpectedEof => error.to_string(),
                _ => "the gateway closed the connection".into(),
            };
            shared.with(|server, now| server.handle_closed(now, id, &cause));
        });
    }
}

async fn closed_by_server(shared: &Shared<MqttServer>, id: ConnectionId) {
    while shared.core.borrow().is_open(id) {
        shared.sockets.notified().await;
    }
}

async fn converse(
    shared: &Shared<MqttServer>,
    id: ConnectionId,
    stream: TcpStream,
    tls: TlsAcceptor,
) -> io::Result<()> {
    stream.set_nodelay(true)?;
    let mut first = [0];
    stream.peek(&mut first).await?;
    let mut stream = tls.accept(stream).await.inspect_err(|error| {
        // Any other failure, such as our certificate not being trusted, says nothing of the rules.
        let problem = match error.get_ref().and_then(|inner| inner.downcast_ref()) {
            _ if first == [PLAIN_MQTT] => "the gateway speaks MQTT without TLS".into(),
            Some(rustls::Error::PeerIncompatible(why)) => {
                format!("the gateway does not offer TLS 1.2 with an ECDHE-RSA AES-GCM suite ({why:?})")
            }
            _ => return,
        };
        shared.with(|server, now| server.handle_wrong_tls(now, &problem));
    })?;
    let (mut received, mut unsent) = (Vec::with_capacity(READ_SIZE), Vec::new());
    while shared.core.borrow().is_open(id) && stream.read_buf(&mut received).await? > 0 {
        shared.with(|server, now| {
            server.handle_bytes(now, id, &received);
            server.poll_transmit(id, &mut unsent);
        });
        write(&mut stream, &unsent).await?;
        received.clear();
        unsent.clear();
    }
    Ok(())
}

impl Core for MqttServer {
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
