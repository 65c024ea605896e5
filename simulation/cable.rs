//! The wire between one of the bridge's lines and the plant, and what the line's driver does at its end.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use fastrand::Rng;
use opmeter::host::clock::{Now, earliest};
use opmeter::points::Change;
use opmeter::protocol::iec60870::link101::primary::LinkConfig;
use opmeter::site::{self, LineMode, LineSettings, Site};
use opmeter::source::iec60870::SharedLine;
use opmeter::tools::simulate::outstation::{
    BalancedPort, Iec104Port, Port, Report, SingleCharacter, UnbalancedPort,
};

use crate::bridge::Bridge;
use crate::log::Log;
use crate::oracle::Oracle;
use crate::pipe::Pipe;
use crate::plant::Plant;
use crate::scenario::Shares;

const REOPEN_PAUSE: Duration = Duration::from_millis(500);

#[derive(Clone, Copy, Debug)]
pub enum Noise {
    /// Frames are lost, cut short, corrupted or late.
    Mixed,
    /// This many frames in a hundred vanish, and leave no trace.
    Loss(u8),
}

pub struct Cable {
    pub name: site::Port,
    /// The stations that it leads to.
    pub stations: Vec<usize>,
    pub cut_until: Instant,
    pub slow_until: Instant,
    /// None while the bridge is not running.
    pub line: Option<SharedLine>,
    /// The deadlines of its two ends, as of the last `refresh`.
    pub plant_due: Option<Instant>,
    pub bridge_due: Option<Instant>,
    /// Whether another cable leads to one of its stations, so that running either can change the other.
    pub has_twin: bool,
    pub last_delivery: Instant,
    latency: Duration,
    noisy_until: Instant,
    noise: (Noise, Rng),
    /// Reports that have left a station and not reached the bridge, with when they left.
    under_way: VecDeque<(Instant, Report)>,
    out: Vec<u8>,
    settings: LineSettings,
    port: Box<dyn Port>,
    /// While the bridge's end is closed.
    reopen_at: Option<Instant>,
    to_plant: Pipe,
    to_bridge: Pipe,
}

impl Cable {
    pub fn lay_all(now: Now, site: &Site, plant: &Plant) -> Vec<Self> {
        let mut names: Vec<_> = Vec::new();
        for channel in site.outstations.iter().flat_map(|outstation| outstation.channels()) {
            names.extend((!names.contains(&channel.port)).then(|| channel.port.clone()));
        }
        names.into_iter().map(|name| Self::lay(now, name, site, plant)).collect()
    }

    fn lay(now: Now, name: site::Port, site: &Site, plant: &Plant) -> Self {
        let is_on = |&n: &usize| site.outstations[n].channels().any(|channel| channel.port == name);
        let stations: Vec<_> = (0..site.outstations.len()).filter(is_on).collect();
        let (first, device) = (&site.outstations[stations[0]], plant.devices[stations[0]].clone());
        let (settings, link) = (first.line, first.link);
        let port: Box<dyn Port> = match settings.mode {
            LineMode::Iec104(timers) => Box::new(Iec104Port::new(timers, device)),
            LineMode::Balanced => {
                let config = LinkConfig {
                    address: first.channel.link_address,
                    reply_timeout: link.reply_timeout,
                    repeats: link.repeats,
                    poll_interval: link.poll_interval,
                    single_character: link.single_character,
                };
                Box::new(BalancedPort::new(now, settings.link_address_size, settings.baud, config, device))
            }
            LineMode::Unbalanced => {
                let short =
                    if link.single_character { SingleCharacter::NoData } else { SingleCharacter::Never };
                let devices = stations
                    .iter()
                    .filter(|&&n| plant.stations[n].shares != Shares::Link)
                    .map(|&n| (site.outstations[n].channel.link_address, short, plant.devices[n].clone()));
                Box::new(UnbalancedPort::new(settings.link_address_size, devices))
            }
        };
        let (at, (to_plant, to_bridge)) = (now.instant, Default::default());
        Self {
            name,
            plant_due: None,
            bridge_due: None,
            has_twin: stations.iter().any(|&n| plant.stations[n].has_backup),
            last_delivery: at,
            latency: plant.stations[stations[0]].round_trip / 2,
            under_way: VecDeque::new(),
            out: Vec::new(),
            stations,
            cut_until: at,
            noisy_until: at,
            noise: (Noise::Mixed, Rng::with_seed(0)),
            slow_until: at,
            line: None,
            settings,
            port,
            reopen_at: None,
            to_plant,
            to_bridge,
        }
    }

    pub fn is_tcp(&self) -> bool {
        matches!(self.settings.mode, LineMode::Iec104(_))
    }

    pub fn plug_into(&mut self, now: Instant, line: Option<SharedLine>) {
        (self.line, self.reopen_at) = (line, Some(now));
    }

    pub fn cut(&mut self, until: Instant) {
        self.cut_until = self.cut_until.max(until);
        for pipe in [&mut self.to_plant, &mut self.to_bridge] {
            // TCP delivers in the end what a serial line would have lost.
            if matches!(self.settings.mode, LineMode::Iec104(_)) {
                pipe.hold_until(until)
            } else {
                pipe.clear()
            }
        }
    }

    /// The noise has its own dice, so that what the bridge sends changes no later fault.
    pub fn add_noise(&mut self, until: Instant, noise: Noise, dice: Rng) {
        (self.noisy_until, self.noise) = (self.noisy_until.max(until), (noise, dice));
    }

    pub fn refresh(&mut self) {
        self.refresh_plant();
        self.refresh_bridge();
    }

