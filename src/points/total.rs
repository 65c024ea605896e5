//! Totals of aggregated units (N8 to N10, D8).

use std::time::{Duration, Instant};

use super::point::Point;
use super::value::{Value, tidy};
use super::{Origin, Reason};
use crate::host::clock::{Now, Timestamp};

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
    /// None if it is outside the member's range.
    pub value: Option<f64>,
    pub expires: Option<Timestamp>,
}

/// What a member gives to its total.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Share {
    Live(f64),
    Overridden(f64),
    Held(LastGood),
    Nothing,
}

impl Share {
    pub fn of(member: &Point, now: Now) -> Self {
        let in_force = |manual: &Manual| manual.expires.is_none_or(|expires| now.wall < expires);
        match (
            member.sample.value.reason,
            member.overridden.as_deref().copied().filter(in_force),
            member.last_good,
        ) {
            (None, _, _) => Self::Live(member.sample.value.number),
            (_, Some(manual), _) => manual.value.map_or(Self::Nothing, Self::Overridden),
            (_, _, Some(good)) => Self::Held(good),
            _ => Self::Nothing,
        }
    }

    pub fn value(self) -> Option<f64> {
        match self {
            Self::Live(value) | Self::Overridden(value) | Self::Held(LastGood { value, .. }) => Some(value),
            Self::Nothing => None,
        }
    }
}

/// The members of a total with their weights. `list` is the point list that it stands in.
pub(super) fn members<'a>(total: &'a Point, list: &'a [Point]) -> impl Iterator<Item = (&'a Point, f64)> {
    total.spec.origin.members().filter_map(|(place, weight)| Some((list.get(place)?, weight)))
}

/// Works from the members' samples, so a total agrees with the members that are sent beside it.
pub(super) fn compute(total: &Point, list: &[Point], now: Now) -> Value {
    let (mut sum, mut magnitude, mut weights) = (0.0, 0.0, 0.0);
    let (mut any_live, mut any_missing, mut any_old) = (false, false, false);
    for (member, weight) in members(total, list) {
        let share = Share::of(member, now);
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
    let is_mean = matches!(total.spec.origin, Origin::WeightedMean(_));
    let divisor = if is_mean && weights > 0.0 { weights } else { 1.0 };
    let number = tidy(sum / divisor, magnitude / divisor);
    let reason = [
        (!number.is_finite(), Reason::NotANumber),
        (!any_live, Reason::AllMembersFailed),
        (any_missing, Reason::MemberWithoutValue),
        (any_old, Reason::OldHeldValue),
    ]
    .into_iter()
    .find_map(|(applies, reason)| applies.then_some(reason));
    Value::within(if number.is_finite() { number } else { 0.0 }, &total.spec).flagged(reason)
}
