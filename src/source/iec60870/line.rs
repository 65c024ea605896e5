//! The links behind one port, and when to close that port.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::{Duration, Instant};

use super::device::Device;
use super::station::Sink;
use super::transport::{self, Transport};
use crate::host::clock::{Now, earliest};
use crate::host::tap::Taps;
use crate::protocol::iec60870::link101::primary::{Event, LinkConfig};
use crate::site::{LineSettings, Port};

/// A port on which nothing has answered for this long past `fail_after` may be hung, and is opened again.
const HUNG_AFTER: Duration = Duration::from_secs(2);
/// Woken this much later than we asked to be, we may find octets that have waited all that while.
const STALLED_AFTER: Duration = Duration::from_millis(300);
pub(super) const HUNG: &str = "nothing answers on it";

/// One channel of a device. A device with a backup is on two lines.
#[derive(Debug)]
pub(super) struct Link {
    pub device: Rc<RefCell<Device>>,
    pub channel: usize,
    /// The device's epoch that this link has acted on.
    pub epoch: Option<u64>,
}

#[derive(Debug)]
pub struct Line {
    pub port: Port,
    pub settings: LineSettings,
    pub taps: Taps,
    transport: Box<dyn Transport>,
    /// In the order of the transport's links.
    links: Vec<Link>,
    is_open: bool,
    patience: Duration,
    /// When we first sent something after the last answer.
    asking_since: Option<Instant>,
}

impl Line {
    pub(super) fn new(now: Instant, port: Port, settings: LineSettings) -> Self {
        Self {
            port,
            settings,
            taps: Taps::default(),
            transport: transport::new(now, settings),
            links: Vec::new(),
            is_open: false,
            patience: HUNG_AFTER,
            asking_since: None,
        }
    }

    /// Serves `links`. One that it already has goes on as it was.
    pub(super) fn assign(&mut self, now: Instant, mut links: Vec<Link>) {
        let (mut configs, mut fail_after) = (Vec::new(), Duration::ZERO);
        for new in &mut links {
            let is_same = |old: &Link| Rc::ptr_eq(&old.device, &new.device) && old.channel == new.channel;
            let former = self.links.iter().position(is_same);
            new.epoch = former.and_then(|place| self.links.get(place)?.epoch);
            let device = new.device.borrow();
            fail_after = device
                .stations
                .iter()
                .map(|station| station.settings.fail_after)
                .fold(fail_after, Duration::max);
            let link = device.settings.link;
            let config = LinkConfig {
                address: device
                    .settings
                    .channels()
                    .nth(new.channel)
                    .map_or(0, |channel| channel.link_address),
                reply_timeout: link.reply_timeout,
                repeats: link.repeats,
                poll_interval: link.poll_interval,
                single_character: link.single_character,
            };
            configs.push((config, former));
        }
        // Every link gets a try before the port is given up, or a live one behind several dead ones never would.
        let one_round: Duration = configs.iter().map(|(link, _)| link.reply_timeout).sum();
        (self.patience, self.links) = (fail_after.max(one_round) + HUNG_AFTER, links);
        self.transport.relink(now, configs);
        self.follow_channels(now);
    }

    /// Starts again each link whose device has failed or changed channel.
    fn follow_channels(&mut self, now: Instant) {
        for (place, link) in self.links.iter_mut().enumerate() {
            let channels = &mut link.device.borrow_mut().channels;
            let standby = channels.live != link.channel;
            let seen = link.epoch.replace(channels.epoch);
            if seen.map_or(standby != self.transport.is_standby(place), |seen| seen != channels.epoch) {
                self.transport.restart(now, place, standby);
                if self.is_open {
                    channels.handle_start(link.channel);
                }
            }
        }
    }

    pub fn handle_opened(&mut self, now: Instant) {
        self.follow_channels(now);
        self.transport.handle_opened(now);
        self.links.iter().for_each(|link| link.device.borrow_mut().channels.handle_start(link.channel));
        (self.is_open, self.asking_since) = (true, None);
        self.set_fault(None);
    }

    /// `fault` says why, and what to check. None if nothing answered.
    pub fn handle_closed(&mut self, fault: Option<String>) {
        self.is_open = false;
        if fault.is_none() {
            self.links.iter().for_each(|link| link.device.borrow_mut().handle_hung(link.channel));
        }
        self.set_fault(fault);
    }

    fn set_fault(&self, fault: Option<String>) {
        for link in &self.links {
            if let Some(slot) = link.device.borrow_mut().channels.faults.get_mut(link.channel) {
                slot.clone_from(&fault);
            }
        }
    }

    /// Why the port should be closed and opened again.
    pub fn must_close(&self, now: Instant) -> Option<&str> {
        self.transport.fault().or(self.hung_at().is_some_and(|at| at <= now).then_some(HUNG))
    }

    fn hung_at(&self) -> Option<Instant> {
        self.asking_since.map(|since| since + self.patience)
    }

    pub fn deadline(&self) -> Option<Instant> {
        let port = self.is_open.then(|| earliest([self.hung_at(), self.transport.deadline()])).flatten();
        earliest(self.links.iter().map(|link| link.device.borrow().deadline()).chain([port]))
    }

    pub fn handle_timeout(&mut self, now: Now, sink: &mut impl Sink) {
        self.links.iter().for_each(|link| link.device.borrow_mut().handle_timeout(now.instant, sink));
        self.follow_channels(now.instant);
        if self.is_open {
            if self.transport.deadline().is_some_and(|due| now.instant - due > STALLED_AFTER) {
                self.links
                    .iter()
                    .for_each(|link| link.device.borrow_mut().handle_stall(now.instant, link.channel));
                self.transport.set_backlog_possible(true);
            }
            self.transport.handle_timeout(now.instant);
            self.dispatch(now, sink);
        }
    }

    pub fn handle_bytes(&mut self, now: Now, bytes: &[u8], sink: &mut impl Sink) {
        self.taps.record(now.wall, false, bytes);
        // After a stall of this process, the failure comes before the old octets that waited through it.
        self.handle_timeout(now, sink);
        self.transport.handle_bytes(now.instant, bytes);
        self.dispatch(now, sink);
    }

    pub fn poll_transmit(&mut self, now: Now, out: &mut Vec<u8>, sink: &mut impl Sink) {
        if !self.is_open {
            return;
        }
        let start = out.len();
        self.transport.poll_transmit(now.instant, out, &mut |place| {
            self.links.get(place)?.device.borrow_mut().poll_command(now, sink)
        });
        if let Some(sent @ [_, ..]) = out.get(start..) {
            self.asking_since = self.asking_since.or(self.transport.expects_answer().then_some(now.instant));
            self.taps.record(now.wall, true, sent);
        }
    }

    fn dispatch(&mut self, now: Now, sink: &mut impl Sink) {
        while let Some((place, event)) = self.transport.poll_event() {
            let Some(link) = self.links.get(place) else { continue };
            if matches!(event, Event::Up | Event::Polled { .. } | Event::Present) {
                self.asking_since = None;
            }
            let mut device = link.device.borrow_mut();
            device.handle_event(now, link.channel, event, sink);
            self.transport.set_backlog_possible(device.may_have_backlog());
        }
    }
}
