//! Read-only HTTP: keeps a listener where the site wants one.

mod connections;
mod routes;
mod settings;
mod snapshots;

use std::net::SocketAddr;
use std::time::Duration;

pub use settings::Settings;
use settings::Wanted;
use snapshots::Snapshots;
use tokio::net::TcpListener;
use tokio::sync::watch;
use tokio::time::sleep;
use tracing::{info, warn};

use super::Bridge;
use crate::monitor::status::HttpStatus;

const RETRY_EVERY: Duration = Duration::from_secs(1);
const UPKEEP_EVERY: Duration = Duration::from_secs(5);

type Told = watch::Sender<Option<HttpStatus>>;

/// Follows `wanted` until its sender goes.
pub(super) async fn serve(bridge: Bridge, mut wanted: Wanted, told: Told) {
    let address = |settings: &Option<Settings>| settings.as_ref().map(|settings| settings.listen);
    loop {
        let (listen, current) = (address(&wanted.borrow()), wanted.clone());
        told.send_replace(None);
        let work = async {
            let Some(listen) = listen else { return std::future::pending().await };
            let router = routes::router(listen, Snapshots::new(bridge.clone(), current.clone()));
            tokio::join!(keep_up(&current), async {
                connections::serve(bind(listen, &told).await, router).await
            })
        };
        tokio::select! {
            _ = work => {}
            moved = wanted.wait_for(|settings| address(settings) != listen) => if moved.is_err() { return },
        }
    }
}

/// Waits for the port. To exit instead would stop metering for the sake of watching it.
async fn bind(listen: SocketAddr, told: &Told) -> TcpListener {
    let mut last_error = None;
    loop {
        match TcpListener::bind(listen).await {
            Ok(listener) => {
                let address = listener.local_addr().unwrap_or(listen).to_string();
                info!(address, "serving HTTP");
                told.send_replace(Some(HttpStatus { address, problem: None }));
                return listener;
            }
            Err(error) if last_error.replace(error.kind()) != Some(error.kind()) => {
                let problem = format!(
                    "cannot listen for HTTP on {listen}: {error}. Metering goes on, and the bridge keeps trying. \
                     Free the port, or change `listen` in [http] and reload"
                );
                warn!("{problem}");
                told.send_replace(Some(HttpStatus { address: listen.to_string(), problem: Some(problem) }));
            }
            Err(_) => {}
        }
        sleep(RETRY_EVERY).await;
    }
}

async fn keep_up(wanted: &Wanted) {
    loop {
        sleep(UPKEEP_EVERY).await;
        // Cloned, so that a reload never waits for this thread.
        let settings = wanted.borrow().clone();
        settings.inspect(|settings| settings.histograms.keep_up());
    }
}
