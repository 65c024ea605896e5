//! What is to be metered.

use std::time::Duration;

/// What a point is towards NESO. Outboxes hand out waiting points in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Single,
    Double,
    Step,
    Analogue,
}

impl Kind {
    pub fn is_binary(self) -> bool {
        matches!(self, Self::Single | Self::Double)
    }
}

/// Display Min, Display Max and Display Scale: finite, not empty, and with a scale above 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Range {
    min: f64,
    max: f64,
    scale: f64,
}

impl Range {
    /// Open is 0 and closed is 1.
    pub const BINARY: Self = Self { min: 0.0, max: 1.0, scale: 1.0 };

    pub fn new(min: f64, max: f64, scale: f64) -> Option<Self> {
        let finite = (max - min).is_finite() && scale.is_finite();
        (finite && min < max && scale > 0.0).then_some(Self { min, max, scale })
    }

    pub fn min(self) -> f64 {
        self.min
    }

    pub fn max(self) -> f64 {
        self.max
    }

    pub fn contains(self, value: f64) -> bool {
        (self.min..=self.max).contains(&value)
    }

    /// Engineering units per count on IEC 104 (I5).
    pub fn scale(self) -> f64 {
        self.scale
    }
}

/// Where a point is read, and how its raw value becomes an engineering one.
#[derive(Clone, Debug, PartialEq)]
pub struct Source {
    pub station: String,
    pub address: u32,
    /// For a binary that is one bit of a bit string or packed point, counted from 0.
    pub bit: Option<u8>,
    /// None takes the default for the type that arrives.
    pub scale: Option<f64>,
    pub offset: f64,
    pub invert: bool,
    /// The row names no source, so the station speaks NESO's conventions: a single point ON is open (I6).
    pub neso_conventions: bool,
}

impl Source {
    pub fn conversion(&self, kind: Kind, range: Range) -> super::Conversion {
        let Self { bit, scale, offset, invert, neso_conventions, .. } = *self;
        super::Conversion { kind, bit, scale, count_scale: range.scale(), offset, invert, on_is_open: neso_conventions }
    }
}

impl std::fmt::Display for Source {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}:{}", self.station, self.address)?;
        self.bit.map_or(Ok(()), |bit| write!(f, ".{bit}"))
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Origin {
    Source(Source),
    /// The sum of other points of the same list, given by their places in it. None of them is a total.
    Sum(Vec<usize>),
    /// The mean of other points, each with a weight above 0: the total of states of charge.
    WeightedMean(Vec<(usize, f64)>),
}

impl Origin {
    /// The places of a total's members, with their weights.
    pub fn members(&self) -> impl Iterator<Item = (usize, f64)> {
        let (plain, weighted): (&[usize], &[(usize, f64)]) = match self {
            Self::Sum(places) => (places, &[]),
            Self::WeightedMean(places) => (&[], places),
            Self::Source(_) => (&[], &[]),
        };
        plain.iter().map(|&place| (place, 1.0)).chain(weighted.iter().copied())
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct PointSpec {
    pub name: String,
    /// None for a member of a total that is never sent.
    pub address: Option<u32>,
    pub kind: Kind,
    pub range: Range,
    pub origin: Origin,
}

#[derive(Clone, Debug, Default)]
pub struct StationSpec {
    pub name: String,
    /// Tells one physical station from another, whatever it is called.
    pub identity: String,
    /// The greatest age of a Good value's proof (F2).
    pub fail_after: Duration,
    /// The same for a counter that is read at intervals.
    pub counter_limit: Option<Duration>,
    /// A measured value that has not come for this long is Invalid.
    pub max_age: Option<Duration>,
}
