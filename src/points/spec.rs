//! What the database is told of its points and stations.

use std::time::Duration;

/// What a point is. Outboxes hand out waiting points in this order.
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
