//! Wires acquisition, metering, the uplinks, the store and the monitor together: start, reload and stop.

mod calls;
mod differences;
mod http;
mod keeping;
mod lines;
mod peer;
mod reload;
mod rereading;
mod snapshot;
mod task;
#[cfg(test)]
mod tests;
mod uplinks;
mod wiring;

use std::io;
use std::net::SocketAddr;
use std::pin::pin;
use std::time::Duration;

pub use peer::{peer_of, uplink_record};
pub use reload::log_findings;
pub use rereading::Rereader;
use tokio::sync::{mpsc, oneshot};
use tokio::task::LocalSet;
use tokio::time::{Instant, Interval, MissedTickBehavior, sleep_until};
use tracing::{info, warn};
pub use wiring::Metering;

use crate::host::clock::{Now, Timestamp};
use crate::host::sync::{HostClock, UNSYNCHRONISED};
use crate::monitor::status::ReloadStatus;
use crate::monitor::{Bridge, Call, Monitor};
use crate::points::{Database, SharedDatabase};
use crate::record::store::{self, Restored, Store};
use crate::site::Site;
use crate::source::iec60870::Acquisition;
use crate::uplink::neso::View;
use crate::uplink::neso::hub::Hub;
use lines::Lines;
use task::{Task, Tasks};
use uplinks::Uplinks;
use wiring::hand_over;

/// How often last good values are stored, and each link's last sign of life.
const KEEP_EVERY: Duration = Duration::from_secs(5);
/// How long calls wait at the start for the store to be read. A health check gives up a second later.
const RESTORE_PATIENCE: Duration = Duration::from_secs(2);

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(
        "uplink {uplink}: cannot listen on {address}: {source}. Check that this host has that address, and that no \
         other program has the port"
    )]
    Listen { uplink: String, address: SocketAddr, source: io::Error },
    #[error(
        "uplink {0}: the bridge already has that port on another address, so a change of `listen` needs a restart"
    )]
    PortHeld(String),
    #[error("a change of state_dir needs a restart; until then the bridge is found through {0:?}")]
    StateDirChanged(std::path::PathBuf),
    #[error(
        "{}:{line}: the last row has no line end, and may be cut short. Copy the file again, or if the row is whole, press Enter after it and save",
        file.display()
    )]
    CutShort { file: std::path::PathBuf, line: usize },
    #[error(transparent)]
    Unread(#[from] rereading::Unread),
    #[error(transparent)]
    Store(#[from] store::Error),
    #[error("cannot start a thread: {0}")]
    Thread(io::Error),
    #[error(
        "a part of the bridge has stopped by itself, so the bridge exits for its supervisor to restart it"
    )]
    TaskEnded,
}

/// Runs `work` on this thread, as everything that shares the point database must be run.
pub fn block_on<T>(work: impl Future<Output = T>) -> io::Result<T> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let result = LocalSet::new().block_on(&runtime, work);
    // A stuck name lookup or serial driver must not hold up the exit.
    runtime.shutdown_background();
    Ok(result)
}

/// A running bridge.
pub struct Service {
    /// Its lists have no points: the view has them.
    site: Site,
    started: Timestamp,
    last_reload: Option<ReloadStatus>,
    reload_askers: Option<mpsc::Sender<reload::Asker>>,
    was_synchronised: bool,
    database: SharedDatabase,
    hub: Hub,
    acquisition: Acquisition,
    tasks: Tasks,
    lines: Lines,
    uplinks: Uplinks,
    _schedule: Task,
    monitor: Monitor,
    timed: http::Timed,
    calls: mpsc::Receiver<Call>,
    store: Store,
    restoring: Option<oneshot::Receiver<Restored>>,
    /// An answer before the store is read would miss its overrides and history.
    calls_wait_until: Option<Instant>,
    keeping: Interval,
}

impl Service {
    pub fn start(mut site: Site) -> Result<Self, Error> {
        let (store, restoring) = Store::open(&site.state_dir)?;
        let mut uplinks = Uplinks::default();
        let listeners = uplinks.bind(&site)?;
        let (bridge, calls) = Bridge::new();
        let monitor = Monitor::start(&site.state_dir, bridge).map_err(Error::Thread)?;

        let now = Now::read();
        let database = SharedDatabase::new(Database::default());
        let (hub, mut acquisition) = (Hub::new(database.clone(), View::new(now)), Acquisition::default());
        hub.with(now, |database, view| hand_over(now, &mut site, database, view, &mut acquisition));
        let (tasks, mut lines) = (Tasks::default(), Lines::default());
        lines.follow(&acquisition, &database, &tasks);
        uplinks.follow(&site, listeners, &hub, &tasks);
        let schedule = hub.clone().keep_time();
        let schedule = tasks.spawn(None, async |stop| {
            tokio::select! {
                () = schedule => {}
                () = stop.wait() => {}
            }
        });
        let mut keeping = tokio::time::interval(KEEP_EVERY);
        keeping.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let mut service = Self {
            site,
            started: now.wall,
            last_reload: None,
            reload_askers: None,
            was_synchronised: true,
            database,
            hub,
            acquisition,
            tasks,
            lines,
            uplinks,
            _schedule: schedule,
            monitor,
            timed: http::Timed::default(),
            calls,
            store,
            restoring: Some(restoring),
            calls_wait_until: Some(Instant::now() + RESTORE_PATIENCE),
            keeping,
        };
        service.follow_http();
        Ok(service)
    }

    fn with_database<R>(&self, act: impl FnOnce(Now, &mut Database) -> R) -> R {
        let now = Now::read();
        self.database.with(now, |database| act(now, database))
    }

    /// Where an IEC 104 uplink listens, which differs from its setting if that has port 0.
    pub fn listen_address(&self, uplink: &str) -> Option<SocketAddr> {
        self.uplinks.listen_address(uplink)
    }

    /// Answers the monitor and feeds the store until `event` comes. Metering runs on between calls.
    pub async fn run_until<T>(&mut self, event: impl Future<Output = T>) -> Result<T, Error> {
        let mut event = pin!(event);
        loop {
            let wait_ends = self.calls_wait_until.unwrap_or_else(Instant::now);
            tokio::select! {
                outcome = &mut event => return Ok(outcome),
                () = self.tasks.one_has_died() => return Err(Error::TaskEnded),
                Some(call) = self.calls.recv(), if self.calls_wait_until.is_none() => self.answer(call),
                () = sleep_until(wait_ends), if self.calls_wait_until.is_some() => self.calls_wait_until = None,
                _ = self.keeping.tick() => {
                    self.keep();
                    self.watch_clock();
                }
                () = self.hub.link_changed() => self.keep_connections(),
                restored = async { self.restoring.as_mut()?.await.ok() }, if self.restoring.is_some() => {
                    (self.restoring, self.calls_wait_until) = (None, None);
                    self.restore(restored.unwrap_or_default());
                }
            }
        }
    }

    fn watch_clock(&mut self) {
        let is_synchronised = HostClock::read().is_none_or(|clock| clock.synchronised);
        match (std::mem::replace(&mut self.was_synchronised, is_synchronised), is_synchronised) {
            (true, false) => warn!("{UNSYNCHRONISED}"),
            (false, true) => info!("this host's clock is synchronised"),
            _ => {}
        }
    }

    /// Says goodbye on each uplink, and stores what is left.
    pub async fn stop(mut self) {
        self.uplinks.stop().await;
        self.keep();
        drop(self.monitor);
        self.store.close();
    }
}
