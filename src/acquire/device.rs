//! The far end of one link, which may carry several common addresses.

use std::time::Instant;

use tracing::warn;

use super::station::{Sink, Station};
use crate::clock::{Now, earliest};
use crate::iec60870::asdu::{Asdu, AsduBytes, Cause, DecodeError};
use crate::site::Outstation;

/// A station that fills every poll with cyclic data has no backlog after this many without an event.
const CYCLIC_RUN_MEANS_IDLE: u8 = 8;

#[derive(Debug)]
pub(super) struct Device {
    /// Of the first station; they agree on all that concerns the link.
    pub settings: Outstation,
    pub stations: Vec<Station>,
    cyclic_run: u8,
}

impl Device {
    pub fn new(first: Station) -> Self {
        Self { settings: first.settings.clone(), stations: vec![first], cyclic_run: 0 }
    }

    pub fn deadline(&self) -> Option<Instant> {
        earliest(self.stations.iter().map(Station::deadline))
    }

    /// True if the link must start again.
    pub fn handle_timeout(&mut self, now: Instant, sink: &mut impl Sink) -> bool {
        self.stations.iter_mut().fold(false, |failed, station| station.handle_timeout(now, sink) | failed)
    }

    pub fn handle_link_up(&mut self, now: Instant, sink: &mut impl Sink) {
        self.cyclic_run = 0;
        self.stations.iter_mut().for_each(|station| station.handle_link_up(now, sink));
    }

    pub fn poll_command(&mut self, now: Now, sink: &mut impl Sink) -> Option<AsduBytes> {
        self.stations.iter_mut().find_map(|station| station.poll_command(now, sink))
    }

    /// The answer to a poll. Only class 2 confirms, since only then would any waiting data have come (D1).
    pub fn handle_polled(
        &mut self,
        now: Now,
        class_2: bool,
        asdu: Option<&[u8]>,
        more: bool,
        sink: &mut impl Sink,
    ) {
        let idle = match asdu.map(|bytes| self.handle_asdu(now, bytes, sink)) {
            None => true,
            Some(None) => return,
            Some(Some(Cause::CYCLIC | Cause::BACKGROUND)) => {
                self.cyclic_run = self.cyclic_run.saturating_add(1);
                self.cyclic_run >= CYCLIC_RUN_MEANS_IDLE
            }
            Some(Some(_)) => {
                self.cyclic_run = 0;
                false
            }
        };
        for station in self.stations.iter_mut().filter(|_| class_2) {
            station.handle_confirmation(now.instant, sink);
            if idle && !more {
                station.handle_idle(now.instant, sink);
            }
        }
    }

    /// Gives the ASDU's cause if it could be decoded.
    fn handle_asdu(&mut self, now: Now, bytes: &[u8], sink: &mut impl Sink) -> Option<Cause> {
        let outstation = &self.settings.name;
        let asdu = match Asdu::parse(bytes, self.settings.widths) {
            Ok(asdu) => asdu,
            Err(DecodeError::UnknownType(_) | DecodeError::NoObjects(_)) => return None,
            Err(error) => {
                warn!(outstation, %error, "ASDU rejected; check the profile and the field widths");
                // It may have held a change.
                self.stations.iter_mut().for_each(|station| station.handle_lost_data(now.instant, sink));
                return None;
            }
        };
        let common_address = asdu.header.common_address;
        match self.stations.iter_mut().find(|station| station.settings.common_address == common_address) {
            Some(station) => station.handle_asdu(now, &asdu, sink),
            None => warn!(
                outstation,
                common_address, "data for another common address is ignored; check common_address"
            ),
        }
        Some(asdu.header.cause)
    }
}
