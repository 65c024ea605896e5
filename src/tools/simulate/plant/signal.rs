//! One simulated point, and how it moves from second to second.

use std::f64::consts::TAU;

use super::band::Band;
use super::survey::Course;
use super::types::{Form, element};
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
        let type_id = form.type_id(station);
        let mut signal = Self { address, form, type_id, reporting, course, phase, period, number: f64::NAN };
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

    pub fn point(&self, quality: Quality, is_tripped: bool) -> Point {
        let raw = match self.course {
            Course::Switch { closed, open } => if is_tripped { open } else { closed }.into(),
            Course::Gauge { .. } => self.number,
        };
        Point::new(self.type_id, element(self.type_id, raw, quality), self.reporting)
    }
}
