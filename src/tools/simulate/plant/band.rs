//! Stretches of values, and the one that is plausible for each data type.

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Band {
    pub low: f64,
    pub high: f64,
}

impl Band {
    pub fn between(a: f64, b: f64) -> Self {
        Self { low: a.min(b), high: a.max(b) }
    }

    pub fn map(self, convert: impl Fn(f64) -> f64) -> Self {
        Self::between(convert(self.low), convert(self.high))
    }

    pub fn width(self) -> f64 {
        self.high - self.low
    }

    /// From `low` at 0 to `high` at 1.
    pub fn at(self, share: f64) -> f64 {
        self.low + share * self.width()
    }

    pub fn nearest(self, value: f64) -> f64 {
        value.max(self.low).min(self.high)
    }

    /// The part that is within `limits`, or else their nearest end.
    pub fn within(self, limits: Self) -> Self {
        self.map(|value| limits.nearest(value))
    }

    /// Its whole numbers, or else the nearest one.
    pub fn whole(self) -> Self {
        let (low, high) = (self.low.ceil(), self.high.floor());
        if low <= high { Self { low, high } } else { self.map(|_| self.at(0.5).round()) }
    }

    /// Where in this band, in engineering units, a point with that name would be on an ordinary day.
    pub fn plausible(self, name: &str) -> Self {
        let (name, top) = (name.to_uppercase(), self.high);
        let usual: &[(f64, f64)] = match () {
            () if name.ends_with("REACTIVE POWER") => &[(-0.1 * top, 0.1 * top)],
            () if name.ends_with("ACTIVE POWER") => &[(0.2 * top, 0.6 * top)],
            () if name.ends_with("POWER AVAILABLE") => &[(0.65 * top, 0.8 * top)],
            () if name.ends_with("VOLTAGE") => {
                &[400.0, 275.0, 132.0, 66.0, 33.0, 11.0].map(|nominal| (0.99 * nominal, 1.01 * nominal))
            }
            () if name.ends_with("FREQUENCY") => &[(49.9, 50.1)],
            () if name.ends_with("WIND SPEED") => &[(6.0, 13.0)],
            () if name.ends_with("DIRECTION") => &[(200.0, 260.0)],
            () if name.ends_with("RADIATION") => &[(300.0, 700.0)],
            () if name.ends_with("TEMPERATURE") => &[(8.0, 14.0)],
            () if name.ends_with("TIDAL FLOW") => &[(1.0, 2.5)],
            () => &[],
        };
        (usual.iter().map(|&(a, b)| Self::between(a, b)))
            .find(|band| band.width() > 0.0 && band.within(self) == *band)
            .unwrap_or(Self::between(self.at(0.4), self.at(0.6)))
    }
}
