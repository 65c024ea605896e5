//! `opmeter simulate`.

mod input;
mod report;

use std::cell::RefCell;
use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::rc::Rc;
use std::time::Duration;

use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::Notify;
use tokio::task::JoinSet;

use super::config::{Config, environment};
use super::fail;
use crate::host::clock::{Now, instant, sleep_until};
use crate::host::text::printable;
use crate::service;
use crate::site::{self, Severity};
use crate::tools::simulate::driver::Driver;
use crate::tools::simulate::ends::Ends;
use crate::tools::simulate::plant::{Order, Plant, Wiring};
use crate::tools::simulate::state;

#[derive(clap::Args)]
#[command(after_help = "Simulated values must never go to NESO's live system as real metering.
It does not start while a bridge runs on the site's own state_dir.

Faults are typed while it runs, or given to --at: silence, cut, restart, bad-quality, wrong-clock or trip, then the \
outstations if not all. `end FAULT` ends one, and `end` ends all.

Example:
  opmeter simulate --at \"1m silence plant\" --at \"90s end\"")]
pub struct Args {
    /// The outstations to play [default: all]
    #[arg(value_name = "OUTSTATION")]
    outstations: Vec<String>,
    /// Play an outstation's line on a real port, such as the far end of a null-modem cable
    #[arg(long, value_name = "OUTSTATION=PORT", value_parser = input::named_port)]
    serial: Vec<(String, PathBuf)>,
    /// The same for its backup channel
    #[arg(long, value_name = "OUTSTATION=PORT", value_parser = input::named_port)]
    backup_serial: Vec<(String, PathBuf)>,
    /// Start or end a fault this long after the start. Can be repeated
    #[arg(long, value_name = "TIME FAULT", value_parser = input::scheduled)]
    at: Vec<(Duration, Order)>,
    /// Make IEC 101 bytes take as long as they would at the line's baud
    #[arg(long)]
    pace: bool,
    /// The same seed gives the same values
    #[arg(long, value_name = "NUMBER", default_value = "1")]
    seed: u64,
    /// Stop after this long [default: at Ctrl-C]
    #[arg(long, value_name = "TIME", value_parser = input::time)]
    duration: Option<Duration>,
    /// Print one line of JSON at the start, and one for each fault
    #[arg(long)]
    json: bool,
}

impl Args {
    /// Each port that the user has named, with its outstation and whether it is the backup.
    fn real_ports(&self) -> impl Iterator<Item = ((String, bool), &Path)> {
        let all = self
            .serial
            .iter()
            .map(|each| (each, false))
            .chain(self.backup_serial.iter().map(|each| (each, true)));
        all.map(|((name, path), is_backup)| ((name.clone(), is_backup), path.as_path()))
    }

    fn real_port(&self, wiring: &Wiring) -> Option<&Path> {
        self.real_ports().find(|(channel, _)| wiring.outstations.contains(channel)).map(|(_, path)| path)
    }

    fn check(&self, plant: &Plant) -> Result<(), Box<dyn Error>> {
        self.at.iter().try_for_each(|(_, order)| plant.check(&order.outstations))?;
        for (channel, path) in self.real_ports() {
            plant.check(std::slice::from_ref(&channel.0))?;
            let (name, line) =
                (&channel.0, plant.lines.iter().find(|line| line.wiring.outstations.contains(&channel)));
            let line =
                line.ok_or_else(|| format!("`{name}` has no backup channel; leave out --backup-serial"))?;
            if self.real_port(&line.wiring) != Some(path) {
                return Err(format!("the line of `{name}` is given two ports; name one").into());
            }
        }
        Ok(())
    }
}

pub fn run(config: &Config, args: &Args) -> ExitCode {
    let loaded = site::load_without_credentials(&config.path, &environment());
    let Some(site) = loaded.site else {
        for finding in loaded.findings.iter().filter(|finding| finding.severity == Severity::Error) {
            fail(finding);
        }
        return fail("the configuration has errors, so nothing is played");
    };
    let plant = Plant::new(Now::read(), &site, &args.outstations, args.seed).map_err(Box::from);
    let plant = match plant.and_then(|plant| args.check(&plant).map(|()| plant)) {
        Ok(plant) => plant,
        Err(error) => {
            fail(printable(&error.to_string()));
            return ExitCode::from(2);
        }
    };
    let state_dir = match state::separate_folder(&config.path, &site.state_dir) {
        Ok(state_dir) => state_dir,
        Err(problem) => return fail(printable(&problem)),
    };
    drop(site);
    super::raise_file_limit();
    match service::block_on(play(plant, config, &state_dir, args)).unwrap_or_else(|error| Err(error.into())) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => fail(printable(&error.to_string())),
    }
}

async fn play(plant: Plant, config: &Config, state_dir: &Path, args: &Args) -> Result<(), Box<dyn Error>> {
    // Before any link is made, so that each is tidied away.
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    let mut hang_up = signal(SignalKind::hangup())?;
    let wirings: Vec<_> = plant.lines.iter().map(|line| line.wiring.clone()).collect();
    let plant = Rc::new(RefCell::new(plant));
    let (mut ends, mut drivers, mut places, mut stirs) =
        (Ends::default(), JoinSet::new(), Vec::new(), Vec::new());
    for wiring in wirings {
        let real = args.real_port(&wiring);
        let (medium, place) = ends.open(&wiring, real).await?;
        let (stirred, address) = (Rc::new(Notify::new()), place.address.clone());
        let pace = (args.pace && real.is_none()).then_some(wiring.settings);
        let driver = Driver { plant: plant.clone(), place: places.len(), stirred: stirred.clone(), pace };
        drivers.spawn_local(async move { format!("{address} is lost: {}", driver.run(medium).await) });
        places.push(place);
        stirs.push(stirred);
    }
    report::started(&plant.borrow(), &places, &config.path, state_dir, args.json);

    let (start, mut typed, mut schedule) = (instant(), input::typed()?, args.at.clone());
    schedule.sort_by_key(|(after, _)| *after);
    let mut schedule = schedule.into_iter().peekable();
    loop {
        let next_move = plant.borrow().deadline();
        let order = tokio::select! {
            biased;
            _ = terminate.recv() => return Ok(()),
            _ = interrupt.recv() => return Ok(()),
            _ = hang_up.recv() => return Ok(()),
            Some(lost) = drivers.join_next() => return Err(lost?.into()),
            () = sleep_until(schedule.peek().map(|(after, _)| start + *after)) => {
                schedule.next().map(|(_, order)| Ok(order))
            }
            () = sleep_until(args.duration.map(|duration| start + duration)) => return Ok(()),
            Some(order) = typed.recv() => Some(order),
            () = sleep_until(Some(next_move)) => None,
        };
        let now = Now::read();
        let stirred = plant.borrow_mut().handle_timeout(now)?;
        stirred.into_iter().filter_map(|place| stirs.get(place)).for_each(|stir| stir.notify_one());
        let obey =
            |order| plant.borrow_mut().obey(now, &order).map(|()| order).map_err(|error| error.to_string());
        match order.map(|order| order.and_then(obey)) {
            Some(Ok(order)) => {
                stirs.iter().for_each(|stir| stir.notify_one());
                report::obeyed(now, &order, args.json);
            }
            // A slip of the keyboard does not end the test.
            Some(Err(error)) => _ = fail(printable(&error)),
            None => {}
        }
        // However far behind the values are, the lines get their turn.
        tokio::task::yield_now().await;
    }
}