    pub fn refresh_plant(&mut self) {
        self.plant_due = earliest([self.port.deadline(), self.to_plant.deadline()]);
    }

    pub fn refresh_bridge(&mut self) {
        self.bridge_due = (self.line.as_ref())
            .and_then(|line| earliest([line.borrow().deadline(), self.to_bridge.deadline(), self.reopen_at]));
    }

    pub fn run_plant(&mut self, now: Now, plant: &Plant, oracle: &mut Oracle, log: Log) {
        self.port.handle_timeout(now);
        while let Some((_, bytes)) = self.to_plant.receive(now.instant) {
            self.port.handle_bytes(now, bytes);
        }
        self.port.poll_transmit(now, &mut self.out);
        for &station in &self.stations {
            let mut application = plant.application(station);
            for report in application.journal.reports.iter_mut().flat_map(|reports| reports.drain(..)) {
                oracle.note_departure(now.instant, &report, plant);
                self.under_way.push_back((now.instant, report));
            }
        }
        if !self.out.is_empty() {
            log.write(now, || format!("{} S {:02x?}", self.name, self.out));
            self.carry(now.instant, |cable| &mut cable.to_bridge);
        }
        self.refresh_plant();
        if self.line.is_some() {
            let reset =
                self.is_reset(now.instant).then_some(now.instant).filter(|_| self.reopen_at.is_none());
            self.bridge_due = earliest([self.bridge_due, self.to_bridge.deadline(), reset]);
        }
    }

    fn is_reset(&self, now: Instant) -> bool {
        self.port.is_closed() && now >= self.cut_until
    }

    /// `now` is by the bridge's clock. `arrived` is told of each report that the bridge reads.
    pub fn run_bridge(&mut self, now: Now, bridge: &mut Bridge, log: Log, mut arrived: impl FnMut(&Report)) {
        let Some(line) = self.line.clone() else { return };
        let mut line = line.borrow_mut();
        let database = &mut bridge.metering.database;
        if self.reopen_at.take_if(|at| *at <= now.instant).is_some() && self.open(now) {
            line.handle_opened(now.instant);
        }
        let mut has_read = false;
        while let Some((sent, bytes)) = self.to_bridge.receive(now.instant) {
            self.last_delivery = now.instant;
            if self.reopen_at.is_none() && line.must_close(now.instant).is_none() {
                while let Some((_, report)) = self.under_way.pop_front_if(|(left, _)| *left <= sent) {
                    arrived(&report);
                }
                line.step(now, bytes, &mut self.out, database);
                has_read = true;
            }
        }
        if !has_read {
            line.step(now, &[], &mut self.out, database);
        }
        for Change { point, cause, value, .. } in database.changes_since(0) {
            log.write(now, || format!("{point:?} is {} ({cause:?}, {:?})", value.number, value.reason));
        }
        if !self.out.is_empty() {
            log.write(now, || format!("{} M {:02x?}", self.name, self.out));
            self.carry(now.instant, |cable| &mut cable.to_plant);
            self.plant_due = earliest([self.plant_due, self.to_plant.deadline()]);
        }
        if self.reopen_at.is_none() && (self.is_reset(now.instant) || line.must_close(now.instant).is_some())
        {
            log.write(now, || format!("{} is closed", self.name));
            line.handle_closed(Some("closed".into()));
            if self.is_tcp() {
                self.to_plant.clear();
            }
            self.reopen_at = Some(now.instant + REOPEN_PAUSE);
        }
        drop(line);
        self.refresh_bridge();
    }

    /// True if the bridge's end has opened.
    fn open(&mut self, now: Now) -> bool {
        if self.is_tcp() && now.instant < self.cut_until {
            self.reopen_at = Some(now.instant + REOPEN_PAUSE);
            return false;
        }
        self.to_bridge.clear();
        if self.is_tcp() {
            self.to_plant.clear();
            self.under_way.clear();
            self.port.handle_opened(now);
            self.refresh_plant();
        }
        true
    }

    /// Sends what is in `out`, or what is left of it.
    fn carry(&mut self, now: Instant, pipe: impl Fn(&mut Self) -> &mut Pipe) {
        let mut bytes = std::mem::take(&mut self.out);
        let on_wire = self.settings.time_on_wire(bytes.len());
        let mut delay = self.latency + pipe(self).occupy(now, on_wire);
        if now < self.slow_until {
            delay += Duration::from_millis(60);
        }
        if now < self.cut_until && self.is_tcp() {
            delay += self.cut_until - now;
        } else if now < self.cut_until {
            bytes.clear();
        } else if now < self.noisy_until {
            delay += self.spoil(&mut bytes);
        }
        pipe(self).send(now, delay, &bytes);
        bytes.clear();
        self.out = bytes;
    }

    /// Gives the delay that the noise adds, which is all that it does to TCP.
    fn spoil(&mut self, bytes: &mut Vec<u8>) -> Duration {
        let is_tcp = self.is_tcp();
        let (noise, random) = &mut self.noise;
        let index = random.usize(..bytes.len());
        let effect = match *noise {
            Noise::Mixed => random.u8(..12),
            Noise::Loss(percent) if random.u8(..100) < percent => 0,
            Noise::Loss(_) => return Duration::ZERO,
        };
        match effect {
            0..=4 if is_tcp || effect == 4 => return Duration::from_millis(random.u64(100..800)),
            0 => bytes.clear(),
            1 => bytes.truncate(index.max(1)),
            2 => bytes[index] ^= 1 << random.u8(..8),
            3 => drop(bytes.splice(..0, [0x68, random.u8(..), 0xe5].into_iter().take(random.usize(1..=3)))),
            _ => {}
        }
        Duration::ZERO
    }
}
