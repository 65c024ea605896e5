//! Shares each snapshot among clients, so that their number does not matter to the metering thread.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use bytes::Bytes;
use tokio::sync::Mutex;
use tokio::time::{Instant, timeout};

use super::settings::Wanted;
use crate::monitor::status::Status;
use crate::monitor::{Bridge, Call, metrics};

const SHARED_FOR: Duration = Duration::from_millis(500);
const BRIDGE_TIMEOUT: Duration = Duration::from_secs(3);

/// The metering thread has not answered.
pub struct Stopped;

pub struct Snapshot {
    pub status: Status,
    taken: Instant,
    json: OnceLock<Bytes>,
    metrics: OnceLock<Bytes>,
}

pub struct Snapshots {
    bridge: Bridge,
    wanted: Wanted,
    with_points: Mutex<Option<Arc<Snapshot>>>,
    without_points: Mutex<Option<Arc<Snapshot>>>,
}

impl Snapshots {
    pub fn new(bridge: Bridge, wanted: Wanted) -> Self {
        Self { bridge, wanted, with_points: Mutex::default(), without_points: Mutex::default() }
    }

    pub async fn get(&self, points: bool) -> Result<Arc<Snapshot>, Stopped> {
        let fetch = async {
            let mut latest = if points { &self.with_points } else { &self.without_points }.lock().await;
            latest.take_if(|snapshot| snapshot.taken.elapsed() >= SHARED_FOR);
            if latest.is_none() {
                let status = self.bridge.ask(|reply| Call::Status { points, reply }).await?;
                let (json, metrics) = Default::default();
                *latest = Some(Arc::new(Snapshot { status, taken: Instant::now(), json, metrics }));
            }
            latest.clone()
        };
        timeout(BRIDGE_TIMEOUT, fetch).await.ok().flatten().ok_or(Stopped)
    }

    pub async fn json(&self, points: bool) -> Result<Bytes, Stopped> {
        let snapshot = self.get(points).await?;
        // Plain data with no map in it cannot fail to serialise.
        let render = || serde_json::to_vec(&snapshot.status).unwrap_or_default().into();
        Ok(snapshot.json.get_or_init(render).clone())
    }

    pub async fn metrics(&self) -> Result<Bytes, Stopped> {
        let settings = self.wanted.borrow().clone().ok_or(Stopped)?;
        let snapshot = self.get(settings.point_metrics).await?;
        let render = || metrics::render(&snapshot.status, &settings.histograms).into();
        Ok(snapshot.metrics.get_or_init(render).clone())
    }
}
