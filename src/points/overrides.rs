//! The operator's values for failed sub-units (N9).

use serde::{Deserialize, Serialize};

use super::total::{Manual, sub_units_mut};
use super::{Database, SubUnitSpec};
use crate::host::clock::{Now, Timestamp};

/// The operator's value for a sub-unit of a total, used only while that sub-unit has failed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Override {
    pub name: String,
    pub value: f64,
    pub set: Timestamp,
    pub expires: Option<Timestamp>,
    pub reason: Option<String>,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum OverrideError {
    #[error("no point has that name")]
    UnknownName,
    #[error("that point is not a sub-unit of a total, and only a sub-unit can be overridden")]
    NotASubUnit,
    #[error("the value must be within the sub-unit's Display Min and Display Max, {min} to {max}")]
    OutOfRange { min: f64, max: f64 },
}

/// Names are the same in any letter case and spacing, as they are in the CSV.
pub fn name_key(name: &str) -> String {
    name.split_whitespace().collect::<Vec<_>>().join(" ").to_uppercase()
}

impl Database {
    /// Gives the override under the name as the CSV spells it. It counts in every list that has the sub-unit.
    pub fn set_override(&mut self, now: Now, mut new: Override) -> Result<Override, OverrideError> {
        let key = name_key(&new.name);
        let mut refusal = Some(OverrideError::UnknownName);
        for SubUnitSpec { name, range, .. } in self.sub_units().map(|sub_unit| &sub_unit.spec) {
            if name_key(name) != key {
                continue;
            }
            if !range.contains(new.value) {
                return Err(OverrideError::OutOfRange { min: range.min(), max: range.max() });
            }
            (new.name, refusal) = (name.clone(), None);
        }
        refusal.map_or(Ok(()), Err)?;
        // Adding 0 turns -0 into 0.
        new.value += 0.0;
        self.overrides.insert(key, new.clone());
        self.apply_overrides(now);
        Ok(new)
    }

    pub fn clear_override(&mut self, now: Now, name: &str) -> Option<Override> {
        let cleared = self.overrides.remove(&name_key(name))?;
        self.apply_overrides(now);
        Some(cleared)
    }

    /// Forgets the overrides that have expired, which already count for nothing.
    pub fn take_expired_overrides(&mut self, now: Now) -> Vec<Override> {
        let is_over = |_: &String, manual: &mut Override| manual.expires.is_some_and(|at| at <= now.wall);
        let expired: Vec<_> = self.overrides.extract_if(.., is_over).map(|(_, manual)| manual).collect();
        if !expired.is_empty() {
            self.apply_overrides(now);
        }
        expired
    }

    pub(super) fn apply_overrides(&mut self, now: Now) {
        for sub_unit in sub_units_mut(&mut self.totals) {
            let found =
                (!self.overrides.is_empty()).then(|| self.overrides.get(&name_key(&sub_unit.spec.name)));
            // A reload can narrow the range. The value that the operator replaced must not come back for that.
            sub_unit.manual = found.flatten().map(|manual| {
                Box::new(Manual {
                    value: Some(manual.value).filter(|&value| sub_unit.spec.range.contains(value)),
                    expires: manual.expires,
                })
            });
        }
        self.recalculate_totals(now);
    }
}
