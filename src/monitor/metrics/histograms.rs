//! The only metrics that a snapshot cannot give, and so the only ones that outlast a scrape.

use std::sync::Arc;

use metrics::{Key, Label, Recorder};
use metrics_exporter_prometheus::{PrometheusBuilder, PrometheusRecorder};

use super::scrape::METADATA;
use crate::uplink::neso::hub::Timings;

const BUCKETS_S: [f64; 11] = [0.005, 0.025, 0.1, 0.25, 0.5, 1.0, 2.0, 3.0, 5.0, 10.0, 60.0];

/// A series cannot be removed, so a new set of uplinks needs a new one of these.
#[derive(Clone)]
pub struct Histograms(Arc<PrometheusRecorder>);

impl Default for Histograms {
    fn default() -> Self {
        // Only an empty list of buckets is refused.
        let builder = PrometheusBuilder::new().set_buckets(&BUCKETS_S).unwrap_or_default();
        Self(Arc::new(builder.build_recorder()))
    }
}

impl Histograms {
    pub fn timings(&self, uplink: &str) -> Timings {
        let histogram = |name: &'static str, help: &'static str| {
            self.0.describe_histogram(name.into(), None, help.into());
            let key = Key::from_parts(name, vec![Label::new("uplink", uplink.to_owned())]);
            self.0.register_histogram(&key, &METADATA)
        };
        Timings {
            value_age: histogram(
                "opmeter_uplink_value_age_seconds",
                "The age of the oldest analogue in each batch, when sent.",
            ),
            acknowledgement: histogram(
                "opmeter_uplink_acknowledgement_seconds",
                "How long NESO's server or client took to acknowledge.",
            ),
        }
    }

    /// Samples pile up until this, or a scrape, sorts them into the buckets.
    pub fn keep_up(&self) {
        self.0.handle().run_upkeep();
    }

    pub(super) fn render(&self) -> String {
        self.0.handle().render()
    }
}
