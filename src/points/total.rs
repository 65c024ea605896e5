//! Totals of aggregated units (N8 to N10, D8).

use std::time::{Duration, Instant};

use super::point::{Point, restated};
use super::station::Station;
use super::value::tidy;
use super::{Database, Kind, PointId, Range, Reason, State, Value};
use crate::host::clock::{Now, Timestamp};

#[derive(Clone, Debug, PartialEq)]
pub struct TotalSpec {
    pub name: String,
    /// A weighted mean, as of states of charge, and not a sum.
    pub is_mean: bool,
    pub sub_units: Vec<SubUnitSpec>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct SubUnitSpec {
    /// Overrides and last good values go by it.
    pub name: String,
    pub point: PointId,
    /// Above 0.
    pub weight: f64,
    /// Outside this it has failed.
    pub range: Range,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct LastGood {
    pub value: f64,
    pub time: Timestamp,
    /// When it was restored, and how old it was allowed to be by then.
    pub restored: Option<(Instant, Duration)>,
}

/// What a total needs of an override.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Manual {
    /// None if it is outside the sub-unit's range.
    pub value: Option<f64>,
    pub expires: Option<Timestamp>,
}

/// What a sub-unit gives to its total.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Share {
    Live(f64),
    Overridden(f64),
    Held(LastGood),
    Nothing,
}

impl Share {
    pub fn value(self) -> Option<f64> {
        match self {
            Self::Live(value) | Self::Overridden(value) | Self::Held(LastGood { value, .. }) => Some(value),
            Self::Nothing => None,
        }
    }
}

#[derive(Debug)]
pub(super) struct SubUnit {
    pub spec: SubUnitSpec,
    /// Its last good value is its present one.
    is_live: bool,
    pub last_good: Option<LastGood>,
    /// The time of the last good value that was handed over to be stored.
    pub kept_time: Option<Timestamp>,
    /// Boxed, as few ever have one.
    pub manual: Option<Box<Manual>>,
}

impl SubUnit {
    /// Gives when its proof runs out, if it is live.
    fn follow(&mut self, now: Now, point: &Point, station: &Station) -> Option<Instant> {
        let good = |value: Value, as_of| {
            let Value { number, reason, .. } = value.within(self.spec.range);
            reason.is_none().then(|| LastGood { value: number, time: now.wall_at(as_of), restored: None })
        };
        let state = point.state(now.instant, station);
        let live = state.as_of.and_then(|as_of| good(state.value, as_of));
        // The point may have had a later Good value than the one that was last added up.
        let is_news = |new: &LastGood| {
            self.last_good.is_none_or(|old| old.value != new.value || old.restored.is_some())
        };
        let last = || {
            point.last_good.and_then(|last| good(Value::new(last.number, None), last.as_of)).filter(is_news)
        };
        (self.is_live, self.last_good) = (live.is_some(), live.or_else(last).or(self.last_good));
        self.last_good.take_if(|_| state.value.reason == Some(Reason::MixedTypes));
        live.and(state.expires)
    }

    pub fn share(&self, now: Now) -> Share {
        let in_force = |manual: &Manual| manual.expires.is_none_or(|expires| now.wall < expires);
        match (self.last_good, self.manual.as_deref().copied().filter(in_force)) {
            (Some(good), _) if self.is_live => Share::Live(good.value),
            (_, Some(manual)) => manual.value.map_or(Share::Nothing, Share::Overridden),
            (Some(good), None) => Share::Held(good),
            (None, None) => Share::Nothing,
        }
    }
}

#[derive(Debug)]
pub(super) struct Total {
    pub name: String,
    pub is_mean: bool,
    pub sub_units: Vec<SubUnit>,
    pub state: State,
}

impl Total {
    pub fn new(TotalSpec { name, is_mean, sub_units }: TotalSpec) -> Self {
        let sub_unit =
            |spec| SubUnit { spec, is_live: false, last_good: None, kept_time: None, manual: None };
        Self {
            name,
            is_mean,
            sub_units: sub_units.into_iter().map(sub_unit).collect(),
            state: State::NEVER_READ,
        }
    }

    pub fn is_defined_by(&self, spec: &TotalSpec) -> bool {
        (&self.name, self.is_mean) == (&spec.name, spec.is_mean)
            && self.sub_units.iter().map(|sub_unit| &sub_unit.spec).eq(&spec.sub_units)
    }

    fn compute(&self, now: Now) -> Value {
        let (mut sum, mut magnitude, mut weights) = (0.0, 0.0, 0.0);
        let (mut any_live, mut any_missing, mut any_old) = (false, false, false);
        for sub_unit in &self.sub_units {
            let (share, weight) = (sub_unit.share(now), sub_unit.spec.weight);
            any_live |= matches!(share, Share::Live(_));
            any_old |= matches!(share, Share::Held(good) if good.is_old(now));
            let Some(value) = share.value() else {
                any_missing = true;
                continue;
            };
            sum += value * weight;
            magnitude += value.abs() * weight;
            weights += weight;
        }
        let divisor = if self.is_mean && weights > 0.0 { weights } else { 1.0 };
        let number = tidy(sum / divisor, magnitude / divisor);
        let reason = [
            (!number.is_finite(), Reason::NotANumber),
            (!any_live, Reason::AllMembersFailed),
            (any_missing, Reason::MemberWithoutValue),
            (any_old, Reason::OldHeldValue),
        ]
        .into_iter()
        .find_map(|(applies, reason)| applies.then_some(reason));
        Value::new(if number.is_finite() { number } else { 0.0 }, reason)
    }
}

impl Database {
    /// A reader that takes its samples right after this gets totals that agree with their sub-units.
    pub fn recalculate_totals(&mut self, now: Now) {
        let mut totals = std::mem::take(&mut self.totals);
        for (slot, total) in (0..).zip(&mut totals) {
            let Some(total) = total else { continue };
            let mut expires = None;
            for sub_unit in &mut total.sub_units {
                if let Some((point, station)) = self.point(sub_unit.spec.point) {
                    expires = expires.max(sub_unit.follow(now, point, station));
                }
            }
            let (before, value) = (total.state.value, total.compute(now));
            total.state = State { value, as_of: Some(now.instant), expires, ..State::NEVER_READ };
            if value != before {
                self.stream.push(restated(now, PointId::Total(slot), Kind::Analogue, &total.state));
            }
        }
        self.totals = totals;
    }

    /// As it was last calculated, unless every sub-unit has failed since (N10).
    pub(super) fn total_state(&self, now: Instant, total: &Total) -> State {
        if total.state.expires.is_none_or(|expires| now < expires) {
            return total.state;
        }
        let expires = total
            .sub_units
            .iter()
            .filter_map(|sub_unit| self.state(now, sub_unit.spec.point).proved_until())
            .max();
        let value = total.state.value.flagged(expires.is_none().then_some(Reason::AllMembersFailed));
        State { value, expires, ..total.state }
    }

    pub(super) fn sub_units(&self) -> impl Iterator<Item = &SubUnit> {
        self.totals.iter().flatten().flat_map(|total| &total.sub_units)
    }
}

pub(super) fn sub_units_mut(totals: &mut [Option<Total>]) -> impl Iterator<Item = &mut SubUnit> {
    totals.iter_mut().flatten().flat_map(|total| &mut total.sub_units)
}
