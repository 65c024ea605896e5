//! Progress on standard error: a bar on a terminal, and otherwise a line now and then.

use std::io::{self, IsTerminal, Write};
use std::mem::{Discriminant, discriminant};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::cli::duration::brief;
use crate::host::clock::millis;
use crate::site::Port;
use crate::tools::scan::driver::Audience;
use crate::tools::scan::words::speed_name;
use crate::tools::scan::{Activity, Progress, Speed};

const LINE_EVERY: Duration = Duration::from_secs(10);

pub struct Display {
    bar: Option<ProgressBar>,
    is_serial: bool,
    /// The kind of activity in hand, and when it began.
    stage: Option<(Discriminant<Activity>, Instant)>,
    next_line: Instant,
}

impl Display {
    pub fn new(port: &Port) -> Self {
        let style = ProgressStyle::with_template("{spinner} {bar:12} {wide_msg}").ok();
        let bar =
            style.filter(|_| io::stderr().is_terminal()).map(|style| ProgressBar::new(1).with_style(style));
        Self { bar, is_serial: matches!(port, Port::Serial(_)), stage: None, next_line: Instant::now() }
    }

    fn describe(&self, activity: Activity) -> String {
        match activity {
            Activity::Probing(target) if self.is_serial => {
                format!("{}, link {}", speed_name(target.speed), target.address)
            }
            Activity::Probing(target) => format!("IEC 101, link {}", target.address),
            Activity::Interrogating(Some(target)) => {
                format!("Link {} answers; interrogating", target.address)
            }
            Activity::Interrogating(None) => "Trying IEC 104".to_owned(),
            Activity::Guessing { common_address } => format!("Common address {common_address}"),
            Activity::Comparing(speed) => format!("Checking whether {} fits too", speed_name(speed)),
        }
    }
}

impl Audience for Display {
    fn show(&mut self, progress: Option<Progress>) {
        let Some(Progress { activity, left }) = progress else { return };
        let (now, kind) = (Instant::now(), discriminant(&activity));
        let began = self.stage.filter(|stage| stage.0 == kind).map(|stage| stage.1);
        self.stage = Some((kind, began.unwrap_or(now)));
        let estimate = left.map(|left| format!("; about {} more if nothing answers", brief(millis(left))));
        let message = self.describe(activity) + &estimate.unwrap_or_default();
        if let Some(bar) = &self.bar {
            let spent = now - began.unwrap_or(now);
            bar.set_length((spent + left.unwrap_or_default()).as_secs().max(1));
            bar.set_position(left.map_or(0, |_| spent.as_secs()));
            bar.set_message(message);
            bar.tick();
        } else if began.is_none() || now >= self.next_line {
            self.next_line = now + LINE_EVERY;
            writeln!(io::stderr(), "{message}").ok();
        }
    }

    fn skipped(&self, speed: Speed) {
        let line = format!("The port cannot do {}, which is left out", speed_name(speed));
        match &self.bar {
            Some(bar) => bar.println(line),
            None => drop(writeln!(io::stderr(), "{line}")),
        }
    }
}

impl Drop for Display {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}
