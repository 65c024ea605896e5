//! What the HTTP server is asked to do.

use std::net::SocketAddr;

use tokio::sync::watch;

use crate::monitor::metrics::Histograms;

#[derive(Clone)]
pub struct Settings {
    pub listen: SocketAddr,
    pub point_metrics: bool,
    pub histograms: Histograms,
}

/// None for no HTTP.
pub type Wanted = watch::Receiver<Option<Settings>>;
