//! The wire between one of the bridge's lines and the plant, and what the line's driver does at its end.

use std::time::{Duration, Instant};

use fastrand::Rng;
use opmeter::host::clock::{Now, earliest};
use opmeter::points::Meter;
use opmeter::protocol::iec60870::link101::primary::LinkConfig;
use opmeter::site::{self, LineMode, LineSettings, Site};
use opmeter::source::iec60870::SharedLine;
use opmeter::tools::simulate::outstation::{BalancedPort, Iec104Port, Port, SingleCharacter, UnbalancedPort};

use crate::pipe::Pipe;
use crate::plant::Plant;
use crate::world::Log;

const LATENCY: Duration = Duration::from_millis(4);
const REOPEN_PAUSE: Duration = Duration::from_millis(500);

pub struct Cable {
    pub name: site::Port,
    /// The stations that it leads to.
    pub stations: Vec<usize>,
    pub cut_until: Instant,
    pub slow_until: Instant,
    /// None while the bridge is not running.
    pub line: Option<SharedLine>,
    noisy_until: Instant,
    noise: Rng,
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
                    .map(|&n| (site.outstations[n].channel.link_address, short, plant.devices[n].clone()));
                Box::new(UnbalancedPort::new(settings.link_address_size, devices))
            }
        };
        let (at, (to_plant, to_bridge)) = (now.instant, Default::default());
        Self {
            name,
            stations,
            cut_until: at,
            noisy_until: at,
            noise: Rng::with_seed(0),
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
    pub fn add_noise(&mut self, until: Instant, noise: Rng) {
        (self.noisy_until, self.noise) = (self.noisy_until.max(until), noise);
    }

    pub fn plant_deadline(&self) -> Option<Instant> {
        earliest([self.port.deadline(), self.to_plant.deadline()])
    }

    pub fn bridge_deadline(&self) -> Option<Instant> {
        earliest([self.line.as_ref()?.borrow().deadline(), self.to_bridge.deadline(), self.reopen_at])
    }

    pub fn run_plant(&mut self, now: Now, log: Log) {
        self.port.handle_timeout(now);
        let mut out = Vec::new();
        while let Some(parcel) = self.to_plant.receive(now.instant) {
            self.port.handle_bytes(now, &parcel.bytes);
        }
        self.port.poll_transmit(now, &mut out);
        log.write(now, || (!out.is_empty()).then(|| format!("{} S {out:02x?}", self.name)));
        let (delay, bytes) = self.carry(now.instant, out);
        self.to_bridge.send(now.instant, delay, bytes);
    }

    /// `now` is by the bridge's clock.
    pub fn run_bridge(&mut self, now: Now, meter: &mut Meter, log: Log) {
        let Some(line) = self.line.clone() else { return };
        let mut line = line.borrow_mut();
        let mut sink = |station, input| {
            log.write(now, || Some(format!("{station:?} {input:?}")));
            meter.handle_input(now, station, input);
        };
        if self.reopen_at.take_if(|at| *at <= now.instant).is_some() {
            if self.is_tcp() && now.instant < self.cut_until {
                self.reopen_at = Some(now.instant + REOPEN_PAUSE);
            } else {
                self.to_bridge.clear();
                if self.is_tcp() {
                    self.to_plant.clear();
                    self.port.handle_opened(now);
                }
                line.handle_opened(now.instant);
            }
        }
        line.handle_timeout(now, &mut sink);
        while let Some(parcel) = self.to_bridge.receive(now.instant) {
            if self.reopen_at.is_none() && line.must_close(now.instant).is_none() {
                line.handle_bytes(now, &parcel.bytes, &mut sink);
            }
        }
        let mut out = Vec::new();
        line.poll_transmit(now, &mut out, &mut sink);
        log.write(now, || (!out.is_empty()).then(|| format!("{} M {out:02x?}", self.name)));
        let (delay, bytes) = self.carry(now.instant, out);
        self.to_plant.send(now.instant, delay, bytes);
        let is_reset = self.port.is_closed() && now.instant >= self.cut_until;
        if self.reopen_at.is_none() && (is_reset || line.must_close(now.instant).is_some()) {
            log.write(now, || Some(format!("{} is closed", self.name)));
            line.handle_closed(Some("closed".into()));
            if self.is_tcp() {
                self.to_plant.clear();
            }
            self.reopen_at = Some(now.instant + REOPEN_PAUSE);
        }
    }

    /// What arrives of `bytes`, and after how long.
    fn carry(&mut self, now: Instant, mut bytes: Vec<u8>) -> (Duration, Vec<u8>) {
        let mut delay = LATENCY + self.settings.time_on_wire(bytes.len());
        if now < self.slow_until {
            delay += Duration::from_millis(60);
        }
        if bytes.is_empty() {
        } else if now < self.cut_until && self.is_tcp() {
            delay += self.cut_until - now;
        } else if now < self.cut_until {
            bytes.clear();
        } else if now < self.noisy_until {
            let random = &mut self.noise;
            let place = random.usize(..bytes.len());
            // TCP only delays. A balanced station's frame that vanished with no trace would delay it unseen.
            let first = match self.settings.mode {
                LineMode::Unbalanced => 0,
                LineMode::Balanced => 1,
                LineMode::Iec104(_) => 4,
            };
            match random.u8(first..12) {
                0 => bytes.clear(),
                1 => bytes.truncate(place.max(1)),
                2 => bytes[place] ^= 1 << random.u8(..8),
                3 => {
                    drop(bytes.splice(..0, [0x68, random.u8(..), 0xe5].into_iter().take(random.usize(1..=3))))
                }
                4 => delay += Duration::from_millis(random.u64(100..800)),
                _ => {}
            }
        }
        (delay, bytes)
    }
}
