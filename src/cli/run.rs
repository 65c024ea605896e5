//! `opmeter run`.

use std::error::Error;
use std::process::ExitCode;

use tokio::signal::unix::{SignalKind, signal};
use tracing::level_filters::LevelFilter;
use tracing::{error, info, warn};

use super::config::Config;
use super::fail;
use crate::logging::{self, Format};
use crate::service::{self, Service};
use crate::site::{Severity, Site};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  opmeter run --config /etc/opmeter/opmeter.toml --log-format json")]
pub struct Args {
    /// How to write log lines
    #[arg(long, value_name = "FORMAT", value_enum, default_value = "text", env = "OPMETER_LOG_FORMAT")]
    log_format: Format,
    /// The least that is logged: error, warn, info or debug
    #[arg(long, value_name = "LEVEL", default_value = "info", env = "OPMETER_LOG_LEVEL")]
    log_level: LevelFilter,
}

pub fn run(config: &Config, args: &Args) -> ExitCode {
    // At any level, `run` says why it stops.
    let _logging = match logging::start(args.log_format, args.log_level.max(LevelFilter::ERROR)) {
        Ok(guard) => guard,
        Err(error) => return fail(error),
    };
    let Some(site) = load(config) else {
        error!("the configuration has errors, so nothing was started");
        return ExitCode::FAILURE;
    };
    match service::block_on(serve(site)).unwrap_or_else(|error| Err(error.into())) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            error!("{error}");
            ExitCode::FAILURE
        }
    }
}

fn load(config: &Config) -> Option<Site> {
    let loaded = config.load();
    for finding in &loaded.findings {
        match finding.severity {
            Severity::Error => error!("{finding}"),
            Severity::Warning => warn!("{finding}"),
        }
    }
    loaded.site
}

async fn serve(site: Site) -> Result<(), Box<dyn Error>> {
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    let points: usize = site.lists.iter().map(|list| list.points.len()).sum();
    let (outstations, uplinks) = (site.outstations.len(), site.uplinks.len());
    let service = Service::start(site).await?;
    info!(version = env!("CARGO_PKG_VERSION"), outstations, uplinks, points, "started");
    let stop = async {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    };
    service.run_until(stop).await?;
    info!("stopped");
    Ok(())
}
