//! `opmeter run`.

use std::error::Error;
use std::io;
use std::process::ExitCode;

use tokio::signal::unix::{Signal, SignalKind, signal};
use tracing::level_filters::LevelFilter;
use tracing::{error, info};

use super::config::{Config, environment};
use super::notify::Supervisor;
use super::{fail, raise_file_limit};
use crate::host::log::{self, Format};
use crate::service::{self, Rereader, Service};
use crate::site;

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
    raise_file_limit();
    service::block_on(async {
        // First of all, so that a signal during the start is kept for later.
        let signals = Signals::catch();
        // At any level, `run` says why it stops.
        let _logging = match log::start(args.log_format, args.log_level.max(LevelFilter::ERROR)) {
            Ok(guard) => guard,
            Err(error) => return fail(error),
        };
        match async { serve(config, signals?).await }.await {
            Ok(()) => ExitCode::SUCCESS,
            Err(error) => {
                error!("{error}");
                ExitCode::FAILURE
            }
        }
    })
    .unwrap_or_else(fail)
}

struct Signals {
    hang_up: Signal,
    terminate: Signal,
    interrupt: Signal,
}

impl Signals {
    fn catch() -> io::Result<Self> {
        let hang_up = signal(SignalKind::hangup())?;
        // It stays caught, so a write past the limit on a file's size fails as on a full disk.
        drop(signal(SignalKind::from_raw(libc::SIGXFSZ))?);
        Ok(Self {
            hang_up,
            terminate: signal(SignalKind::terminate())?,
            interrupt: signal(SignalKind::interrupt())?,
        })
    }
}

async fn serve(config: &Config, mut signals: Signals) -> Result<(), Box<dyn Error>> {
    let loaded = site::load_to_run(&config.path, &environment());
    service::log_findings(&loaded.findings);
    let site = loaded.site.ok_or("the configuration has errors, so nothing was started")?;
    drop(loaded.findings);
    let points: usize = site.lists.iter().map(|list| list.points.len()).sum();
    let (outstations, uplinks) = (site.outstations.len(), site.uplinks.len());
    let supervisor = Supervisor::from_environment().map_err(service::Error::Thread)?;
    let mut service = Service::start(site)?;
    let (mut requests, rereader) =
        (service.reload_requests(), Rereader::new(config.path.clone(), environment()));
    info!(version = env!("CARGO_PKG_VERSION"), outstations, uplinks, points, "started");
    loop {
        supervisor.ready();
        let reread = async {
            let first = tokio::select! {
                _ = signals.hang_up.recv() => None,
                asker = requests.recv() => asker,
            };
            // One reading serves all who have asked before it begins.
            let askers =
                Vec::from_iter(first.into_iter().chain(std::iter::from_fn(|| requests.try_recv().ok())));
            supervisor.reloading();
            (askers, rereader.read().await)
        };
        let next = async {
            tokio::select! {
                _ = signals.terminate.recv() => None,
                _ = signals.interrupt.recv() => None,
                reread = reread => Some(reread),
                never = supervisor.feed_watchdog() => never,
            }
        };
        let Some((askers, read)) = service.run_until(next).await? else { break };
        let reloaded = service.reload(read);
        askers.into_iter().for_each(|asker| drop(asker.send(reloaded.clone())));
    }
    supervisor.stopping();
    service.stop().await;
    info!("stopped");
    Ok(())
}
