//! The operator's values for failed members (N9).

use serde::{Deserialize, Serialize};

use super::Meter;
use super::total::Manual;
use crate::host::clock::{Now, Timestamp};

/// The operator's value for a member of a total, used only while that member has failed.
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
    #[error("that point is not a member of a total, and only a member can be overridden")]
    NotAMember,
    #[error("the value must be within the member's Display Min and Display Max, {min} to {max}")]
    OutOfRange { min: f64, max: f64 },
}

/// Names are the same in any letter case and spacing, as they are in the CSV.
pub fn name_key(name: &str) -> String {
    name.split_whitespace().collect::<Vec<_>>().join(" ").to_uppercase()
}

impl Meter {
    /// Gives the override under the name as the CSV spells it. It counts in every list that has the member.
    pub fn set_override(&mut self, now: Now, mut new: Override) -> Result<Override, OverrideError> {
        let key = name_key(&new.name);
        let named: Vec<_> =
            self.table.points.iter().filter(|point| name_key(&point.spec.name) == key).collect();
        let mut refusal =
            Some(if named.is_empty() { OverrideError::UnknownName } else { OverrideError::NotAMember });
        for member in named.into_iter().filter(|point| point.is_member) {
            let range = member.spec.range;
            if !range.contains(new.value) {
                return Err(OverrideError::OutOfRange { min: range.min(), max: range.max() });
            }
            (new.name, refusal) = (member.spec.name.clone(), None);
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
        for member in self.table.points.iter_mut().filter(|point| point.is_member) {
            let found =
                (!self.overrides.is_empty()).then(|| self.overrides.get(&name_key(&member.spec.name)));
            // A reload can narrow the range. The value that the operator replaced must not come back for that.
            member.overridden = found.flatten().map(|manual| {
                Box::new(Manual {
                    value: Some(manual.value).filter(|&value| member.spec.range.contains(value)),
                    expires: manual.expires,
                })
            });
        }
        self.table.sample_totals(now, false);
    }
}
