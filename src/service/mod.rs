//! Wires acquisition, metering and the uplinks together.

mod wiring;

use std::collections::HashMap;
use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use tokio::net::TcpListener;
use tokio::sync::oneshot;
use tokio::task::{JoinSet, LocalSet};
pub use wiring::{lines, plan};

use crate::clock::Now;
use crate::hub::Hub;
use crate::metering::Meter;
use crate::site::{Site, UplinkProtocol};
use crate::{acquire, uplink};

/// How long the uplinks get to say goodbye.
const STOP_TIMEOUT: Duration = Duration::from_secs(2);

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(
        "uplink {uplink}: cannot listen on {address}: {source}. Check that this host has that address, and that no \
         other program has the port"
    )]
    Listen { uplink: String, address: SocketAddr, source: io::Error },
    #[error(
        "a part of the bridge has stopped by itself, so the bridge exits for its supervisor to restart it"
    )]
    TaskEnded,
}

/// Runs `work` on this thread, as everything that shares the meter must be run.
pub fn block_on<T>(work: impl Future<Output = T>) -> io::Result<T> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let result = LocalSet::new().block_on(&runtime, work);
    // A stuck name lookup or serial driver must not hold up the exit.
    runtime.shutdown_background();
    Ok(result)
}

/// A running bridge.
pub struct Service {
    tasks: JoinSet<()>,
    uplinks: JoinSet<()>,
    /// Dropping one stops its uplink.
    stoppers: Vec<oneshot::Sender<()>>,
    listening: HashMap<String, SocketAddr>,
}

impl Service {
    pub async fn start(site: Site) -> Result<Self, Error> {
        let now = Now::read();
        let hub = Hub::new(Meter::new(now, &plan(&site)));
        let mut service = Self {
            tasks: JoinSet::new(),
            uplinks: JoinSet::new(),
            stoppers: Vec::new(),
            listening: HashMap::new(),
        };
        for settings in &site.uplinks {
            let name = settings.name.clone();
            let Some(feed) = hub.feed(&name) else { continue };
            let (stopper, stopped) = oneshot::channel();
            let stop = async move { stopped.await.unwrap_or_default() };
            service.stoppers.push(stopper);
            match settings.protocol.clone() {
                UplinkProtocol::Mqtt(mqtt) => {
                    service.uplinks.spawn_local(uplink::mqtt::run(name, mqtt, feed, stop))
                }
                UplinkProtocol::Iec104(server) => {
                    let failed =
                        |source| Error::Listen { uplink: name.clone(), address: server.listen, source };
                    let listener = TcpListener::bind(server.listen).await.map_err(failed)?;
                    service.listening.insert(name.clone(), listener.local_addr().map_err(failed)?);
                    service.uplinks.spawn_local(uplink::iec104::run(name, server, listener, feed, stop))
                }
            };
        }
        for line in hub.with(|meter| lines(now.instant, &site, meter)) {
            service.tasks.spawn_local(acquire::run(line, hub.clone()));
        }
        service.tasks.spawn_local(hub.keep_time());
        Ok(service)
    }

    /// Where an IEC 104 uplink listens, which differs from its setting if that has port 0.
    pub fn listen_address(&self, uplink: &str) -> Option<SocketAddr> {
        self.listening.get(uplink).copied()
    }

    pub async fn run_until(mut self, stop: impl Future<Output = ()>) -> Result<(), Error> {
        tokio::select! {
            () = stop => {}
            Some(_) = self.tasks.join_next() => return Err(Error::TaskEnded),
            Some(_) = self.uplinks.join_next() => return Err(Error::TaskEnded),
        }
        self.stoppers.clear();
        tokio::time::timeout(STOP_TIMEOUT, self.uplinks.join_all()).await.ok();
        Ok(())
    }
}
