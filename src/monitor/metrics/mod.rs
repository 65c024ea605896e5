//! Prometheus's text. Each scrape is recorded afresh from a snapshot, so what a reload removes leaves no series.

mod histograms;
mod links;
mod points;
mod process;
mod scrape;

pub use histograms::Histograms;
use scrape::Scrape;

use crate::monitor::status::Status;

/// There are series for single points if `status` has the points.
pub fn render(status: &Status, histograms: &Histograms) -> String {
    let scrape = Scrape::new();
    let all = scrape.series();
    bridge(&all, status);
    process::record(&all);
    status.outstations.iter().for_each(|outstation| links::outstation(&all, outstation));
    status.uplinks.iter().for_each(|uplink| links::uplink(&all, uplink));
    status.lists.iter().for_each(|list| points::list(&all, list));
    points::overrides(&all, &status.overrides);
    scrape.render() + &histograms.render() + &process::cpu_time()
}

fn bridge(all: &scrape::Series<'_>, status: &Status) {
    all.with("version", &status.version).gauge("build_info", "The version, as a label.", 1);
    all.time("process_start_time_seconds", "When the bridge started.", status.started);
    all.gauge("ready", "1 while metering is flowing, as /readyz says.", status.obstacles().is_empty());
    all.gauge("store_up", "0 while nothing can be saved.", status.store.problem.is_none());
    all.counter("store_errors_total", "Failures of the store.", status.store.errors);
    if let Some(clock) = status.host_clock {
        all.gauge(
            "host_clock_synchronised",
            "0 if the kernel holds this host's clock unsynchronised.",
            clock.synchronised,
        );
    }
    let succeeded = status.reload.as_ref().is_none_or(|reload| reload.succeeded);
    all.gauge("last_reload_successful", "0 if the last reload failed.", succeeded);
    if let Some(reload) = &status.reload {
        all.time("last_reload_timestamp_seconds", "When a reload was last tried.", reload.time);
    }
}
