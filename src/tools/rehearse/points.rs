//! Which points are Good, and which ever were.

use std::collections::BTreeSet;

use super::neso::{Judge, Kind, Point, Quality, Received};

const MAX_NAMED: usize = 5;

#[derive(Default)]
pub struct Good {
    pub now: BTreeSet<u32>,
    pub ever: BTreeSet<u32>,
    has_had_analogue: bool,
}

impl Good {
    pub fn handle(&mut self, value: &Received) {
        self.has_had_analogue |= Kind::at(value.address) == Some(Kind::Analogue);
        if value.quality == Quality::Good {
            self.now.insert(value.address);
            self.ever.insert(value.address);
        } else {
            self.now.remove(&value.address);
        }
    }

    /// A Good breaker is not enough, where analogues have come too.
    pub fn is_metering_now(&self) -> bool {
        self.now.iter().any(|&address| !self.has_had_analogue || Kind::at(address) == Some(Kind::Analogue))
    }

    pub fn never<'a>(&self, judge: &'a Judge) -> Vec<&'a Point> {
        judge.points().map(|(point, _)| point).filter(|point| !self.ever.contains(&point.address)).collect()
    }

    /// A Good breaker is no metering, unless no analogue is declared.
    pub fn has_metering(&self, judge: &Judge) -> bool {
        let needs_analogue = has_analogues(judge);
        self.ever.iter().any(|&address| !needs_analogue || Kind::at(address) == Some(Kind::Analogue))
    }
}

pub fn has_analogues(judge: &Judge) -> bool {
    judge.points().any(|(point, _)| point.kind() == Some(Kind::Analogue))
}

/// The first few by address and name, and a count of the rest.
pub fn named<'a>(points: impl IntoIterator<Item = &'a Point>) -> String {
    let mut points = points.into_iter();
    let first: Vec<_> =
        points.by_ref().take(MAX_NAMED).map(|point| format!("{} {}", point.address, point.name)).collect();
    match points.count() {
        0 => first.join(", "),
        rest => format!("{} and {rest} more", first.join(", ")),
    }
}
