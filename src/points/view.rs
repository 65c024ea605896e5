//! The point table as `status` shows it.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use super::overrides::name_key;
use super::point::Point;
use super::total::{self, Share};
use super::{Kind, Meter, Origin, Override, Quality, Raw, Reason, StationId};
use crate::host::clock::{Now, Timestamp};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PointStatus {
    pub name: String,
    /// None for a member that is never sent.
    pub address: Option<u32>,
    pub kind: Kind,
    /// `outstation:IOA` or `total`.
    pub source: String,
    /// None until it is read, and for a total.
    pub raw: Option<RawStatus>,
    /// What the uplinks send. A binary is 0 for open and 1 for closed.
    pub value: f64,
    pub units: String,
    pub quality: Quality,
    pub reason: Option<Reason>,
    /// The reason in words.
    pub explanation: Option<String>,
    /// Since the value was last known to be the present one. None if it never was.
    pub age_ms: Option<i64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RawStatus {
    #[serde(rename = "type")]
    pub type_name: String,
    /// None for NaN and infinity.
    pub value: Option<f64>,
}

impl From<Raw> for RawStatus {
    fn from(raw: Raw) -> Self {
        let (type_name, value) = match raw {
            Raw::Single(on) => ("single", on.into()),
            Raw::Double(state) => ("double", state.into()),
            Raw::Step(position) => ("step", position.into()),
            Raw::Scaled(count) => ("scaled", count.into()),
            Raw::Normalised(count) => ("normalised", count.into()),
            Raw::Float(value) => ("float", super::value::widen(value)),
            Raw::Counter(count) => ("counter", count.into()),
            Raw::Bits { bits, .. } => ("bits", bits.into()),
        };
        Self { type_name: type_name.into(), value: Some(value).filter(|value| value.is_finite()) }
    }
}

/// Of the points that are sent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct QualityCounts {
    pub good: usize,
    pub suspect: usize,
    pub invalid: usize,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Unmapped {
    pub address: u32,
    pub raw: RawStatus,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TotalStatus {
    pub name: String,
    pub members: usize,
    /// The members that have failed.
    pub holding: Vec<HeldMember>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct HeldMember {
    pub name: String,
    pub using: StandIn,
    pub value: Option<f64>,
    /// Of the last good value.
    pub time: Option<Timestamp>,
}

/// What a total uses for a failed member.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum StandIn {
    Override,
    LastGood,
    Nothing,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct OverrideStatus {
    #[serde(flatten)]
    pub setting: Override,
    pub state: OverrideState,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum OverrideState {
    /// The site has changed: it has no such member, or the value is outside the member's range.
    Unusable,
    /// The member is Good, so its own value counts.
    Standby,
    InUse,
}

impl Meter {
    /// The points of one of the plan's lists, in its order. Units are left for the caller, who has the CSV.
    pub fn point_statuses(&self, now: Now, list: usize) -> Vec<PointStatus> {
        let status = |point: &Point| {
            let value = point.sample.value;
            let station = point.station.and_then(|station| self.stations.get(station));
            let known = station.map_or(point.sample.time, |station| point.last_known(station));
            PointStatus {
                name: point.spec.name.clone(),
                address: point.spec.address,
                kind: point.spec.kind,
                source: match &point.spec.origin {
                    Origin::Source(source) => source.to_string(),
                    Origin::Sum(_) | Origin::WeightedMean(_) => "total".into(),
                },
                raw: point.read.map(|(reading, _)| reading.raw.into()),
                value: value.number,
                units: String::new(),
                quality: value.quality(),
                reason: value.reason,
                explanation: value.reason.map(|reason| reason.to_string()),
                age_ms: known.map(|time| now.wall.millis_since(time).max(0)),
            }
        };
        self.table.list(list).iter().map(status).collect()
    }

    pub fn total_statuses(&self, now: Now, list: usize) -> Vec<TotalStatus> {
        let points = self.table.list(list);
        let held = |(member, _): (&Point, f64)| {
            let share = Share::of(member, now);
            let (using, time) = match share {
                Share::Live(_) => return None,
                Share::Overridden(_) => (StandIn::Override, None),
                Share::Held(good) => (StandIn::LastGood, Some(good.time)),
                Share::Nothing => (StandIn::Nothing, None),
            };
            Some(HeldMember { name: member.spec.name.clone(), using, value: share.value(), time })
        };
        let status = |total: &Point| TotalStatus {
            name: total.spec.name.clone(),
            members: total::members(total, points).count(),
            holding: total::members(total, points).filter_map(held).collect(),
        };
        points.iter().filter(|point| point.is_total()).map(status).collect()
    }

    pub fn override_statuses(&self, now: Now) -> Vec<OverrideStatus> {
        let mut states = HashMap::new();
        for member in self
            .table
            .points
            .iter()
            .filter(|point| point.overridden.as_ref().is_some_and(|manual| manual.value.is_some()))
        {
            let is_used = matches!(Share::of(member, now), Share::Overridden(_));
            let state = states.entry(name_key(&member.spec.name)).or_insert(OverrideState::Standby);
            *state = if is_used { OverrideState::InUse } else { *state };
        }
        let in_force =
            self.overrides.iter().filter(|(_, manual)| manual.expires.is_none_or(|at| now.wall < at));
        in_force
            .map(|(key, manual)| OverrideStatus {
                setting: manual.clone(),
                state: states.get(key).copied().unwrap_or(OverrideState::Unusable),
            })
            .collect()
    }

    pub fn quality_counts(&self, list: usize) -> QualityCounts {
        let mut counts = QualityCounts::default();
        for point in self.table.list(list).iter().filter(|point| point.spec.address.is_some()) {
            *match point.sample.value.quality() {
                Quality::Good => &mut counts.good,
                Quality::Suspect => &mut counts.suspect,
                Quality::Invalid => &mut counts.invalid,
            } += 1;
        }
        counts
    }

    /// How many values an uplink has taken, and how many were replaced while they waited for it.
    pub fn sent_and_replaced(&self, uplink: &str) -> (u64, u64) {
        let mailbox = self.table.mailboxes.iter().find(|mailbox| mailbox.name == uplink);
        mailbox.map(|mailbox| (mailbox.sent, mailbox.replaced)).unwrap_or_default()
    }

    pub fn unmapped(&self, id: StationId) -> Vec<Unmapped> {
        let unmapped = self.stations.get(id.0).into_iter().flat_map(|station| &station.unmapped);
        unmapped.map(|(&address, &raw)| Unmapped { address, raw: raw.into() }).collect()
    }

    /// Whether a point waits for its first reading from this station.
    pub fn has_unread_points(&self, id: StationId) -> bool {
        let mut places = self.stations.get(id.0).into_iter().flat_map(|station| station.places());
        places.any(|place| self.table.points.get(place).is_some_and(|point| point.read.is_none()))
    }

    pub fn member_names(&self) -> impl Iterator<Item = &str> {
        self.table.points.iter().filter(|point| point.is_member).map(|point| point.spec.name.as_str())
    }
}
