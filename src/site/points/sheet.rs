//! What a point list tells NESO, apart from how each point is obtained.

use super::Places;
use crate::points::Kind;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Sheet {
    /// The key-and-value lines in the order of the file, without titles.
    pub header: Vec<HeaderLine>,
    /// Binaries, then analogues and steps, each in the order of the file.
    pub rows: Vec<Row>,
    pub places: Places,
}

impl Sheet {
    pub fn header_line(&self, field: HeaderField) -> Option<&HeaderLine> {
        self.header.iter().find(|line| line.field == Some(field))
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct HeaderLine {
    pub line: usize,
    /// None for a key that we only pass on.
    pub field: Option<HeaderField>,
    pub key: String,
    pub value: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HeaderField {
    Version,
    Company,
    /// `CASDU` or `Client ID`.
    Identity,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Section {
    Binary,
    Analogue,
}

/// NESO's cells of one point. Text has single spaces; a blank cell is empty or None.
#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    pub line: usize,
    pub section: Section,
    pub address: Option<u32>,
    pub name: String,
    pub bmu: String,
    pub normally_open: Option<bool>,
    pub display_min: Option<f64>,
    pub display_max: Option<f64>,
    pub display_scale: Option<f64>,
    pub units: String,
    /// The routine datalogging interval, in seconds.
    pub interval: Option<f64>,
}

impl Row {
    pub fn kind(&self) -> Kind {
        match (self.section, self.address) {
            (Section::Binary, Some(1800..=1899)) => Kind::Double,
            (Section::Binary, _) => Kind::Single,
            (Section::Analogue, Some(1900..=1999)) => Kind::Step,
            (Section::Analogue, _) => Kind::Analogue,
        }
    }
}
