//! `opmeter run`.

use std::error::Error;
use std::process::ExitCode;

use tokio::signal::unix::{SignalKind, signal};
use tokio::task::spawn_blocking;
use tracing::level_filters::LevelFilter;
use tracing::{error, info, warn};

use super::config::{Config, environment};
use super::notify::Supervisor;
use super::{fail, raise_file_limit};
use crate::host::log::{self, Format};
use crate::service::{self, Service};
use crate::site::{self, Severity, Site};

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
    let _logging = match log::start(args.log_format, args.log_level.max(LevelFilter::ERROR)) {
        Ok(guard) => guard,
        Err(error) => return fail(error),
    };
    raise_file_limit();
    match service::block_on(serve(config)).unwrap_or_else(|error| Err(error.into())) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            error!("{error}");
            ExitCode::FAILURE
        }
    }
}

/// Logs every finding. If the site cannot be used, gives the errors too.
fn load(config: &Config) -> Result<Site, Vec<String>> {
    let loaded = site::load_to_run(&config.path, &environment());
    for finding in &loaded.findings {
        match finding.severity {
            Severity::Error => error!("{finding}"),
            Severity::Warning => warn!("{finding}"),
        }
    }
    let errors = loaded.findings.iter().filter(|finding| finding.severity == Severity::Error);
    loaded.site.ok_or_else(|| errors.map(ToString::to_string).collect())
}

async fn serve(config: &Config) -> Result<(), Box<dyn Error>> {
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    let mut hang_up = signal(SignalKind::hangup())?;
    // Only now, so that a signal during a long load is kept for later.
    let site = load(config).map_err(|_| "the configuration has errors, so nothing was started")?;
    let points: usize = site.lists.iter().map(|list| list.points.len()).sum();
    let (outstations, uplinks) = (site.outstations.len(), site.uplinks.len());
    let supervisor = Supervisor::from_environment().map_err(service::Error::Thread)?;
    let mut service = Service::start(site)?;
    info!(version = env!("CARGO_PKG_VERSION"), outstations, uplinks, points, "started");
    loop {
        supervisor.ready();
        let reloaded = async {
            hang_up.recv().await;
            supervisor.reloading();
            let config = config.clone();
            // A large list takes a while to read, and metering must not wait for it.
            spawn_blocking(move || load(&config)).await.unwrap_or_else(|error| Err(vec![error.to_string()]))
        };
        let next = async {
            tokio::select! {
                _ = terminate.recv() => None,
                _ = interrupt.recv() => None,
                site = reloaded => Some(site),
                never = supervisor.feed_watchdog() => never,
            }
        };
        let Some(site) = service.run_until(next).await? else { break };
        service.reload(site);
    }
    supervisor.stopping();
    service.stop().await;
    info!("stopped");
    Ok(())
}
