//! A wind farm and a battery, each behind its own simulated outstation.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;
use std::time::{Duration, Instant};

use jiff::tz::TimeZone;

use super::error::Error;
use super::signals::{Moment, SIGNALS, Signal, Unit, Wire};
use crate::host::clock::Now;
use crate::protocol::iec60870::asdu::{Quality, TypeId, Widths};
use crate::protocol::iec60870::ft12::AddressSize;
use crate::tools::simulate::outstation::{
    Application, Class, Line, Outstation, Point, Reporting, Settings, SingleCharacter,
};
use crate::tools::simulate::plant::element;

/// The link address and the common address of both outstations, each on its own line.
pub const ADDRESS: u16 = 1;
pub const BATTERY_ZONE: &str = "Europe/London";
/// How old a reading may be when it arrives (N1).
const FRESH: Duration = Duration::from_secs(5);

pub struct Plant {
    wind: Rc<RefCell<Line>>,
    battery: Rc<RefCell<Line>>,
    started: Instant,
    breaker_closed: Option<Instant>,
    /// When each value was measured, and at which address, for the last `FRESH`.
    history: VecDeque<(Instant, u32, f64)>,
}

impl Plant {
    pub fn new(now: Now) -> Result<Self, Error> {
        let station = |widths: Option<Widths>| match widths {
            Some(widths) => {
                Ok(Outstation::simulated(ADDRESS, Application::new(Settings::new(widths, ADDRESS))))
            }
            None => Err(Error::setup("an outstation's field widths are not the standard's")),
        };
        let (mut wind, mut battery) = (station(Widths::new(1, 2, 3))?, station(Widths::new(1, 2, 2))?);
        wind.single_character = SingleCharacter::NoData;
        battery.application().clock.zone = TimeZone::get(BATTERY_ZONE).map_err(Error::setup)?;
        for signal in &SIGNALS {
            let station = if signal.unit == Unit::Wind { &mut wind } else { &mut battery };
            let point = on_wire(signal, (signal.value)(Moment { running: 0.0, discharging: None }));
            station.application().add(now, signal.ioa, point).map_err(Error::setup)?;
        }
        let mut plant = Self {
            wind: Rc::new(RefCell::new(Line::new(AddressSize::Two, [wind]))),
            battery: Rc::new(RefCell::new(Line::new(AddressSize::One, [battery]))),
            started: now.instant,
            breaker_closed: None,
            history: VecDeque::new(),
        };
        plant.measure(now)?;
        Ok(plant)
    }

    pub fn line(&self, unit: Unit) -> &Rc<RefCell<Line>> {
        if unit == Unit::Wind { &self.wind } else { &self.battery }
    }

    pub fn close_battery_breaker(&mut self, now: Now) {
        self.breaker_closed = Some(now.instant);
    }

    pub fn set_wind_cut_off(&mut self, cut_off: bool) {
        if let Some(station) = self.wind.borrow_mut().station(ADDRESS) {
            station.set_silent(cut_off);
        }
    }

    /// Gives the outstations the plant's present values.
    pub fn measure(&mut self, now: Now) -> Result<(), Error> {
        let since = |start: Instant| (now.instant - start).as_secs_f64();
        let moment = Moment { running: since(self.started), discharging: self.breaker_closed.map(since) };
        self.history.retain(|(at, ..)| now.instant - *at <= FRESH);
        for signal in &SIGNALS {
            let value = (signal.value)(moment);
            self.history.push_back((now.instant, signal.address, value));
            if let Some(station) = self.line(signal.unit).borrow_mut().station(ADDRESS) {
                station
                    .application()
                    .set(now, signal.ioa, on_wire(signal, value).element)
                    .map_err(Error::setup)?;
            }
        }
        Ok(())
    }

    /// The values of the last five seconds, newest first.
    pub fn recent(&self, address: u32) -> impl Iterator<Item = f64> {
        self.history.iter().rev().filter(move |entry| entry.1 == address).map(|entry| entry.2)
    }

    /// Whether the plant lately had this value, allowing for rounding on the way in and on the way out.
    pub fn had(&self, signal: &Signal, value: f64) -> bool {
        let tolerance = match signal.wire {
            Wire::Scaled { .. } | Wire::Float { .. } => signal.declared().scale,
            Wire::Single | Wire::Double | Wire::Step => 0.0,
        };
        self.recent(signal.address).any(|real| (real - value).abs() <= tolerance)
    }
}

fn on_wire(signal: &Signal, value: f64) -> Point {
    let (type_id, raw, class) = match signal.wire {
        Wire::Scaled { scale, offset } => (TypeId::SCALED, (value - offset) / scale, Class::Two),
        Wire::Float { scale } => (TypeId::FLOAT_CP56, value / scale, Class::Two),
        Wire::Single => (TypeId::SINGLE_CP56, value, Class::One),
        Wire::Double => (TypeId::DOUBLE_CP56, 1.0 + value, Class::One),
        Wire::Step => (TypeId::STEP_CP56, value, Class::One),
    };
    Point::new(type_id, element(type_id, raw, Quality::GOOD), Reporting::Event(class))
}
