//! Type identifications, and the layout of an object of each.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TypeId(pub u8);

/// Which variant of `Element` a type carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Shape {
    Single,
    Double,
    Step,
    Bits,
    Normalised,
    Scaled,
    Float,
    Counter,
    ProtectionEvent,
    ProtectionPacked,
    PackedSingles,
    BareNormalised,
    EndOfInitialisation,
    Interrogation,
    CounterInterrogation,
    ClockSync,
    Test,
}

/// An object after its address: an element, then a time tag of 0, 3 or 7 octets.
#[derive(Clone, Copy, Debug)]
pub(super) struct Layout {
    pub shape: Shape,
    pub element_len: usize,
    pub tag_len: usize,
}

impl Layout {
    pub fn len(self) -> usize {
        self.element_len + self.tag_len
    }
}

impl TypeId {
    pub const SINGLE: Self = Self(1);
    pub const DOUBLE: Self = Self(3);
    pub const STEP: Self = Self(5);
    pub const NORMALISED: Self = Self(9);
    pub const SCALED: Self = Self(11);
    pub const FLOAT: Self = Self(13);
    pub const COUNTER: Self = Self(15);
    pub const SINGLE_CP56: Self = Self(30);
    pub const DOUBLE_CP56: Self = Self(31);
    pub const STEP_CP56: Self = Self(32);
    pub const NORMALISED_CP56: Self = Self(34);
    pub const SCALED_CP56: Self = Self(35);
    pub const FLOAT_CP56: Self = Self(36);
    pub const END_OF_INITIALISATION: Self = Self(70);
    pub const INTERROGATION: Self = Self(100);
    pub const COUNTER_INTERROGATION: Self = Self(101);
    pub const CLOCK_SYNC: Self = Self(103);
    pub const TEST: Self = Self(104);
    pub const TEST_CP56: Self = Self(107);

    /// Octets in the time tag of each object: 0, 3 or 7. None for an unknown type.
    pub fn tag_len(self) -> Option<usize> {
        self.layout().map(|layout| layout.tag_len)
    }

    /// The monitoring type that carries the same element with no time tag. Protection events have none.
    pub fn without_tag(self) -> Option<Self> {
        match self.0 {
            1..=16 => Some(Self((self.0 - 1) | 1)),
            20 | 21 => Some(self),
            30..=37 => Some(Self((self.0 - 30) * 2 + 1)),
            _ => None,
        }
    }

    pub(super) fn layout(self) -> Option<Layout> {
        let (shape, element_len) = match self.0 {
            1 | 2 | 30 => (Shape::Single, 1),
            3 | 4 | 31 => (Shape::Double, 1),
            5 | 6 | 32 => (Shape::Step, 2),
            7 | 8 | 33 => (Shape::Bits, 5),
            9 | 10 | 34 => (Shape::Normalised, 3),
            11 | 12 | 35 => (Shape::Scaled, 3),
            13 | 14 | 36 => (Shape::Float, 5),
            15 | 16 | 37 => (Shape::Counter, 5),
            17 | 38 => (Shape::ProtectionEvent, 3),
            18 | 19 | 39 | 40 => (Shape::ProtectionPacked, 4),
            20 => (Shape::PackedSingles, 5),
            21 => (Shape::BareNormalised, 2),
            70 => (Shape::EndOfInitialisation, 1),
            100 => (Shape::Interrogation, 1),
            101 => (Shape::CounterInterrogation, 1),
            103 => (Shape::ClockSync, 0),
            104 | 107 => (Shape::Test, 2),
            _ => return None,
        };
        let tag_len = match self.0 {
            2 | 4 | 6 | 8 | 10 | 12 | 14 | 16..=19 => 3,
            30..=40 | 103 | 107 => 7,
            _ => 0,
        };
        Some(Layout { shape, element_len, tag_len })
    }
}
