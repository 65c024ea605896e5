//! One played outstation: its signals, and the faults that it has.

use std::time::Duration;

use super::fault::{Fault, Order};
use super::signal::Signal;
use crate::host::clock::{Now, Timestamp};
use crate::protocol::iec60870::asdu::{Quality, TypeId};
use crate::site::Outstation;
use crate::tools::simulate::outstation::{Application, Point, PointError, Reporting, Settings, SharedDevice};

const WRONG_CLOCK_AHEAD_MS: i64 = 10 * 60_000;
/// 2000-01-01, where a clock with no GPS starts.
const CLOCK_AT_POWER_ON: Timestamp = Timestamp(946_684_800_000);

#[derive(Debug)]
pub(super) struct Station {
    pub settings: Outstation,
    /// Places in `Plant::lines`: the main channel, then the backup.
    pub lines: Vec<usize>,
    pub signals: Vec<Signal>,
    pub device: SharedDevice,
    second: u64,
}

/// The station at second 0.
pub(super) fn application(
    now: Now,
    station: &Outstation,
    signals: &[Signal],
) -> Result<Application, PointError> {
    let usual = Settings::new(station.widths, station.common_address);
    let mut application = Application::new(Settings {
        cycle: station.max_age.map_or(Duration::MAX, |age| age / 3).min(usual.cycle),
        event_capacity: usual.event_capacity.max(2 * signals.len()),
        ..usual
    });
    application.clock.zone = station.timezone.clone();
    for signal in signals {
        application.add(now, signal.address, signal.point())?;
    }
    if let Some(address) = station.overflow_point.filter(|&address| application.point(address).is_none()) {
        let off = super::element(TypeId::SINGLE, 0.0, Quality::GOOD);
        application.add(now, address, Point::new(TypeId::SINGLE_CP56, off, Reporting::Never))?;
    }
    Ok(application)
}

impl Station {
    pub fn new(settings: Outstation, signals: Vec<Signal>, device: SharedDevice) -> Self {
        Self { settings, lines: Vec::new(), signals, device, second: 0 }
    }

    pub fn advance(&mut self, now: Now) -> Result<(), PointError> {
        self.second += 1;
        self.signals.iter_mut().for_each(|signal| signal.advance(self.second));
        self.measure(now)
    }

    pub fn measure(&self, now: Now) -> Result<(), PointError> {
        let mut device = self.device.get();
        let Some(application) = device.application_at(self.settings.common_address) else { return Ok(()) };
        self.signals
            .iter()
            .try_for_each(|signal| application.set(now, signal.address, signal.point().element))
    }

    pub fn set_fault(&mut self, now: Now, fault: Fault, order: &Order) {
        let (mut clock_offset_ms, is_on) = (None, !order.ends);
        match fault {
            Fault::Silence => self.device.get().set_silent(is_on),
            Fault::Restart => {
                self.device.get().restart();
                clock_offset_ms = self.settings.sync_every.map(|_| CLOCK_AT_POWER_ON.millis_since(now.wall));
            }
            Fault::WrongClock => clock_offset_ms = Some(if is_on { WRONG_CLOCK_AHEAD_MS } else { 0 }),
            Fault::BadQuality | Fault::Trip | Fault::Set => {
                self.signals.iter_mut().for_each(|signal| signal.set_fault(fault, order))
            }
            // That is the line's.
            Fault::Cut => {}
        }
        if let Some(offset_ms) = clock_offset_ms
            && let Some(application) = self.device.get().application_at(self.settings.common_address)
        {
            application.clock.offset_ms = offset_ms;
        }
    }
}
