//! Information elements: the value and quality in an object.

use super::AsduBytes;
use super::type_id::Shape;

/// The quality bits, at their places in a quality descriptor.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Quality(pub u8);

impl Quality {
    pub const GOOD: Self = Self(0);
    pub const OVERFLOW: Self = Self(0x01);
    pub const BLOCKED: Self = Self(0x10);
    pub const SUBSTITUTED: Self = Self(0x20);
    pub const NOT_TOPICAL: Self = Self(0x40);
    pub const INVALID: Self = Self(0x80);

    pub fn has(self, flag: Self) -> bool {
        self.0 & flag.0 != 0
    }
}

impl std::ops::BitOr for Quality {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Element {
    Single {
        on: bool,
        quality: Quality,
    },
    /// 1 is OFF and 2 is ON; 0 and 3 are indeterminate.
    Double {
        state: u8,
        quality: Quality,
    },
    /// The position is -64 to 63.
    Step {
        position: i8,
        in_transit: bool,
        quality: Quality,
    },
    Bits {
        bits: u32,
        quality: Quality,
    },
    Normalised {
        count: i16,
        quality: Quality,
    },
    Scaled {
        count: i16,
        quality: Quality,
    },
    Float {
        value: f32,
        quality: Quality,
    },
    Counter {
        count: i32,
        sequence: u8,
        carry: bool,
        adjusted: bool,
        invalid: bool,
    },
    ProtectionEvent {
        state: u8,
        quality: Quality,
        elapsed_ms: u16,
    },
    /// Start events or output circuits of protection equipment.
    ProtectionPacked {
        flags: u8,
        quality: Quality,
        elapsed_ms: u16,
    },
    PackedSingles {
        states: u16,
        changed: u16,
        quality: Quality,
    },
    BareNormalised {
        count: i16,
    },
    EndOfInitialisation {
        cause: u8,
    },
    Interrogation {
        qualifier: u8,
    },
    CounterInterrogation {
        qualifier: u8,
    },
    /// The time is the object's tag.
    ClockSync,
    /// The fixed pattern of type 104, or the sequence counter of type 107.
    Test {
        pattern: u16,
    },
}

impl Element {
    #[inline(always)]
    pub(super) fn read(shape: Shape, bytes: &[u8]) -> Option<Self> {
        Some(match (shape, bytes) {
            (Shape::Single, &[q]) => Self::Single { on: q & 1 != 0, quality: Quality(q & 0xf0) },
            (Shape::Double, &[q]) => Self::Double { state: q & 3, quality: Quality(q & 0xf0) },
            (Shape::Step, &[a, q]) => {
                Self::Step { position: (a << 1) as i8 >> 1, in_transit: a & 0x80 != 0, quality: Quality(q) }
            }
            (Shape::Bits, &[a, b, c, d, q]) => {
                Self::Bits { bits: u32::from_le_bytes([a, b, c, d]), quality: Quality(q) }
            }
            (Shape::Normalised, &[a, b, q]) => {
                Self::Normalised { count: i16::from_le_bytes([a, b]), quality: Quality(q) }
            }
            (Shape::Scaled, &[a, b, q]) => {
                Self::Scaled { count: i16::from_le_bytes([a, b]), quality: Quality(q) }
            }
            (Shape::Float, &[a, b, c, d, q]) => {
                Self::Float { value: f32::from_le_bytes([a, b, c, d]), quality: Quality(q) }
            }
            (Shape::Counter, &[a, b, c, d, q]) => Self::Counter {
                count: i32::from_le_bytes([a, b, c, d]),
                sequence: q & 0x1f,
                carry: q & 0x20 != 0,
                adjusted: q & 0x40 != 0,
                invalid: q & 0x80 != 0,
            },
            (Shape::ProtectionEvent, &[q, a, b]) => Self::ProtectionEvent {
                state: q & 3,
                quality: Quality(q & 0xf8),
                elapsed_ms: u16::from_le_bytes([a, b]),
            },
            (Shape::ProtectionPacked, &[flags, q, a, b]) => {
                Self::ProtectionPacked { flags, quality: Quality(q), elapsed_ms: u16::from_le_bytes([a, b]) }
            }
            (Shape::PackedSingles, &[a, b, c, d, q]) => Self::PackedSingles {
                states: u16::from_le_bytes([a, b]),
                changed: u16::from_le_bytes([c, d]),
                quality: Quality(q),
            },
            (Shape::BareNormalised, &[a, b]) => Self::BareNormalised { count: i16::from_le_bytes([a, b]) },
            (Shape::EndOfInitialisation, &[cause]) => Self::EndOfInitialisation { cause },
            (Shape::Interrogation, &[qualifier]) => Self::Interrogation { qualifier },
            (Shape::CounterInterrogation, &[qualifier]) => Self::CounterInterrogation { qualifier },
            (Shape::ClockSync, []) => Self::ClockSync,
            (Shape::Test, &[a, b]) => Self::Test { pattern: u16::from_le_bytes([a, b]) },
            _ => return None,
        })
    }

