//! The outstations behind one port, and when to open that port.

use std::time::{Duration, Instant};

use tracing::{debug, warn};

use super::device::Device;
use super::station::{Sink, Station};
use crate::clock::{Now, earliest};
use crate::iec60870::link101::primary::{Event, LinkConfig, Master};
use crate::metering::StationId;
use crate::site::{LineSettings, Outstation, Port};

/// A port on which nothing has answered for this long past `fail_after` may be hung, and is opened again.
const HUNG_AFTER: Duration = Duration::from_secs(2);

#[derive(Debug)]
pub struct Line {
    pub port: Port,
    pub settings: LineSettings,
    master: Master,
    /// In the order of the master's links.
    devices: Vec<Device>,
    patience: Duration,
    /// None while the port is closed.
    hung_at: Option<Instant>,
}

impl Line {
    /// `outstations` share a port. None if there are none.
    pub fn new(now: Instant, outstations: impl IntoIterator<Item = (StationId, Outstation)>) -> Option<Self> {
        let mut devices: Vec<Device> = Vec::new();
        let mut fail_after = Duration::ZERO;
        for (id, settings) in outstations {
            fail_after = fail_after.max(settings.fail_after);
            let station = Station::new(now, id, settings);
            match devices.iter_mut().find(|device| device.settings.channel == station.settings.channel) {
                Some(device) => device.stations.push(station),
                None => devices.push(Device::new(station)),
            }
        }
        let first = &devices.first()?.settings;
        let links =
            devices.iter().map(|Device { settings: Outstation { channel, link, .. }, .. }| LinkConfig {
                address: channel.link_address,
                reply_timeout: link.reply_timeout,
                repeats: link.repeats,
                poll_interval: link.poll_interval,
                single_character: link.single_character,
            });
        // Every link gets a try before the port is given up, or a live one behind several dead ones never would.
        let one_round: Duration = links.clone().map(|link| link.reply_timeout).sum();
        let master = Master::new(now, first.line.link_address_size, first.line.baud, links);
        let (port, settings) = (first.channel.port.clone(), first.line);
        Some(Self {
            port,
            settings,
            master,
            devices,
            patience: fail_after.max(one_round) + HUNG_AFTER,
            hung_at: None,
        })
    }

    pub fn handle_opened(&mut self, now: Instant) {
        self.master.restart_all(now);
        self.hung_at = Some(now + self.patience);
    }

    pub fn handle_closed(&mut self) {
        self.hung_at = None;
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
            let outstation = &device.settings.name;
            if matches!(event, Event::Up | Event::Polled { .. }) {
                self.hung_at = self.hung_at.map(|_| now.instant + self.patience);
            }
            match event {
                Event::Up => device.handle_link_up(now.instant, sink),
                Event::Polled { class_2, asdu, more } => {
                    device.handle_polled(now, class_2, asdu.as_deref(), more, sink)
                }
                Event::LostData => {
                    device.stations.iter_mut().for_each(|station| station.handle_lost_data(now.instant, sink))
                }
                Event::Down => warn!(outstation, "no reply to the last repeat; the link starts again"),
                Event::Timeout => debug!(outstation, "no reply"),
                Event::BadFrame(error) => {
                    warn!(outstation, %error, "bad frame; check baud, parity and link_address_size")
                }
                Event::IgnoredSingleCharacter => {
                    warn!(
                        outstation,
                        "the single character E5 was ignored; if the outstation sends it, set single_character = true"
                    );
                }
            }
        }
    }
}
