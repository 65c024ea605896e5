//! Tells systemd that `run` is ready, reloading, stopping or still alive (`sd_notify`).

use std::io;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::time::Duration;

use sd_notify::NotifyState;
use tokio::time::sleep;
use tracing::warn;

/// Messages that may wait for a supervisor that has stopped reading. Later ones are dropped.
const MAX_WAITING: usize = 64;
/// So that one late sign of life does not end the process.
const FEEDS_PER_TIMEOUT: u32 = 4;
const FEED_AT_MOST_EVERY: Duration = Duration::from_millis(10);
const FEED_AT_LEAST_EVERY: Duration = Duration::from_secs(60);

type Message = Vec<NotifyState<'static>>;

/// Does nothing unless systemd started the process.
pub struct Supervisor {
    outbox: Option<SyncSender<Message>>,
    feed_every: Option<Duration>,
}

impl Supervisor {
    pub fn from_environment() -> io::Result<Self> {
        if std::env::var_os("NOTIFY_SOCKET").is_none() {
            return Ok(Self { outbox: None, feed_every: None });
        }
        // A send blocks while the socket is full, so the metering thread must not do it.
        let (outbox, messages) = sync_channel(MAX_WAITING);
        std::thread::Builder::new().name("notify".into()).spawn(move || deliver(messages))?;
        let feed_every = sd_notify::watchdog_enabled()
            .map(|timeout| (timeout / FEEDS_PER_TIMEOUT).clamp(FEED_AT_MOST_EVERY, FEED_AT_LEAST_EVERY));
        Ok(Self { outbox: Some(outbox), feed_every })
    }

    pub fn ready(&self) {
        self.send(vec![NotifyState::Ready]);
    }

    /// Until the next `ready`.
    pub fn reloading(&self) {
        self.send([NotifyState::Reloading].into_iter().chain(NotifyState::monotonic_usec_now()).collect());
    }

    pub fn stopping(&self) {
        self.send(vec![NotifyState::Stopping]);
    }

    /// Feeds the watchdog for as long as it is polled, so only the metering loop may poll it.
    pub async fn feed_watchdog<Never>(&self) -> Never {
        let Some(every) = self.feed_every else { return std::future::pending().await };
        loop {
            self.send(vec![NotifyState::Watchdog]);
            sleep(every).await;
        }
    }

    fn send(&self, message: Message) {
        if let Some(outbox) = &self.outbox {
            drop(outbox.try_send(message));
        }
    }
}

fn deliver(messages: Receiver<Message>) {
    let mut was_failing = false;
    for message in messages {
        let failure = sd_notify::notify(&message).err();
        if let Some(error) = failure.as_ref().filter(|_| !was_failing) {
            warn!(cause = %error, "cannot reach systemd at NOTIFY_SOCKET, so it may restart the bridge");
        }
        was_failing = failure.is_some();
    }
}
