//! The outstations behind one port, and when to open that port.

use std::time::{Duration, Instant};

use super::device::Device;
use super::station::Sink;
use crate::clock::{Now, earliest};
use crate::iec60870::link101::primary::{Event, LinkConfig, Master};
use crate::metering::StationId;
use crate::site::{LineSettings, Outstation, Port};
use crate::status::OutstationStatus;

/// A port on which nothing has answered for this long past `fail_after` may be hung, and is opened again.
const HUNG_AFTER: Duration = Duration::from_secs(2);

#[derive(Debug)]
pub struct Line {
    pub port: Port,
    pub settings: LineSettings,
    master: Master,
    /// In the order of the master's links.
    pub(super) devices: Vec<Device>,
    patience: Duration,
    /// None while the port is closed.
    hung_at: Option<Instant>,
    /// Why the port is closed, and what to check.
    fault: Option<String>,
}

impl Line {
    pub(super) fn new(now: Instant, port: Port, settings: LineSettings) -> Self {
        let master = Master::new(now, settings.link_address_size, settings.baud, []);
        Self { port, settings, master, devices: Vec::new(), patience: HUNG_AFTER, hung_at: None, fault: None }
    }

    /// Serves `devices`. One that it already has, with the same settings, goes on as it was.
    pub(super) fn assign(&mut self, now: Instant, devices: Vec<Device>) {
        let mut old: Vec<_> = self.devices.drain(..).map(Some).collect();
        let mut links = Vec::new();
        for new in devices {
            let former = old.iter().position(|old| old.as_ref().is_some_and(|old| old.has_settings_of(&new)));
            let Outstation { channel, link, .. } = &new.settings;
            let config = LinkConfig {
                address: channel.link_address,
                reply_timeout: link.reply_timeout,
                repeats: link.repeats,
                poll_interval: link.poll_interval,
                single_character: link.single_character,
            };
            links.push((config, former));
            self.devices.push(former.and_then(|place| old.get_mut(place)?.take()).unwrap_or(new));
        }
        // Every link gets a try before the port is given up, or a live one behind several dead ones never would.
        let one_round: Duration = links.iter().map(|(link, _)| link.reply_timeout).sum();
        let stations = self.devices.iter().flat_map(|device| &device.stations);
        self.patience =
            stations.map(|station| station.settings.fail_after).fold(one_round, Duration::max) + HUNG_AFTER;
        self.master.relink(now, links);
    }

    pub(super) fn statuses(&self, now: Now) -> Vec<(StationId, OutstationStatus)> {
        self.devices.iter().flat_map(|device| device.statuses(now, self.fault.as_deref())).collect()
    }

    pub fn handle_opened(&mut self, now: Instant) {
        self.master.restart_all(now);
        (self.hung_at, self.fault) = (Some(now + self.patience), None);
    }

    pub fn handle_closed(&mut self, fault: Option<String>) {
        (self.hung_at, self.fault) = (None, fault);
    }

    /// Whether the port should be closed and opened again.
    pub fn is_hung(&self, now: Instant) -> bool {
        self.hung_at.is_some_and(|at| at <= now)
    }

    pub fn deadline(&self) -> Option<Instant> {
        let link = self.hung_at.and_then(|hung_at| earliest([Some(hung_at), self.master.deadline()]));
        earliest(self.devices.iter().map(Device::deadline).chain([link]))
    }

    pub fn handle_timeout(&mut self, now: Now, sink: &mut impl Sink) {
        for (place, device) in self.devices.iter_mut().enumerate() {
            if device.handle_timeout(now.instant, sink) {
                self.master.restart(place);
            }
        }
        if self.hung_at.is_some() {
            self.master.handle_timeout(now.instant);
            self.dispatch(now, sink);
        }
    }

    pub fn handle_bytes(&mut self, now: Now, bytes: &[u8], sink: &mut impl Sink) {
        // After a stall of this process, the failure comes before the old octets that waited through it.
        self.handle_timeout(now, sink);
        self.master.handle_bytes(now.instant, bytes);
        self.dispatch(now, sink);
    }

    pub fn poll_transmit(&mut self, now: Now, out: &mut Vec<u8>, sink: &mut impl Sink) {
        if self.hung_at.is_some() {
            self.master.poll_transmit(now.instant, out, |place| {
                self.devices.get_mut(place)?.poll_command(now, sink)
            });
        }
    }

    fn dispatch(&mut self, now: Now, sink: &mut impl Sink) {
        while let Some((place, event)) = self.master.poll_event() {
            let Some(device) = self.devices.get_mut(place) else { continue };
            if matches!(event, Event::Up | Event::Polled { .. }) {
                self.hung_at = self.hung_at.map(|_| now.instant + self.patience);
            }
            device.handle_event(now, event, sink);
        }
    }
}
