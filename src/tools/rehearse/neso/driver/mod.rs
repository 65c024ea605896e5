//! Runs either core on real sockets and the real clock.

mod identity;
mod iec104;
mod mqtt;
#[cfg(test)]
mod tests;

use std::cell::{Cell, RefCell};
use std::io;
use std::net::SocketAddr;
use std::rc::Rc;
use std::time::{Duration, Instant};

pub use identity::{Identity, IdentityError};
use tokio::io::{AsyncWrite, AsyncWriteExt};
use tokio::net::TcpListener;
use tokio::sync::Notify;
use tokio::task::{JoinHandle, spawn_local};

use super::{Event, Iec104Client, Judge, MqttServer};
use crate::host::clock::{Now, instant, sleep_until};

/// The clock is read at least this often, so that a longer gap shows that we were held up ourselves.
const PULSE: Duration = Duration::from_millis(200);
const HELD_UP: Duration = Duration::from_millis(700);
/// Time for what queued meanwhile to drain.
const CATCH_UP: Duration = Duration::from_secs(1);
/// Time for the values stamped before a step to be replaced.
const AFTER_CLOCK_STEP: Duration = Duration::from_secs(5);
const WRITE_WITHIN: Duration = Duration::from_secs(5);
const READ_SIZE: usize = 16 * 1024;

/// What the driver needs of both cores.
trait Core {
    fn judge_mut(&mut self) -> &mut Judge;
    fn deadline(&self) -> Option<Instant>;
    fn handle_timeout(&mut self, now: Now);
    fn drop_connection(&mut self, now: Now, outage: Duration);
}

struct Shared<C: ?Sized> {
    last_ran: Cell<Now>,
    /// Wakes the sockets after a timeout or a request to drop.
    sockets: Notify,
    /// Wakes whoever waits for an event.
    observers: Notify,
    core: RefCell<C>,
}

impl<C: Core> Shared<C> {
    fn new(core: C) -> Rc<Self> {
        let (last_ran, core) = (Cell::new(Now::read()), RefCell::new(core));
        Rc::new(Self { last_ran, sockets: Notify::new(), observers: Notify::new(), core })
    }
}

impl<C: Core + ?Sized> Shared<C> {
    fn with<R>(&self, act: impl FnOnce(&mut C, Now) -> R) -> R {
        let (now, mut core) = (Now::read(), self.core.borrow_mut());
        if let Some(allowance) = disturbance(self.last_ran.replace(now), now) {
            core.judge_mut().excuse_delays(now.instant + allowance);
        }
        self.observers.notify_waiters();
        act(&mut core, now)
    }

    async fn keep_time(&self) {
        loop {
            let pulse = instant() + PULSE;
            let deadline = self.core.borrow().deadline().map_or(pulse, |deadline| deadline.min(pulse));
            sleep_until(Some(deadline)).await;
            self.with(|core, now| core.handle_timeout(now));
            self.sockets.notify_waiters();
        }
    }
}

/// How long to excuse delays, if between two readings of the clock we were held up or the clock was stepped.
fn disturbance(before: Now, now: Now) -> Option<Duration> {
    let elapsed = now.instant - before.instant;
    let step = Duration::from_millis(now.wall.millis_since(before.wall + elapsed).unsigned_abs());
    if step > HELD_UP { Some(AFTER_CLOCK_STEP) } else { (elapsed > HELD_UP).then_some(CATCH_UP) }
}

async fn write(stream: &mut (impl AsyncWrite + Unpin), bytes: &[u8]) -> io::Result<()> {
    let write = async {
        stream.write_all(bytes).await?;
        stream.flush().await
    };
    tokio::time::timeout(WRITE_WITHIN, write).await?
}

/// A running stand-in. Make it inside a `LocalSet`; dropping it closes its sockets.
pub struct StandIn {
    shared: Rc<Shared<dyn Core>>,
    task: JoinHandle<()>,
}

impl StandIn {
    /// Serves MQTT over TLS to whoever connects to `listener`.
    pub fn mqtt(server: MqttServer, listener: TcpListener, identity: &Identity) -> Self {
        let shared = Shared::new(server);
        Self::spawn(shared.clone(), mqtt::serve(shared, listener, identity.acceptor()))
    }

    /// Keeps connected to the IEC 104 server at `gateway`.
    pub fn iec104(client: Iec104Client, gateway: SocketAddr) -> Self {
        let shared = Shared::new(client);
        Self::spawn(shared.clone(), iec104::poll(shared, gateway))
    }

    fn spawn(shared: Rc<Shared<dyn Core>>, sockets: impl Future<Output = ()> + 'static) -> Self {
        let timed = Rc::clone(&shared);
        let task = spawn_local(async move {
            tokio::join!(timed.keep_time(), sockets);
        });
        Self { shared, task }
    }

    /// Lends the judge. `look` must not call this stand-in.
    pub fn judge<R>(&self, look: impl FnOnce(&mut Judge) -> R) -> R {
        look(self.shared.core.borrow_mut().judge_mut())
    }

    /// Cancel-safe.
    pub async fn next_event(&self) -> Event {
        loop {
            if let Some(event) = self.judge(Judge::poll_event) {
                return event;
            }
            self.shared.observers.notified().await;
        }
    }

    /// Closes the connection without warning, and stays away for `outage`. N6 is exercised by 3 s or more.
    pub fn drop_connection(&self, outage: Duration) {
        self.shared.with(|core, now| core.drop_connection(now, outage));
        self.shared.sockets.notify_waiters();
    }
}

impl Drop for StandIn {
    fn drop(&mut self) {
        self.task.abort();
    }
}
