//! The three kinds of line behind one face. All of them report as an unbalanced master does.

use std::fmt::Debug;
use std::time::{Duration, Instant};

use super::unpolled::Unpolled;
use crate::protocol::iec60870::asdu::AsduBytes;
use crate::protocol::iec60870::link101::primary::{Event, LinkConfig, Master};
use crate::site::{LineMode, LineSettings};

/// Between status requests on a channel that is not in use.
pub(super) const STANDBY_PAUSE: Duration = Duration::from_secs(15);

/// Links are known by their places.
pub(super) trait Transport: Debug {
    /// A link that comes with its former place goes on as it was.
    fn relink(&mut self, now: Instant, links: Vec<(LinkConfig, Option<usize>)>);
    fn handle_opened(&mut self, now: Instant);
    fn restart(&mut self, now: Instant, place: usize, standby: bool);
    fn is_standby(&self, place: usize) -> bool;
    fn handle_bytes(&mut self, now: Instant, bytes: &[u8]);
    fn handle_timeout(&mut self, now: Instant);
    fn poll_event(&mut self) -> Option<(usize, Event)>;
    fn poll_transmit(
        &mut self,
        now: Instant,
        out: &mut Vec<u8>,
        command: &mut dyn FnMut(usize) -> Option<AsduBytes>,
    );
    fn deadline(&self) -> Option<Instant>;

    /// While the far end may have a backlog, a pause does not show that it has nothing to send.
    fn set_backlog_possible(&mut self, _possible: bool) {}

    /// False if what was just sent only answers the far end, so that its silence means nothing.
    fn expects_answer(&self) -> bool {
        true
    }

    /// Why the port must be closed.
    fn fault(&self) -> Option<&str> {
        None
    }
}

pub(super) fn new(now: Instant, settings: LineSettings) -> Box<dyn Transport> {
    match settings.mode {
        LineMode::Unbalanced => Box::new(Master::new(now, settings.link_address_size, settings.baud, [])),
        LineMode::Balanced | LineMode::Iec104(_) => Box::new(Unpolled::new(now, settings)),
    }
}

impl Transport for Master {
    fn relink(&mut self, now: Instant, links: Vec<(LinkConfig, Option<usize>)>) {
        self.relink(now, links);
    }

    fn handle_opened(&mut self, now: Instant) {
        self.restart_all(now);
    }

    fn restart(&mut self, now: Instant, place: usize, standby: bool) {
        self.set_standby(now, place, standby.then_some(STANDBY_PAUSE));
        self.restart(place);
    }

    fn is_standby(&self, place: usize) -> bool {
        self.is_standby(place)
    }

    fn handle_bytes(&mut self, now: Instant, bytes: &[u8]) {
        self.handle_bytes(now, bytes);
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.handle_timeout(now);
    }

    fn poll_event(&mut self) -> Option<(usize, Event)> {
        self.poll_event()
    }

    fn poll_transmit(
        &mut self,
        now: Instant,
        out: &mut Vec<u8>,
        command: &mut dyn FnMut(usize) -> Option<AsduBytes>,
    ) {
        self.poll_transmit(now, out, command);
    }

    fn deadline(&self) -> Option<Instant> {
        self.deadline()
    }
}
