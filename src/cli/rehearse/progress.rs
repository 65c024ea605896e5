//! Progress on standard error: a bar on a terminal, and otherwise a line now and then.

use std::io::{self, IsTerminal, Write};
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::setup;
use crate::cli::duration::brief;
use crate::host::clock::{Now, millis};
use crate::tools::rehearse::neso::{Event, Judge, Outcome};
use crate::tools::rehearse::redact::safe;
use crate::tools::rehearse::session::Session;
use crate::tools::rehearse::stage::{Audience, Listening};

/// A gateway that flaps for two days must not fill a disk.
const MAX_LINK_LINES: usize = 500;

pub struct Progress<'a> {
    bar: Option<ProgressBar>,
    duration: Duration,
    password: Option<&'a str>,
    next_shown: Instant,
    last_told: String,
    link_lines: usize,
    has_told_recovery: bool,
}

impl<'a> Progress<'a> {
    pub fn new(duration: Duration, password: Option<&'a str>) -> Self {
        let bar = ProgressStyle::with_template("{spinner} {bar:12} {wide_msg}")
            .ok()
            .filter(|_| io::stderr().is_terminal())
            .map(|style| ProgressBar::new(duration.as_secs()).with_style(style))
            .filter(|bar| !bar.is_hidden());
        Self {
            bar,
            duration,
            password,
            next_shown: Instant::now(),
            last_told: String::new(),
            link_lines: 0,
            has_told_recovery: false,
        }
    }

    fn line(&self, text: &str) {
        let line = format!("{}  {}", Now::read().wall, safe(text, self.password));
        match &self.bar {
            Some(bar) => bar.println(line),
            None => drop(writeln!(io::stderr(), "{line}")),
        }
    }
}

impl Audience for Progress<'_> {
    fn listening(&mut self, server: &Listening<'_>) {
        io::stderr().write_all(setup::for_mqtt(server, self.password.is_some()).as_bytes()).ok();
    }

    fn connecting(&mut self, gateway: SocketAddr, casdu: u16) {
        io::stderr().write_all(setup::for_iec104(gateway, casdu).as_bytes()).ok();
    }

    fn tell(&mut self, event: &Event) {
        let text = match event {
            Event::Value(_) => return,
            Event::Broken(rule, breach) => {
                return self.line(&format!("{rule} is broken: {}", breach.problem));
            }
            Event::Connected(_) => "Connected".into(),
            Event::Disconnected { cause, .. } => format!("Disconnected: {cause}"),
            Event::NotConnected { cause } => format!("Not connected: {cause}"),
        };
        if text != self.last_told && self.link_lines < MAX_LINK_LINES {
            self.line(&text);
            (self.last_told, self.link_lines) = (text, self.link_lines + 1);
            if self.link_lines == MAX_LINK_LINES {
                self.line("Further connects and disconnects are counted, but not shown");
            }
        }
    }

    fn show(&mut self, now: Now, session: &Session, judge: &Judge) {
        if !self.has_told_recovery
            && let (Outcome::Failed(breach), _) = session.recovery(now, judge)
        {
            self.has_told_recovery = true;
            self.line(&format!("recovery has failed: {}", breach.problem));
        }
        if now.instant < self.next_shown {
            return;
        }
        let elapsed = session.elapsed(now);
        let text = match session.first_connect {
            None => "Waiting for the gateway. Ctrl-C ends with a report".into(),
            Some(_) => format!(
                "{} of {}, {}; values: {}, rules broken: {}, disconnects: {}",
                brief(millis(elapsed)),
                brief(millis(self.duration)),
                if judge.is_connected() { "up" } else { "down" },
                judge.values_received(),
                judge.breaches().count() + session.gaps.breaches.iter().flatten().count(),
                session.gaps.used(now).disconnects,
            ),
        };
        let pause = if let Some(bar) = &self.bar {
            bar.set_position(elapsed.as_secs());
            bar.set_message(text);
            bar.tick();
            Duration::from_millis(150)
        } else {
            self.line(&text);
            (self.duration / 100).max(Duration::from_secs(10))
        };
        self.next_shown = now.instant + pause;
    }
}

impl Drop for Progress<'_> {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}
