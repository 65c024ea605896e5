//! Moves bytes between a [`Client`] and the network, and logs what it reports.

use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use bytes::BytesMut;
use rustls::RootCertStore;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::sync::watch;
use tracing::{info, warn};

use super::dial::{Stream, dial};
use super::{Client, Event, Failure, Fault, tls};
use crate::host::clock::{Now, sleep_until};
use crate::host::lookup::Resolver;
use crate::site::MqttSettings;
use crate::uplink::neso::hub::Feed;

const FAREWELL_TIME: Duration = Duration::from_secs(1);

/// Keeps one uplink connected and publishing. Returns only after `stop`, and at most a second after.
/// A change of `settings` counts from the next connect.
pub async fn run(
    name: String,
    settings: watch::Receiver<MqttSettings>,
    feed: Feed,
    stop: impl Future<Output = ()>,
) {
    let mut driver = Driver::new(name, settings, feed);
    tokio::select! {
        biased;
        () = stop => {}
        () = driver.keep_connected() => {}
    }
    driver.feed.with(Now::read(), |outbox| driver.client.stop(outbox, &mut driver.unsent.bytes));
    driver.report_events();
    if let Some(stream) = &mut driver.stream {
        // If this fails the socket is reset, which ends the session too.
        let _ = tokio::time::timeout(FAREWELL_TIME, take_leave(stream, &mut driver.unsent)).await;
    }
}

struct Driver<S> {
    name: String,
    settings: watch::Receiver<MqttSettings>,
    feed: Feed,
    client: Client,
    resolver: Resolver,
    stream: Option<S>,
    unsent: Unsent,
}

impl Driver<Stream> {
    async fn keep_connected(&mut self) {
        let trusted = self.settings.borrow_and_update().trusted.clone();
        let mut roots = tls::roots(trusted.as_deref()).await;
        self.feed.ready().await;
        loop {
            tokio::select! {
                biased;
                Ok(()) = self.settings.changed() => {
                    let new = self.settings.borrow_and_update().clone();
                    // Each reload counts as a change, since the system's CAs may have changed.
                    roots = tls::roots(new.trusted.as_deref()).await;
                    self.client.handle_settings(Now::read(), new);
                }
                () = sleep_until(self.client.deadline()) => {}
            }
            let Some(deadline) = self.client.poll_attempt(Now::read()) else { continue };
            match self.connect(&roots, deadline).await {
                Ok(stream) => self.converse(stream).await,
                Err(failure) => {
                    self.client.handle_failure(Now::read(), failure);
                    self.report_events();
                }
            }
        }
    }

    async fn connect(&mut self, roots: &Arc<RootCertStore>, deadline: Instant) -> Result<Stream, Failure> {
        let MqttSettings { host, port, .. } = self.settings.borrow().clone();
        let addresses = self.resolver.look_up((host.clone(), port), deadline).await?;
        let deadline = self.client.handle_resolved(Now::read());
        dial(roots, &host, &addresses, deadline).await
    }
}

impl<S: AsyncRead + AsyncWrite + Unpin> Driver<S> {
    fn new(name: String, settings: watch::Receiver<MqttSettings>, feed: Feed) -> Self {
        let client = Client::new(Now::read(), settings.borrow().clone());
        Self {
            name,
            settings,
            feed,
            client,
            resolver: Resolver::default(),
            stream: None,
            unsent: Unsent::default(),
        }
    }

    /// Uses a stream until it fails. If cancelled, it leaves the stream for a DISCONNECT.
    async fn converse(&mut self, stream: S) {
        self.stream = Some(stream);
        self.client.handle_secured(Now::read());
        while self.advance() {
            self.wait().await;
        }
        self.stream = None;
        self.unsent = Unsent::default();
    }

    /// Lets the client act, and tells whether it still wants the stream.
    fn advance(&mut self) -> bool {
        let now = Now::read();
        self.client.handle_timeout(now);
        self.feed.with(now, |outbox| self.client.poll_transmit(now, outbox, &mut self.unsent.bytes));
        self.report_events();
        self.client.take_news().for_each(|news| self.feed.tell(now, news));
        self.client.is_connected()
    }

    /// Waits for everything at once, so that a blocked write holds up neither answers nor timers.
    async fn wait(&mut self) {
        let Some(stream) = &mut self.stream else {
            return self.client.handle_closed(Now::read(), Fault::Closed);
        };
        let (mut reader, mut writer) = tokio::io::split(stream);
        let mut buffer = [0; 512];
        let outcome = tokio::select! {
            biased;
            sent = self.unsent.send(&mut writer), if !self.unsent.bytes.is_empty() => sent,
            read = receive(&mut reader, &mut buffer) => read.map(|bytes| self.client.handle_bytes(Now::read(), bytes)),
            () = self.feed.changed() => Ok(()),
            () = sleep_until(self.client.deadline()) => Ok(()),
        };
        if let Err(error) = outcome {
            self.client.handle_closed(Now::read(), error.into());
        }
    }

    fn report_events(&mut self) {
        let uplink = self.name.as_str();
        while let Some(event) = self.client.poll_event() {
            let settings = self.settings.borrow();
            let (host, port) = (settings.host.as_str(), settings.port);
            self.feed.tell(Now::read(), event.news());
            match event {
                Event::Up => info!(uplink, host, port, client_id = settings.client_id, "uplink up"),
                Event::Down { cause: Fault::Stopped, .. } => info!(uplink, "uplink stopped"),
                Event::Down { cause, last_heard } => {
                    warn!(uplink, %cause, last_heard = %last_heard.wall, "uplink down");
                }
                Event::ConnectFailed { failure, retry_in } => warn!(
                    uplink,
                    host,
                    port,
                    step = %failure.step,
                    cause = %failure.fault,
                    check = failure.what_to_check(),
                    retry_in_ms = crate::host::clock::millis(retry_in),
                    "uplink cannot connect"
                ),
                Event::Congested => warn!(uplink, "uplink congested: publishing paused"),
                Event::Resumed => info!(uplink, "uplink no longer congested"),
                Event::Rejected { reason } => warn!(uplink, reason, "the server is rejecting messages"),
                Event::Accepted => info!(uplink, "the server accepts messages again"),
            }
        }
    }
}

/// Bytes stay here until TLS has handed the last of them to the kernel, so empty means that there is room.
#[derive(Default)]
struct Unsent {
    bytes: BytesMut,
    written: usize,
}

impl Unsent {
    /// Cancel-safe.
    async fn send(&mut self, writer: &mut (impl AsyncWrite + Unpin)) -> io::Result<()> {
        while let Some(rest @ [_, ..]) = self.bytes.get(self.written..) {
            match writer.write(rest).await? {
                0 => return Err(io::ErrorKind::WriteZero.into()),
                count => self.written += count,
            }
        }
        writer.flush().await?;
        self.bytes.clear();
        self.written = 0;
        Ok(())
    }
}

async fn receive<'a>(reader: &mut (impl AsyncRead + Unpin), buffer: &'a mut [u8]) -> io::Result<&'a [u8]> {
    let count = reader.read(buffer).await?;
    buffer.get(..count).filter(|bytes| !bytes.is_empty()).ok_or(io::ErrorKind::UnexpectedEof.into())
}

/// Waits for the server to close, since our own close is a reset that could overtake the DISCONNECT.
async fn take_leave(stream: &mut Stream, unsent: &mut Unsent) -> io::Result<()> {
    unsent.send(stream).await?;
    stream.shutdown().await?;
    tokio::io::copy(stream, &mut tokio::io::sink()).await.map(drop)
}

#[cfg(test)]
mod tests;
