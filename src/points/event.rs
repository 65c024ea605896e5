//! All that a source, of any protocol, tells the point database.

use std::time::Instant;

use super::{Kind, Reason};
use crate::host::clock::Timestamp;

/// Tells the readings of one station apart. Its meaning is the source's own.
pub type Key = u32;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SourceEvent {
    /// Sent unasked.
    Change { key: Key, reading: Reading, tag: Option<Tag>, sent: Sent },
    /// Read at or after `asked` (F1).
    Snapshot { key: Key, reading: Reading, asked: Instant },
    /// Every change before `at` has been delivered (F3).
    CompleteTo { scope: Scope, at: Instant },
    /// Changes since the last proof may be lost: those of one key, or with None those of the whole station (F5).
    Gap { key: Option<Key> },
    /// The answer to the request of `asked` lacks a key that earlier answers had (F5).
    LeftOut { key: Key, raw_type: RawType, asked: Instant },
    /// A request for snapshots is over, well or badly. `can_help` is whether asking is quick enough to be a proof.
    Asked { can_help: bool },
    /// The station has been silent for `fail_after`.
    Down,
}

/// Why a station sent a value unasked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sent {
    OnChange,
    /// That says nothing of the changes between cycles (F4).
    Cyclically,
    /// As a check on the other two.
    InBackground,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    Station,
    Type(RawType),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tag {
    /// As the station gave it, right or wrong.
    pub time: Timestamp,
    /// The same on the boot clock, if the tag is usable (F3). The changes of its type are then complete to it.
    pub usable: Option<Instant>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reading {
    pub raw: Raw,
    pub flags: Flags,
}

impl From<Raw> for Reading {
    fn from(raw: Raw) -> Self {
        Self { raw, flags: Flags::NONE }
    }
}

impl Reading {
    /// Whether both say the same to a point that reads `bit`, or else the whole value.
    pub(super) fn agrees_with(self, other: Self, bit: Option<u8>) -> bool {
        self.flags == other.flags
            && match (self.raw, other.raw, bit) {
                (Raw::Bits { bits: ours, .. }, Raw::Bits { bits: theirs, .. }, Some(bit)) => {
                    (ours ^ theirs).checked_shr(bit.into()).unwrap_or(0) & 1 == 0
                }
                (Raw::Float(ours), Raw::Float(theirs), _) => ours.to_bits() == theirs.to_bits(),
                (ours, theirs, _) => ours == theirs,
            }
    }
}

/// A value as the station gave it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Raw {
    Single(bool),
    /// 1 is open and 2 is closed; 0 and 3 are indeterminate.
    Double(u8),
    Step(i8),
    Scaled(i16),
    Normalised(i16),
    Float(f32),
    Counter(i32),
    Bits {
        bits: u32,
        count: u8,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum RawType {
    Single,
    Double,
    Step,
    Bits,
    Scaled,
    Normalised,
    Float,
    Counter,
}

impl Raw {
    pub fn raw_type(self) -> RawType {
        match self {
            Self::Single(_) => RawType::Single,
            Self::Double(_) => RawType::Double,
            Self::Step(_) => RawType::Step,
            Self::Bits { .. } => RawType::Bits,
            Self::Scaled(_) => RawType::Scaled,
            Self::Normalised(_) => RawType::Normalised,
            Self::Float(_) => RawType::Float,
            Self::Counter(_) => RawType::Counter,
        }
    }
}

impl RawType {
    pub const ALL: [Self; 8] = [
        Self::Single,
        Self::Double,
        Self::Step,
        Self::Bits,
        Self::Scaled,
        Self::Normalised,
        Self::Float,
        Self::Counter,
    ];

    /// As `Source` and `status` spell it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Single => "single",
            Self::Double => "double",
            Self::Step => "step",
            Self::Bits => "bits",
            Self::Scaled => "scaled",
            Self::Normalised => "normalised",
            Self::Float => "float",
            Self::Counter => "counter",
        }
    }

    /// Whether a point of `kind` can read it. One that names a bit reads only bits.
    pub fn fits(self, kind: Kind, names_bit: bool) -> bool {
        match self {
            Self::Single | Self::Double => kind.is_binary() && !names_bit,
            Self::Bits => kind.is_binary() && names_bit,
            _ => !kind.is_binary(),
        }
    }

    pub fn is_state(self) -> bool {
        matches!(self, Self::Single | Self::Double | Self::Step | Self::Bits)
    }

    pub fn is_measured(self) -> bool {
        matches!(self, Self::Scaled | Self::Normalised | Self::Float)
    }
}

/// A set of types.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct RawTypes(u8);

impl RawTypes {
    pub fn has(self, raw_type: RawType) -> bool {
        self.0 >> raw_type as u8 & 1 == 1
    }

    #[must_use]
    pub fn with(self, raw_type: RawType, is_in: bool) -> Self {
        Self(self.0 & !(1 << raw_type as u8) | u8::from(is_in) << raw_type as u8)
    }

    pub fn iter(self) -> impl Iterator<Item = RawType> {
        RawType::ALL.into_iter().filter(move |&raw_type| self.has(raw_type))
    }
}

/// What a station says against its own value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Flags(u8);

impl Flags {
    pub const NONE: Self = Self(0);
    /// The number stands for "position unknown", and is no value at all.
    pub const UNKNOWN_POSITION: Self = Self(1);
    pub const INVALID: Self = Self(2);
    pub const NOT_TOPICAL: Self = Self(4);
    pub const BLOCKED: Self = Self(8);
    pub const SUBSTITUTED: Self = Self(16);
    pub const OVERFLOW: Self = Self(32);
    pub const IN_TRANSIT: Self = Self(64);

    #[must_use]
    pub fn with(self, flag: Self, is_set: bool) -> Self {
        Self(self.0 | if is_set { flag.0 } else { 0 })
    }

    pub fn has(self, flag: Self) -> bool {
        self.0 & flag.0 != 0
    }

    /// The worst of them (D5).
    pub(super) fn reason(self) -> Option<Reason> {
        const WORST_FIRST: [Reason; 7] = [
            Reason::TapUnknown,
            Reason::SourceInvalid,
            Reason::NotTopical,
            Reason::Blocked,
            Reason::Substituted,
            Reason::Overflow,
            Reason::InTransit,
        ];
        WORST_FIRST.get(self.0.trailing_zeros() as usize).copied()
    }
}
