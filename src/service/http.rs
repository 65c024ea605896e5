//! Tells the monitor what the site wants of HTTP, and gives each uplink its histograms.

use std::collections::BTreeSet;

use super::Service;
use crate::monitor::{Histograms, HttpSettings};
use crate::uplink::neso::hub::Timings;

/// Histograms count on through a reload that keeps the same uplinks.
#[derive(Default)]
pub(super) struct Timed {
    uplinks: BTreeSet<String>,
    histograms: Histograms,
}

impl Service {
    pub(super) fn follow_http(&mut self) {
        // Without HTTP nothing would drain them, so nothing is recorded.
        let uplinks = self.site.uplinks.iter().filter(|_| self.site.http.is_some());
        let uplinks: BTreeSet<_> = uplinks.map(|uplink| uplink.name.clone()).collect();
        if uplinks != self.timed.uplinks {
            let histograms = Histograms::default();
            let (value_age, acknowledgement) = (metrics::Histogram::noop(), metrics::Histogram::noop());
            let untimed = Timings { value_age, acknowledgement };
            self.hub.for_each_link(|_, link| link.timings = untimed.clone());
            for name in &uplinks {
                self.hub.link(name).borrow_mut().timings = histograms.timings(name);
            }
            self.timed = Timed { uplinks, histograms };
        }
        self.monitor.serve_http(self.site.http.map(|http| HttpSettings {
            listen: http.listen,
            point_metrics: http.point_metrics,
            histograms: self.timed.histograms.clone(),
        }));
    }
}
