//! One row of NESO's list, after validation: its name and address, and where its value comes from.

use crate::points::{Conversion, Kind, Range, RawType};

/// Where a point is read, and how its raw value becomes an engineering one.
#[derive(Clone, Debug, PartialEq)]
pub struct Source {
    pub station: String,
    pub address: u32,
    /// For a binary that is one bit of a bit string or packed point, counted from 0.
    pub bit: Option<u8>,
    /// The one type that is read, if the address has several.
    pub raw_type: Option<RawType>,
    /// None takes the default for the type that arrives.
    pub scale: Option<f64>,
    pub offset: f64,
    pub invert: bool,
    /// The row names no source, so the station speaks NESO's conventions: a single point ON is open (I6).
    pub neso_conventions: bool,
}

impl Source {
    pub fn conversion(&self, kind: Kind, range: Range) -> Conversion {
        let Self { bit, raw_type, scale, offset, invert, neso_conventions, .. } = *self;
        Conversion {
            kind,
            bit,
            raw_type,
            scale,
            count_scale: range.scale(),
            offset,
            invert,
            on_is_open: neso_conventions,
        }
    }
}

impl std::fmt::Display for Source {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}:{}", self.station, self.address)?;
        self.raw_type.map_or(Ok(()), |named| write!(f, "/{}", named.name()))?;
        self.bit.map_or(Ok(()), |bit| write!(f, ".{bit}"))
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Origin {
    Source(Source),
    /// The sum of other points of the same list, given by their indexes in it. None of them is a total.
    Sum(Vec<usize>),
    /// The mean of other points, each with a weight above 0: the total of states of charge.
    WeightedMean(Vec<(usize, f64)>),
}

impl Origin {
    /// The indexes of a total's sub-units, with their weights.
    pub fn sub_units(&self) -> impl Iterator<Item = (usize, f64)> {
        let (plain, weighted): (&[usize], &[(usize, f64)]) = match self {
            Self::Sum(indexes) => (indexes, &[]),
            Self::WeightedMean(indexes) => (&[], indexes),
            Self::Source(_) => (&[], &[]),
        };
        plain.iter().map(|&index| (index, 1.0)).chain(weighted.iter().copied())
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct PointSpec {
    pub name: String,
    /// None for a sub-unit of a total that is never sent.
    pub address: Option<u32>,
    pub kind: Kind,
    pub range: Range,
    pub origin: Origin,
}
