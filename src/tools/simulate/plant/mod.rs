//! A site's outstations as its files describe them, with moving values and faults. No I/O and no clock.

mod band;
mod fault;
mod line;
mod signal;
mod station;
mod survey;
#[cfg(test)]
mod tests;
mod totals;
mod types;

use std::collections::HashMap;
use std::time::{Duration, Instant};

use fault::Fault;
pub use fault::{Order, OrderError};
pub use line::{Line, Wiring};
use signal::Signal;
use station::Station;
pub use types::element;

use super::outstation::{Device, PointError, SharedDevice};
use crate::host::clock::Now;
use crate::site::{Channel, Site, nearest};

/// Stations take turns through the second, so that a large site's lines are never kept waiting for long.
const TURNS: usize = 20;
const TURN: Duration = Duration::from_millis(1000 / TURNS as u64);

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("there is no outstation `{name}` to play{hint}")]
    UnknownOutstation { name: String, hint: String },
    #[error("no row of a list reads {0}, so it is not played; write a point as its Source does")]
    UnknownPoint(String),
    #[error("the raw value of {point} must be {need}")]
    Value { point: String, need: String },
    #[error("a point cannot be simulated: {0}")]
    Point(#[from] PointError),
}

#[derive(Debug)]
pub struct Plant {
    pub lines: Vec<Line>,
    stations: Vec<Station>,
    turn: usize,
    next_turn: Instant,
}

fn check_names<'a>(wanted: &[String], known: impl Iterator<Item = &'a str> + Clone) -> Result<(), Error> {
    let Some(name) = wanted.iter().find(|name| !known.clone().any(|known| known == *name)) else {
        return Ok(());
    };
    let hint = match nearest(name, known.clone()) {
        Some(near) => format!("; did you mean `{near}`?"),
        None => format!("; name one such as {}", known.take(5).collect::<Vec<_>>().join(", ")),
    };
    Err(Error::UnknownOutstation { name: name.clone(), hint })
}

impl Plant {
    /// Plays the outstations in `names`, or all if it is empty.
    pub fn new(now: Now, site: &Site, names: &[String], seed: u64) -> Result<Self, Error> {
        check_names(names, site.outstations.iter().map(|station| &*station.name))?;
        let survey = survey::survey(site);
        let mut devices: HashMap<&Channel, SharedDevice> = HashMap::new();
        let (mut stations, mut lines, mut indexes) = (Vec::new(), Vec::new(), HashMap::new());
        for (index, settings) in site.outstations.iter().enumerate() {
            if !names.is_empty() && !names.contains(&settings.name) {
                continue;
            }
            let signals: Vec<_> = (survey.range((index, 0)..=(index, u32::MAX)))
                .map(|(&(_, address), &(form, course))| Signal::new(settings, address, form, course, seed))
                .collect();
            let application = station::application(now, settings, &signals)?;
            let shared = devices.get(&settings.channel).cloned();
            let device = match &shared {
                Some(device) => {
                    device.get().add_application(application);
                    device.clone()
                }
                None => SharedDevice::new(Device::new(application)),
            };
            devices.insert(&settings.channel, device.clone());
            let mut station = Station::new(settings.clone(), signals, device.clone());
            for (Channel { port, link_address }, is_backup) in settings.channels().zip([false, true]) {
                let line = *indexes.entry(port).or_insert_with(|| {
                    let wiring =
                        Wiring { port: port.clone(), settings: settings.line, outstations: Vec::new() };
                    lines.push((wiring, Vec::new()));
                    lines.len() - 1
                });
                station.lines.push(line);
                if let Some((wiring, links)) = lines.get_mut(line) {
                    wiring.outstations.push((settings.name.clone(), is_backup));
                    links.extend(shared.is_none().then(|| (*link_address, settings.link, device.clone())));
                }
            }
            stations.push(station);
        }
        let lines = lines.into_iter().map(|(wiring, links)| Line::new(now, wiring, links)).collect();
        Ok(Self { lines, stations, turn: 0, next_turn: now.instant + TURN })
    }

    pub fn outstation_count(&self) -> usize {
        self.stations.len()
    }

    pub fn point_count(&self) -> usize {
        self.stations.iter().map(|station| station.signals.len()).sum()
    }

    pub fn deadline(&self) -> Instant {
        self.next_turn
    }

    /// Moves the values that are due. Gives the indexes of the lines that may now have something to send.
    pub fn handle_timeout(&mut self, now: Now) -> Result<Vec<usize>, Error> {
        let mut stirred = Vec::new();
        if now.instant < self.next_turn {
            return Ok(stirred);
        }
        for station in self.stations.iter_mut().skip(self.turn).step_by(TURNS) {
            station.advance(now)?;
            stirred.extend(&station.lines);
        }
        self.turn = (self.turn + 1) % TURNS;
        // A short delay is made up for; a long one, such as a laptop's sleep, is not.
        let is_far_behind = now.instant - self.next_turn > Duration::from_secs(1);
        self.next_turn = if is_far_behind { now.instant } else { self.next_turn } + TURN;
        Ok(stirred)
    }

    pub fn check(&self, names: &[String]) -> Result<(), Error> {
        check_names(names, self.stations.iter().map(|station| &*station.settings.name))
    }

    pub fn check_order(&self, order: &Order) -> Result<(), Error> {
        self.check(&order.outstations)?;
        for (name, address) in &order.points {
            self.check(std::slice::from_ref(name))?;
            let mut signals = self
                .stations
                .iter()
                .filter(|station| station.settings.name == *name)
                .flat_map(|station| &station.signals);
            let point = format!("{name}:{address}");
            let signal = signals
                .find(|signal| signal.address == *address)
                .ok_or_else(|| Error::UnknownPoint(point.clone()))?;
            if let Some(need) = order.value.and_then(|value| signal.refusal(value)) {
                return Err(Error::Value { point, need });
            }
        }
        Ok(())
    }

    /// Does nothing if any name is unknown. Any line may have something to send afterwards.
    pub fn obey(&mut self, now: Now, order: &Order) -> Result<(), Error> {
        self.check_order(order)?;
        for station in &mut self.stations {
            for &(_, address) in order.points.iter().filter(|(name, _)| *name == station.settings.name) {
                for signal in station.signals.iter_mut().filter(|signal| signal.address == address) {
                    order.faults().for_each(|fault| signal.set_fault(fault, order));
                }
            }
            let is_named = order.is_for(&station.settings.name);
            for fault in order.faults().filter(|_| is_named) {
                station.set_fault(now, fault, order);
                if fault == Fault::Cut
                    && let Some(line) = station.lines.first().and_then(|&main| self.lines.get_mut(main))
                {
                    line.is_cut = !order.ends;
                }
            }
            station.measure(now)?;
        }
        Ok(())
    }
}
