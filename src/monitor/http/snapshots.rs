//! Shares each snapshot among clients, so that their number does not matter to the metering thread.

use std::io::Write;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use bytes::Bytes;
use flate2::Compression;
use flate2::write::GzEncoder;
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
    gzipped_json: OnceLock<Bytes>,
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
                let (json, gzipped_json, metrics) = Default::default();
                *latest =
                    Some(Arc::new(Snapshot { status, taken: Instant::now(), json, gzipped_json, metrics }));
            }
            latest.clone()
        };
        timeout(BRIDGE_TIMEOUT, fetch).await.ok().flatten().ok_or(Stopped)
    }

    pub async fn json(&self, points: bool, is_gzipped: bool) -> Result<Bytes, Stopped> {
        let snapshot = self.get(points).await?;
        // Plain data with no map in it cannot fail to serialise.
        let render = || serde_json::to_vec(&snapshot.status).unwrap_or_default().into();
        let json = snapshot.json.get_or_init(render);
        Ok(if is_gzipped { snapshot.gzipped_json.get_or_init(|| gzip(json)) } else { json }.clone())
    }

    pub async fn metrics(&self) -> Result<Bytes, Stopped> {
        let settings = self.wanted.borrow().clone().ok_or(Stopped)?;
        let snapshot = self.get(settings.point_metrics).await?;
        let render = || metrics::render(&snapshot.status, &settings.histograms).into();
        Ok(snapshot.metrics.get_or_init(render).clone())
    }
}

/// The rows are much alike, so this makes a slow link fit for a large site. Writing to memory cannot fail.
fn gzip(bytes: &[u8]) -> Bytes {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::new(2));
    encoder.write_all(bytes).and_then(|()| encoder.finish()).unwrap_or_default().into()
}
