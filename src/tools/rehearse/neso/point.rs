//! What a participant declares to NESO, and what NESO receives.

use crate::host::clock::Timestamp;

/// A row of the data-exchange CSV.
#[derive(Clone, Debug, PartialEq)]
pub struct Point {
    pub address: u32,
    pub name: String,
    pub units: String,
    pub min: f64,
    pub max: f64,
    /// Engineering units in one count of a scaled value.
    pub scale: f64,
}

impl Point {
    /// An analogue at NESO's scale of 20,000 counts to `max`.
    pub fn analogue(address: u32, name: &str, units: &str, min: f64, max: f64) -> Self {
        Self { address, name: name.into(), units: units.into(), min, max, scale: max / 20_000.0 }
    }

    pub fn binary(address: u32, name: &str) -> Self {
        Self { scale: 1.0, ..Self::analogue(address, name, "", 0.0, 1.0) }
    }

    pub fn step(address: u32, name: &str, min: f64, max: f64) -> Self {
        Self { scale: 1.0, ..Self::analogue(address, name, "TPI", min, max) }
    }

    pub fn kind(&self) -> Option<Kind> {
        Kind::at(self.address)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Analogue,
    Single,
    /// Only on IEC 104.
    Double,
    Step,
}

impl Kind {
    /// NESO tells the kind of a point from its address (M10, I7).
    pub fn at(address: u32) -> Option<Self> {
        match address {
            1000..=1699 => Some(Self::Analogue),
            1700..=1799 => Some(Self::Single),
            1800..=1899 => Some(Self::Double),
            1900..=1999 => Some(Self::Step),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quality {
    Good,
    Invalid,
    Suspect,
}

impl std::fmt::Display for Quality {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::Good => "Good",
            Self::Invalid => "Invalid",
            Self::Suspect => "Suspect",
        })
    }
}

/// One value, in the same terms on both protocols.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Received {
    pub address: u32,
    /// In engineering units. A binary is 0 for open and 1 for closed.
    pub value: f64,
    pub quality: Quality,
    /// None in the answer to an interrogation, which has no time tags.
    pub time: Option<Timestamp>,
    pub arrived: Timestamp,
    /// Sent with cause Integrity, or in answer to an interrogation.
    pub integrity: bool,
}

impl Received {
    /// Milliseconds from its timestamp to its arrival.
    pub fn age(&self) -> Option<i64> {
        self.time.map(|time| self.arrived.millis_since(time))
    }
}
