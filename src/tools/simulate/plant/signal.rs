//! One simulated point, and how it moves from second to second.

use std::f64::consts::TAU;

use super::band::Band;
use super::fault::{Fault, Order};
use super::survey::Course;
use super::types::{Form, element, type_id_of};
use crate::protocol::iec60870::asdu::{Quality, TypeId};
use crate::site::Outstation;
use crate::tools::simulate::outstation::{Class, Point, Reporting};

/// Seconds for a counter to climb through its band, after which it starts again.
const COUNTER_LAP: f64 = 86_400.0;

#[derive(Debug)]
pub(super) struct Signal {
    pub address: u32,
    form: Form,
    type_id: TypeId,
    reporting: Reporting,
    course: Course,
    phase: f64,
    /// Of its slow swing, in seconds.
    period: f64,
    number: f64,
    quality: Quality,
    is_tripped: bool,
    held: Option<f64>,
}

impl Signal {
    pub fn new(station: &Outstation, address: u32, form: Form, course: Course, seed: u64) -> Self {
        // From its own name, so that it moves alike whatever else is played.
        let name = station.name.bytes().chain(address.to_le_bytes());
        let mut random = fastrand::Rng::with_seed(
            name.fold(seed, |seed, byte| fastrand::Rng::with_seed(seed ^ u64::from(byte)).u64(..)),
        );
        let reporting = match form {
            Form::Counter if station.counters.is_some() => Reporting::Never,
            Form::Counter => Reporting::Latest,
            Form::Single | Form::Double | Form::Bits => Reporting::Event(Class::One),
            // Steps too, since one can feed an analogue.
            _ if station.max_age.is_some() => Reporting::Cyclic,
            Form::Step => Reporting::Event(Class::One),
            _ => Reporting::Latest,
        };
        let (phase, period) = (TAU * random.f64(), 240.0 + 360.0 * random.f64());
        let type_id = type_id_of(form, station);
        let mut signal = Self {
            address,
            form,
            type_id,
            reporting,
            course,
            phase,
            period,
            number: f64::NAN,
            quality: Quality::GOOD,
            is_tripped: false,
            held: None,
        };
        signal.advance(0);
        signal
    }

    pub fn advance(&mut self, second: u64) {
        let Course::Gauge { band, .. } = self.course else { return };
        let (time, whole) = (second as f64, band.whole());
        let slow = (self.phase + TAU * time / self.period).sin();
        let swing = || 0.5 + 0.47 * slow + 0.02 * (7.0 * self.phase + 0.7 * time).sin();
        self.number = match self.form {
            Form::Counter => {
                whole.low + (time * (whole.width() / COUNTER_LAP).ceil()) % (whole.width() + 1.0)
            }
            Form::Step => whole.at(0.5 + 0.5 * slow).round(),
            Form::Float => {
                let value = band.at(swing()) as f32;
                f64::from(if f64::from(value) == self.number { value.next_up() } else { value })
            }
            _ => self.other_than_before(whole.at(swing()).round(), whole),
        };
    }

    /// The last digit of a real transducer is never still.
    fn other_than_before(&self, count: f64, whole: Band) -> f64 {
        let step = if count < whole.high { 1.0 } else { -1.0 };
        if count == self.number { whole.nearest(count + step) } else { count }
    }

    /// Other faults are not a point's.
    pub fn set_fault(&mut self, fault: Fault, order: &Order) {
        match fault {
            Fault::BadQuality => self.quality = if order.ends { Quality::GOOD } else { Quality::INVALID },
            Fault::Trip => self.is_tripped = !order.ends,
            Fault::Set => self.held = order.value,
            _ => {}
        }
    }

    /// What its type can carry, in words, unless that includes `value`.
    pub fn refusal(&self, value: f64) -> Option<String> {
        let (least, most) = match self.form {
            Form::Float => return (!(value as f32).is_finite()).then(|| "a 32-bit float".into()),
            Form::Single => (0, 1),
            Form::Double => (0, 3),
            Form::Step => (-64, 63),
            Form::Bits => (0, u32::MAX.into()),
            Form::Counter => (i32::MIN.into(), i32::MAX.into()),
            Form::Normalised | Form::Scaled => (i64::from(i16::MIN), i64::from(i16::MAX)),
        };
        let fits = value.fract() == 0.0 && (least..=most).contains(&(value as i64));
        (!fits).then(|| format!("a whole number from {least} to {most}"))
    }

    pub fn point(&self) -> Point {
        let raw = match self.course {
            Course::Switch { closed, open } => if self.is_tripped { open } else { closed }.into(),
            Course::Gauge { .. } => self.number,
        };
        Point::new(
            self.type_id,
            element(self.type_id, self.held.unwrap_or(raw), self.quality),
            self.reporting,
        )
    }
}
