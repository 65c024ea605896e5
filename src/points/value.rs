//! From a raw value to one that NESO will take: scale, sign and range.

use std::fmt::Write;

use arrayvec::ArrayString;

use super::{Kind, PointSpec, Quality, Range, Raw, Reason, Source};

/// The share of the span past a bound that counts as transducer noise (D6).
const NOISE: f64 = 0.005;
/// More than any source has, and few enough that the error of a sum of doubles is rounded away.
const SIGNIFICANT_DIGITS: i32 = 12;

/// A value within its range, and the reason if it is not Good.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Value {
    pub number: f64,
    pub clamped: bool,
    pub reason: Option<Reason>,
}

impl Value {
    /// Clamps `number` into the point's range (D6). A step takes the nearest position, whatever its source.
    pub fn within(number: f64, &PointSpec { kind, range, .. }: &PointSpec) -> Self {
        let number = if kind == Kind::Step { number.round() } else { number };
        let bounded = number.clamp(range.min(), range.max());
        let excess = tidy((number - bounded).abs(), number.abs());
        let span = range.max() - range.min();
        let clamped = excess > tidy(span * NOISE, span);
        // Adding 0 turns -0 into 0.
        Self { number: bounded + 0.0, clamped, reason: clamped.then_some(Reason::OutOfRange) }
    }

    pub fn quality(self) -> Quality {
        self.reason.map_or(Quality::Good, Reason::quality)
    }

    /// Adds a reason, unless the value already has a worse one.
    pub fn flagged(self, reason: Option<Reason>) -> Self {
        match reason {
            Some(new) if new.quality() >= self.quality() => Self { reason, ..self },
            _ => self,
        }
    }
}

/// The engineering value of `raw`, or the reason why it has none.
pub(super) fn convert(raw: Raw, kind: Kind, range: Range, source: &Source) -> Result<f64, Reason> {
    if kind.is_binary() {
        let closed = match (raw, source.bit) {
            (Raw::Bits { bits, count }, Some(bit)) if bit < count => {
                bits.checked_shr(bit.into()).unwrap_or(0) & 1 == 1
            }
            (Raw::Single(on), None) => on != source.neso_conventions,
            (Raw::Double(state @ (1 | 2)), None) => state == 2,
            (Raw::Double(_), None) => return Err(Reason::Indeterminate),
            _ => return Err(Reason::WrongType),
        };
        return Ok(f64::from(closed != source.invert));
    }
    let (number, default_scale) = match raw {
        Raw::Step(position) => (position.into(), Some(1.0)),
        Raw::Counter(count) => (count.into(), Some(1.0)),
        Raw::Scaled(count) => (count.into(), Some(range.scale())),
        Raw::Normalised(count) => (count.into(), None),
        Raw::Float(value) => (widen(value), Some(1.0)),
        Raw::Single(_) | Raw::Double(_) | Raw::Bits { .. } => return Err(Reason::WrongType),
    };
    let scaled = number * source.scale.or(default_scale).ok_or(Reason::NoScale)?;
    let value = tidy(scaled + source.offset, scaled.abs().max(source.offset.abs()));
    match (value.is_finite(), source.invert) {
        (false, _) => Err(Reason::NotANumber),
        (true, invert) => Ok(if invert { -value } else { value }),
    }
}

/// The double with the same shortest decimal spelling: a cast would turn 5.1 into 5.099999904632568.
pub(super) fn widen(value: f32) -> f64 {
    let mut text = ArrayString::<24>::new();
    write!(text, "{value:e}").ok().and_then(|()| text.parse().ok()).unwrap_or(value.into())
}

/// Rounds away the binary error of arithmetic on terms no larger than `magnitude` (D12).
pub(super) fn tidy(value: f64, magnitude: f64) -> f64 {
    // Powers of ten are exact up to 1e22, so the division gives the double nearest to the decimal.
    let decimals = (f64::from(SIGNIFICANT_DIGITS) - magnitude.log10().ceil()).clamp(0.0, 22.0);
    let factor = 10f64.powi(decimals as i32);
    (value * factor).round() / factor
}
