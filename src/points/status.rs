//! Totals, overrides and unmapped addresses as `status` shows them.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use super::total::{Share, SubUnit};
use super::{Conversion, Database, Override, PointId, Raw, StationId, SubUnitSpec, name_key};
use crate::host::clock::{Now, Timestamp};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RawStatus {
    #[serde(rename = "type")]
    pub type_name: String,
    /// None for NaN and infinity.
    pub value: Option<f64>,
}

impl From<Raw> for RawStatus {
    fn from(raw: Raw) -> Self {
        let value: f64 = match raw {
            Raw::Single(on) => on.into(),
            Raw::Double(state) => state.into(),
            Raw::Step(position) => position.into(),
            Raw::Scaled(count) => count.into(),
            Raw::Normalised(count) => count.into(),
            Raw::Float(value) => super::value::widen(value),
            Raw::Counter(count) => count.into(),
            Raw::Bits { bits, .. } => bits.into(),
        };
        Self { type_name: raw.raw_type().name().into(), value: Some(value).filter(|value| value.is_finite()) }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Unmapped {
    pub address: u32,
    pub raw: RawStatus,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TotalStatus {
    pub name: String,
    /// Of its sub-units too. The database does not know them, and leaves this empty.
    #[serde(default)]
    pub units: String,
    pub members: usize,
    /// The sub-units that have failed.
    pub holding: Vec<HeldSubUnit>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct HeldSubUnit {
    pub name: String,
    pub using: StandIn,
    pub value: Option<f64>,
    /// Of the last good value.
    pub time: Option<Timestamp>,
}

/// What a total uses for a failed sub-unit.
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
    /// The site has changed: it has no such sub-unit, or the value is outside the sub-unit's range.
    Unusable,
    /// The sub-unit is Good, so its own value counts.
    Standby,
    InUse,
}

impl Database {
    /// None for a point that is not a total.
    pub fn total_status(&self, now: Now, id: PointId) -> Option<TotalStatus> {
        let total = self.total(id)?;
        let held = |sub_unit: &SubUnit| {
            let share = sub_unit.share(now);
            let (using, time) = match share {
                Share::Live(_) => return None,
                Share::Overridden(_) => (StandIn::Override, None),
                Share::Held(good) => (StandIn::LastGood, Some(good.time)),
                Share::Nothing => (StandIn::Nothing, None),
            };
            Some(HeldSubUnit { name: sub_unit.spec.name.clone(), using, value: share.value(), time })
        };
        let holding = total.sub_units.iter().filter_map(held).collect();
        Some(TotalStatus {
            units: String::new(),
            name: total.name.clone(),
            members: total.sub_units.len(),
            holding,
        })
    }

    pub fn override_statuses(&self, now: Now) -> Vec<OverrideStatus> {
        let mut states = HashMap::new();
        let is_usable =
            |sub_unit: &&SubUnit| sub_unit.manual.as_ref().is_some_and(|manual| manual.value.is_some());
        for sub_unit in self.sub_units().filter(is_usable) {
            let is_used = matches!(sub_unit.share(now), Share::Overridden(_));
            let state = states.entry(name_key(&sub_unit.spec.name)).or_insert(OverrideState::Standby);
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

    /// As `station:key` or `station:key.bit`. None for a total.
    pub fn source_of(&self, id: PointId) -> Option<String> {
        let (point, station) = self.point(id)?;
        let bit = point.conversion.bit.map(|bit| format!(".{bit}")).unwrap_or_default();
        let named = point.conversion.raw_type.map(|named| format!("/{}", named.name())).unwrap_or_default();
        Some(format!("{}:{}{named}{bit}", station.spec.name, point.key))
    }

    pub fn conversion_of(&self, id: PointId) -> Option<Conversion> {
        self.point(id).map(|(point, _)| point.conversion)
    }

    pub fn sub_units_of(&self, id: PointId) -> impl Iterator<Item = &SubUnitSpec> {
        self.total(id).into_iter().flat_map(|total| &total.sub_units).map(|sub_unit| &sub_unit.spec)
    }

    pub fn unmapped(&self, id: StationId) -> Vec<Unmapped> {
        let unmapped = self.stations.get(id.0).into_iter().flat_map(|station| &station.unmapped);
        unmapped.map(|(&address, &raw)| Unmapped { address, raw: raw.into() }).collect()
    }

    pub fn sub_unit_names(&self) -> impl Iterator<Item = &str> {
        self.sub_units().map(|sub_unit| sub_unit.spec.name.as_str())
    }
}