    /// Appends the element, or returns false if it is not of `shape` or its value does not fit its bits.
    /// The caller has checked for room.
    #[inline]
    pub(super) fn write(self, shape: Shape, out: &mut AsduBytes) -> bool {
        let mut put = |first: &[u8], second: &[u8]| {
            out.try_extend_from_slice(first).is_ok() && out.try_extend_from_slice(second).is_ok()
        };
        match (shape, self) {
            (Shape::Single, Self::Single { on, quality }) => put(&[u8::from(on) | quality.0 & 0xf0], &[]),
            (Shape::Double, Self::Double { state: state @ 0..=3, quality }) => {
                put(&[state | quality.0 & 0xf0], &[])
            }
            (Shape::Step, Self::Step { position: position @ -64..=63, in_transit, quality }) => {
                put(&[position as u8 & 0x7f | u8::from(in_transit) << 7], &[quality.0])
            }
            (Shape::Bits, Self::Bits { bits, quality }) => put(&bits.to_le_bytes(), &[quality.0]),
            (Shape::Normalised, Self::Normalised { count, quality })
            | (Shape::Scaled, Self::Scaled { count, quality }) => put(&count.to_le_bytes(), &[quality.0]),
            (Shape::Float, Self::Float { value, quality }) => put(&value.to_le_bytes(), &[quality.0]),
            (Shape::Counter, Self::Counter { count, sequence, carry, adjusted, invalid }) => {
                let flags = u8::from(carry) << 5 | u8::from(adjusted) << 6 | u8::from(invalid) << 7;
                put(&count.to_le_bytes(), &[sequence & 0x1f | flags])
            }
            (Shape::ProtectionEvent, Self::ProtectionEvent { state: state @ 0..=3, quality, elapsed_ms }) => {
                put(&[state | quality.0 & 0xf8], &elapsed_ms.to_le_bytes())
            }
            (Shape::ProtectionPacked, Self::ProtectionPacked { flags, quality, elapsed_ms }) => {
                put(&[flags, quality.0], &elapsed_ms.to_le_bytes())
            }
            (Shape::PackedSingles, Self::PackedSingles { states, changed, quality }) => {
                put(&(u32::from(changed) << 16 | u32::from(states)).to_le_bytes(), &[quality.0])
            }
            (Shape::BareNormalised, Self::BareNormalised { count }) => put(&count.to_le_bytes(), &[]),
            (Shape::EndOfInitialisation, Self::EndOfInitialisation { cause }) => put(&[cause], &[]),
            (Shape::Interrogation, Self::Interrogation { qualifier })
            | (Shape::CounterInterrogation, Self::CounterInterrogation { qualifier }) => {
                put(&[qualifier], &[])
            }
            (Shape::ClockSync, Self::ClockSync) => true,
            (Shape::Test, Self::Test { pattern }) => put(&pattern.to_le_bytes(), &[]),
            _ => false,
        }
    }
}
