//! From a raw value to an engineering one: scale, sign and range.

use std::fmt::Write;

use arrayvec::ArrayString;

use super::{Kind, Quality, Range, Raw, RawType, Reason};

/// The share of the span past a bound that counts as transducer noise (D6).
const NOISE: f64 = 0.005;
/// More than any source has, and few enough that the error of a sum of doubles is rounded away.
const SIGNIFICANT_DIGITS: i32 = 12;

/// A finite number, and the reason if it is not Good. A binary is 0 for open and 1 for closed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Value {
    pub number: f64,
    /// It was out of range, and is its nearest bound.
    pub clamped: bool,
    pub reason: Option<Reason>,
}

impl Value {
    pub const NEVER_READ: Self = Self::new(0.0, Some(Reason::NeverRead));

    pub const fn new(number: f64, reason: Option<Reason>) -> Self {
        // Adding 0 turns -0 into 0.
        Self { number: number + 0.0, clamped: false, reason }
    }

    /// Clamps the number into `range` (D6).
    #[must_use]
    pub fn within(self, range: Range) -> Self {
        if range.contains(self.number) {
            return self;
        }
        let bounded = self.number.clamp(range.min(), range.max());
        let excess = tidy((self.number - bounded).abs(), self.number.abs());
        let span = range.max() - range.min();
        let clamped = excess > tidy(span * NOISE, span) && self.reason.is_none_or(Reason::leaves_a_reading);
        Self { number: bounded + 0.0, clamped, reason: clamped.then_some(Reason::OutOfRange) }
            .flagged(self.reason)
    }

    pub fn quality(self) -> Quality {
        self.reason.map_or(Quality::Good, Reason::quality)
    }

    /// Adds a reason, unless the value already has a worse one.
    #[must_use]
    pub fn flagged(self, reason: Option<Reason>) -> Self {
        match reason {
            Some(new) if new.quality() >= self.quality() => Self { reason, ..self },
            _ => self,
        }
    }
}

/// How a raw value becomes an engineering one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Conversion {
    pub kind: Kind,
    /// For a binary that is one bit of a bit string or packed point, counted from 0.
    pub bit: Option<u8>,
    /// The one type that the point reads, if its address has several.
    pub raw_type: Option<RawType>,
    /// None takes the default for the type that arrives.
    pub scale: Option<f64>,
    /// That default, for a scaled value.
    pub count_scale: f64,
    pub offset: f64,
    pub invert: bool,
    /// A single point that is ON means open.
    pub on_is_open: bool,
}

impl Conversion {
    /// Without what makes no difference to the value, so that two lists which read a point alike share it.
    pub(super) fn normalised(self) -> Self {
        let kind = if self.kind.is_binary() { Kind::Single } else { self.kind };
        Self { kind, count_scale: self.scale.unwrap_or(self.count_scale), ..self }
    }

    pub(super) fn reads(&self, raw_type: RawType) -> bool {
        self.raw_type.is_none_or(|named| named == raw_type) && raw_type.fits(self.kind, self.bit.is_some())
    }

    /// The engineering value of `raw`, or the reason why it has none.
    pub(super) fn apply(&self, raw: Raw) -> Result<f64, Reason> {
        if !self.reads(raw.raw_type()) {
            return Err(Reason::WrongType);
        }
        if self.kind.is_binary() {
            return self.is_closed(raw).map(|closed| f64::from(closed != self.invert));
        }
        let (number, default_scale) = match raw {
            Raw::Step(position) => (position.into(), Some(1.0)),
            Raw::Counter(count) => (count.into(), Some(1.0)),
            Raw::Scaled(count) => (count.into(), Some(self.count_scale)),
            Raw::Normalised(count) => (count.into(), None),
            Raw::Float(value) => (widen(value), Some(1.0)),
            Raw::Single(_) | Raw::Double(_) | Raw::Bits { .. } => return Err(Reason::WrongType),
        };
        let scaled = number * self.scale.or(default_scale).ok_or(Reason::NoScale)?;
        let value = tidy(scaled + self.offset, scaled.abs().max(self.offset.abs()));
        // A step takes the nearest position, whatever its source.
        let value = if self.kind == Kind::Step { value.round() } else { value };
        match (value.is_finite(), self.invert) {
            (false, _) => Err(Reason::NotANumber),
            (true, invert) => Ok(if invert { -value } else { value }),
        }
    }

    fn is_closed(&self, raw: Raw) -> Result<bool, Reason> {
        match (raw, self.bit) {
            (Raw::Bits { bits, count }, Some(bit)) if bit < count => {
                Ok(bits.checked_shr(bit.into()).unwrap_or(0) & 1 == 1)
            }
            (Raw::Single(on), None) => Ok(on != self.on_is_open),
            (Raw::Double(state @ (1 | 2)), None) => Ok(state == 2),
            (Raw::Double(_), None) => Err(Reason::Indeterminate),
            _ => Err(Reason::WrongType),
        }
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
