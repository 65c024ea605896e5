//! The links behind one port, and when to close that port.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::{Duration, Instant};

use super::device::Device;
use crate::host::clock::{Now, earliest};
use crate::host::tap::Taps;
use crate::points::Database;
use crate::protocol::iec60870::controlling::Controlling;
use crate::protocol::iec60870::link101::primary::LinkConfig;
use crate::site::{LineMode, LineSettings, Port};

/// A port on which nothing has answered for this long past `fail_after` may be hung, and is opened again.
const HUNG_AFTER: Duration = Duration::from_secs(2);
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
    transport: Controlling,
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
            transport: match settings.mode {
                LineMode::Unbalanced => Controlling::polled(now, settings.link_address_size, settings.baud),
                LineMode::Balanced => {
                    Controlling::balanced(now, settings.link_address_size, settings.baud, settings.dialect)
                }
                LineMode::Iec104(timers) => Controlling::iec104(now, timers),
            }
            .with_turnaround(settings.turnaround),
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
            new.epoch = former.and_then(|index| self.links.get(index)?.epoch);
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
        for (index, link) in self.links.iter_mut().enumerate() {
            let channels = &mut link.device.borrow_mut().channels;
            let standby = channels.live != link.channel;
            let seen = link.epoch.replace(channels.epoch);
            if seen.map_or(standby != self.transport.is_standby(index), |seen| seen != channels.epoch) {
                self.transport.restart(now, index, standby);
                if self.is_open {
                    channels.handle_start(now, link.channel);
                }
            }
        }
    }

    pub fn handle_opened(&mut self, now: Instant) {
        self.follow_channels(now);
        self.transport.handle_opened(now);
        self.links.iter().for_each(|link| link.device.borrow_mut().channels.handle_start(now, link.channel));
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

    /// Whether that is for what the station said, and not for the state of the port.
    pub fn has_protocol_fault(&self) -> bool {
        self.transport.fault().is_some()
    }

    fn hung_at(&self) -> Option<Instant> {
        self.asking_since.map(|since| since + self.patience)
    }

    pub fn deadline(&self) -> Option<Instant> {
        let port = self.is_open.then(|| earliest([self.hung_at(), self.transport.deadline()])).flatten();
        let is_free = self.is_open && self.transport.is_free();
        let of_link = |link: &Link| {
            let device = link.device.borrow();
            earliest([device.deadline(), is_free.then(|| device.command_deadline()).flatten()])
        };
        earliest(self.links.iter().map(of_link).chain([port]))
    }

    /// Takes what has been received, if anything, does all that is due, and appends what is to be sent.
    pub fn step(&mut self, now: Now, received: &[u8], out: &mut Vec<u8>, database: &mut Database) {
        // After a stall of this process, the failure comes before the old octets that waited through it.
        self.links.iter().for_each(|link| link.device.borrow_mut().handle_timeout(now, database));
        self.follow_channels(now.instant);
        if !self.is_open {
            return;
        }
        self.transport.handle_timeout(now.instant);
        if !received.is_empty() {
            self.taps.record(now.wall, false, received);
            self.transport.handle_bytes(now.instant, received);
        }
        self.dispatch(now, database);
        self.transmit(now, out, database);
    }

    fn transmit(&mut self, now: Now, out: &mut Vec<u8>, database: &Database) {
        let start = out.len();
        self.transport.poll_transmit(now.instant, out, |index| {
            self.links.get(index)?.device.borrow_mut().poll_command(now, database)
        });
        if let Some(sent @ [_, ..]) = out.get(start..) {
            self.asking_since = self.asking_since.or(self.transport.expects_answer().then_some(now.instant));
            self.taps.record(now.wall, true, sent);
        }
    }

    fn dispatch(&mut self, now: Now, database: &mut Database) {
        while let Some((index, event)) = self.transport.poll_event(now.instant) {
            let Some(link) = self.links.get(index) else { continue };
            if event.is_answer() {
                self.asking_since = None;
            }
            link.device.borrow_mut().handle_event(now, link.channel, event, database);
        }
    }
}
