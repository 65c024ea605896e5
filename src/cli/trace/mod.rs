//! `opmeter trace`.

mod capture;

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use capture::Capture;

use super::config::Config;
use super::error::Error;
use super::overwrite::Protected;
use super::{decode, duration, fail, output, status};
use crate::host::tap::{Chunk, Traced};
use crate::host::text::printable;
use crate::monitor::control::Trace;
use crate::tools::decode::pcap::Pcap;
use crate::tools::decode::{Sizes, Tracer};

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  opmeter trace north --hide-idle\n  \
    opmeter trace north --duration 5m --pcap north.pcap")]
pub struct Args {
    /// Its name in the TOML file
    outstation: String,
    /// Leave out each poll that is answered with no data. The pcap keeps them
    #[arg(long)]
    hide_idle: bool,
    /// Show the other outstations on a shared line too
    #[arg(long)]
    whole_line: bool,
    /// Also write the frames to this file, for Wireshark
    #[arg(long, value_name = "FILE")]
    pcap: Option<PathBuf>,
    /// End after showing this many frames
    #[arg(long, value_name = "FRAMES", value_parser = clap::value_parser!(u64).range(1..))]
    count: Option<u64>,
    /// End after this long, such as 30s or 5m
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    duration: Option<Duration>,
    /// Print JSON, one line a frame
    #[arg(long)]
    json: bool,
}

fn parse_duration(text: &str) -> Result<Duration, &'static str> {
    duration::parse(text, Duration::from_millis(1)..=Duration::from_hours(365 * 24))
        .ok_or("give a time with its unit, such as 30s or 5m, of at most 365d")
}

pub fn run(config: &Config, args: &Args) -> ExitCode {
    if let Some(refused) = Protected::site(config).refuse("--pcap", args.pcap.as_deref()) {
        return refused;
    }
    match follow(config, args) {
        Ok(written) => output::finish(written, ExitCode::SUCCESS),
        Err(error) => fail(printable(&error.to_string())),
    }
}

/// The inner result is that of printing.
fn follow(config: &Config, args: &Args) -> Result<io::Result<()>, Error> {
    capture::exit_on_signal().map_err(Error::Signals)?;
    let (mut trace, traced) =
        Trace::start(&status::state_dir(config).map_err(Error::NoBridge)?, &args.outstation)?;
    let mut tracer = Tracer::new(traced.clone(), args.whole_line).ok_or(Error::Widths)?;
    let mut capture = args.pcap.as_deref().map(|path| Capture::create(path, traced.is_iec104)).transpose()?;
    if let (Some(path), false) = (&args.pcap, traced.is_iec104) {
        let path = printable(&path.to_string_lossy()).replace('\'', r"'\''");
        let options = Pcap::iec101_options(tracer.sizes());
        writeln!(io::stderr(), "Open it with: wireshark -r '{path}' {options}").ok();
    }

    let mut written = if args.json { Ok(()) } else { heading(&traced, tracer.sizes()) };
    let deadline = args.duration.map(|duration| Instant::now() + duration);
    let mut left = args.count.map_or(usize::MAX, |count| usize::try_from(count).unwrap_or(usize::MAX));
    while written.is_ok() && left > 0 {
        let Some(chunk) = trace.next(deadline)? else { break };
        let mut shown = Vec::new();
        for seen in tracer.push(&chunk) {
            if shown.len() >= left {
                break;
            }
            capture.iter_mut().try_for_each(|capture| capture.record(&seen))?;
            shown.extend(if args.hide_idle { tracer.without_idle(seen) } else { vec![seen.frame] });
        }
        shown.truncate(left);
        left -= shown.len();
        written = tell_of_loss(&chunk, args.json).and_then(|()| decode::print(&shown, args.json));
    }
    Ok(written)
}

fn heading(traced: &Traced, sizes: Sizes) -> io::Result<()> {
    let channels = traced.channels.iter().map(|(port, address)| {
        if traced.is_iec104 { port.clone() } else { format!("{port}, link address {address}") }
    });
    let place = format!("{} on {}", traced.outstation, channels.collect::<Vec<_>>().join("; backup on "));
    writeln!(io::stdout(), "# {}. M is from opmeter, S from the outstation.", printable(&place))?;
    if traced.is_iec104 { Ok(()) } else { writeln!(io::stdout(), "{}", sizes.comment()) }
}

fn tell_of_loss(&Chunk { time, lost, .. }: &Chunk, json: bool) -> io::Result<()> {
    match (lost, json) {
        (0, _) => Ok(()),
        (_, true) => writeln!(io::stdout(), "{}", serde_json::json!({"time": time, "lost": lost})),
        (_, false) => {
            writeln!(
                io::stdout(),
                "# LOST {lost} reads and writes of the line, as this trace was read too slowly"
            )
        }
    }
}
