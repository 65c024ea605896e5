//! Shows and steers the running bridge, from a thread of its own so that no client can delay metering.

mod bridge;
pub mod control;
mod http;
mod metrics;
pub mod page;
pub mod reloaded;
pub mod status;

use std::path::Path;
use std::sync::mpsc;
use std::time::Duration;
use std::{io, thread};

pub use bridge::{Bridge, Call, Changed};
pub use http::Settings as HttpSettings;
use tokio::sync::{oneshot, watch};

pub use self::metrics::Histograms;
use crate::monitor::status::HttpStatus;

/// A thread that is stuck on the disk must not hold up the start, or the exit.
const START_TIMEOUT: Duration = Duration::from_secs(1);
const STOP_TIMEOUT: Duration = Duration::from_millis(500);

/// Dropping it stops the thread and removes the socket.
pub struct Monitor {
    stop: Option<oneshot::Sender<()>>,
    /// Hangs up when the thread has tidied up.
    stopped: mpsc::Receiver<()>,
    http_settings: watch::Sender<Option<HttpSettings>>,
    http_status: watch::Receiver<Option<HttpStatus>>,
}

impl Monitor {
    /// Fails only if no thread can be started. A socket that cannot be made is logged, and tried again.
    pub fn start(state_dir: &Path, bridge: Bridge) -> io::Result<Self> {
        let (stop, stopping) = oneshot::channel();
        let (running, stopped) = mpsc::channel();
        let (report, started) = mpsc::channel();
        let (http_settings, wanted) = watch::channel(None);
        let (told, http_status) = watch::channel(None);
        let state_dir = state_dir.to_owned();
        thread::Builder::new().name("monitor".into()).spawn(move || {
            let _running = running;
            // Built here, since a runtime cannot be dropped inside the caller's.
            let runtime = match tokio::runtime::Builder::new_current_thread().enable_all().build() {
                Ok(runtime) => runtime,
                Err(error) => return drop(report.send(error)),
            };
            let report_started = async {
                drop(report);
                std::future::pending().await
            };
            runtime.block_on(async {
                tokio::select! {
                    // The socket is made at the first poll, and so is there before the bridge says that it is ready.
                    biased;
                    () = control::serve(&state_dir, bridge.clone()) => {}
                    () = report_started => {}
                    _ = stopping => {}
                    () = http::serve(bridge, wanted, told) => {}
                }
            });
        })?;
        if let Ok(error) = started.recv_timeout(START_TIMEOUT) {
            return Err(error);
        }
        Ok(Self { stop: Some(stop), stopped, http_settings, http_status })
    }

    /// Starts, moves or stops HTTP. A port that cannot be had is logged, and tried again.
    pub fn serve_http(&self, settings: Option<HttpSettings>) {
        self.http_settings.send_replace(settings);
    }

    pub fn http_status(&self) -> Option<HttpStatus> {
        self.http_status.borrow().clone()
    }
}

impl Drop for Monitor {
    fn drop(&mut self) {
        self.stop = None;
        self.stopped.recv_timeout(STOP_TIMEOUT).ok();
    }
}
