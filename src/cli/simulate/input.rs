//! What `simulate` is told: the site, its flags' values, and the lines typed while it runs.

use std::io::{self, BufRead, Read};
use std::path::PathBuf;
use std::thread;
use std::time::Duration;

use rustix::process::getpgrp;
use rustix::termios::tcgetpgrp;
use tokio::sync::mpsc;

use crate::cli::duration;
use crate::tools::simulate::plant::{Order, OrderError};

const MAX_LINE: u64 = 64 * 1024;
const YEAR: Duration = Duration::from_hours(8760);

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("write a time like 30s or 1h30m, up to a year")]
    Time,
    #[error("write a time and a fault in quotes, like \"30s silence\"")]
    Schedule,
    #[error("write it like plant=/dev/ttyUSB1")]
    Port,
    #[error("a line is over 64 KiB; name fewer outstations at a time")]
    LongLine,
    #[error(transparent)]
    Order(#[from] OrderError),
}

pub type Typed = mpsc::Receiver<Result<Order, Error>>;

/// The environment variable that overrides a key.
pub fn variable(table: &str, name: &str, key: &str) -> String {
    format!("OPMETER__{table}__{name}__{key}").to_uppercase().replace('-', "_")
}

pub fn time(text: &str) -> Result<Duration, Error> {
    duration::parse(text, Duration::ZERO..=YEAR).ok_or(Error::Time)
}

pub fn scheduled(text: &str) -> Result<(Duration, Order), Error> {
    let (when, order) = text.trim().split_once(' ').ok_or(Error::Schedule)?;
    Ok((time(when)?, order.parse()?))
}

pub fn named_port(text: &str) -> Result<(String, PathBuf), Error> {
    let parts = text.split_once('=').filter(|(name, path)| !name.is_empty() && !path.is_empty());
    parts.map(|(name, path)| (name.into(), path.into())).ok_or(Error::Port)
}

/// Each line of standard input that is not blank, until it ends.
pub fn typed() -> io::Result<Typed> {
    let (sender, receiver) = mpsc::channel(16);
    thread::Builder::new().name("input".into()).spawn(move || {
        let mut input = io::stdin().lock();
        loop {
            // Reading the terminal from the background would stop the whole process.
            while tcgetpgrp(&input).is_ok_and(|foreground| foreground != getpgrp()) {
                thread::sleep(Duration::from_millis(250));
            }
            let mut line = Vec::new();
            let order = match input.by_ref().take(MAX_LINE).read_until(b'\n', &mut line) {
                Ok(0) | Err(_) => return,
                Ok(length) if length as u64 == MAX_LINE && !line.ends_with(b"\n") => {
                    input.skip_until(b'\n').ok();
                    Err(Error::LongLine)
                }
                Ok(_) if line.trim_ascii().is_empty() => continue,
                Ok(_) => String::from_utf8_lossy(&line)
                    .trim_start_matches('\u{feff}')
                    .parse()
                    .map_err(Error::Order),
            };
            if sender.blocking_send(order).is_err() {
                return;
            }
        }
    })?;
    Ok(receiver)
}
