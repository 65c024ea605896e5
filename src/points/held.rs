//! Sub-units' last good values, carried through reloads and restarts (N9, D8).

use std::collections::HashMap;

use super::total::{LastGood, SubUnit, sub_units_mut};
use super::{Conversion, Database, Override, name_key};
use crate::host::clock::{Now, Timestamp, millis};

/// Values of sub-units that the site does not have at present.
const MAX_SPARE: usize = 250_000;
/// What setting a clock right may move it back by, without showing that it was wrong before.
const CLOCK_SLACK_MS: i64 = 10_000;

/// A sub-unit's last good value, as it is kept between runs.
#[derive(Clone, Debug, PartialEq)]
pub struct KeptValue {
    /// The sub-unit's name, where it is read and how it is converted. A change of any of them voids the value.
    pub key: String,
    pub value: f64,
    pub time: Timestamp,
}

impl Database {
    /// Takes what an earlier run left. Anything newer stands.
    pub fn restore(&mut self, now: Now, overrides: Vec<Override>, values: Vec<KeptValue>) {
        for manual in overrides {
            self.overrides.entry(name_key(&manual.name)).or_insert(manual);
        }
        for KeptValue { key, value, time } in values {
            self.spare.entry(key).or_insert(LastGood { value, time, restored: None });
        }
        self.hand_out_held(now, HashMap::new());
        self.apply_overrides(now);
    }

    /// The last good values that have changed since the last call.
    pub fn take_values_to_keep(&mut self) -> Vec<KeptValue> {
        let mut totals = std::mem::take(&mut self.totals);
        let changed = |sub_unit: &mut SubUnit| {
            let LastGood { value, time, .. } = sub_unit.last_good?;
            sub_unit.kept_time.replace(time).is_none_or(|kept| kept != time).then_some(())?;
            Some(KeptValue { key: self.key_of(sub_unit)?, value, time })
        };
        let values = sub_units_mut(&mut totals).filter_map(changed).collect();
        self.totals = totals;
        values
    }

    /// Before a reload.
    pub(super) fn collect_held(&self) -> HashMap<String, LastGood> {
        self.sub_units().filter_map(|sub_unit| Some((self.key_of(sub_unit)?, sub_unit.last_good?))).collect()
    }

    /// Gives each sub-unit its value from before the reload, or else a spare one. What is left is kept, since the
    /// reload may be a mistake that is soon undone.
    pub(super) fn hand_out_held(&mut self, now: Now, mut before: HashMap<String, LastGood>) {
        if before.is_empty() && self.spare.is_empty() {
            return;
        }
        let (mut totals, mut used) = (std::mem::take(&mut self.totals), Vec::new());
        for sub_unit in sub_units_mut(&mut totals) {
            let Some(key) = self.key_of(sub_unit) else { continue };
            // Nobody has watched a spare value's sub-unit meanwhile, just as if the bridge had been stopped.
            let restored = Some((now.instant, self.restored_value_max_age));
            let spare = self.spare.get(&key).map(|&good| LastGood { restored, ..good });
            let found =
                before.get(&key).copied().or(spare).filter(|good| sub_unit.spec.range.contains(good.value));
            sub_unit.last_good = sub_unit.last_good.or(found);
            used.extend(sub_unit.last_good.map(|_| key));
        }
        self.totals = totals;
        for key in used {
            self.spare.remove(&key);
            before.remove(&key);
        }
        if self.spare.len() + before.len() > MAX_SPARE {
            self.spare.clear();
        }
        self.spare.extend(before);
        self.spare.shrink_to_fit();
    }

    /// Stored, so its spelling must never change.
    fn key_of(&self, sub_unit: &SubUnit) -> Option<String> {
        let (point, station) = self.point(sub_unit.spec.point)?;
        let Conversion { scale, count_scale, offset, invert, .. } = point.conversion;
        let (name, station, address) = (name_key(&sub_unit.spec.name), &station.spec.identity, point.key);
        let scale = scale.map_or_else(|| format!("default {count_scale}"), |scale| scale.to_string());
        let named = point.conversion.raw_type.map(|named| format!("/{}", named.name())).unwrap_or_default();
        Some(format!(
            "{name} = {}({station}:{address}{named} * {scale} + {offset})",
            if invert { "-" } else { "" }
        ))
    }
}

impl LastGood {
    /// Whether it was already too old when it was restored. That is judged by the wall clock as it is now, since a
    /// host may have started before its clock was set. A time in the future leaves the age unknown.
    pub(super) fn is_old(self, now: Now) -> bool {
        self.restored.is_some_and(|(restored, max_age)| {
            let age = (now.wall - (now.instant - restored)).millis_since(self.time);
            !(-CLOCK_SLACK_MS..=millis(max_age)).contains(&age)
        })
    }
}
