//! The operator's values for failed members, and the last good values that outlive a restart (N9, D8).

use std::collections::HashMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::total::{LastGood, Manual};
use super::{Meter, Origin, Source};
use crate::clock::{Now, Timestamp, millis};

/// The operator's value for a member of a total, used only while that member has failed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Override {
    pub name: String,
    pub value: f64,
    pub set: Timestamp,
    pub expires: Option<Timestamp>,
    pub reason: Option<String>,
}

/// A member's last good value, as it is kept between runs.
#[derive(Clone, Debug, PartialEq)]
pub struct KeptValue {
    /// As `name_key` gives it.
    pub name: String,
    /// Where it was read and how it was converted. A value is not restored to a member that is now read otherwise.
    pub source: String,
    pub value: f64,
    pub time: Timestamp,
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

    /// Takes what an earlier run left. Anything newer stands. A value older than `old_after` makes its total Suspect.
    pub fn restore(&mut self, now: Now, overrides: Vec<Override>, values: &[KeptValue], old_after: Duration) {
        for manual in overrides {
            self.overrides.entry(name_key(&manual.name)).or_insert(manual);
        }
        let kept: HashMap<_, _> = values.iter().map(|kept| (kept.name.as_str(), kept)).collect();
        for member in
            self.table.points.iter_mut().filter(|point| point.is_member && point.last_good.is_none())
        {
            let (Origin::Source(source), range) = (&member.spec.origin, member.spec.range) else { continue };
            member.last_good = kept
                .get(name_key(&member.spec.name).as_str())
                .filter(|kept| kept.source == describe(source, range.scale()))
                .filter(|kept| range.contains(kept.value))
                .map(|&&KeptValue { value, time, .. }| {
                    // A time in the future shows that a clock was wrong, so the age is unknown.
                    let old = !(0..=millis(old_after)).contains(&now.wall.millis_since(time));
                    LastGood { value, time, old }
                });
            member.kept_time = member.last_good.map(|good| good.time);
        }
        self.apply_overrides(now);
    }

    /// The members' last good values that have changed since the last call.
    pub fn take_values_to_keep(&mut self) -> Vec<KeptValue> {
        let members = self.table.points.iter_mut().filter(|point| point.is_member);
        members
            .filter_map(|member| {
                let (Origin::Source(source), Some(LastGood { value, time, .. })) =
                    (&member.spec.origin, member.last_good)
                else {
                    return None;
                };
                (member.kept_time.replace(time) != Some(time)).then(|| KeptValue {
                    name: name_key(&member.spec.name),
                    source: describe(source, member.spec.range.scale()),
                    value,
                    time,
                })
            })
            .collect()
    }

    pub(super) fn apply_overrides(&mut self, now: Now) {
        for member in self.table.points.iter_mut().filter(|point| point.is_member) {
            let found =
                (!self.overrides.is_empty()).then(|| self.overrides.get(&name_key(&member.spec.name)));
            // A reload can narrow the range that it was checked against.
            let range = member.spec.range;
            member.overridden = (found.flatten().filter(|manual| range.contains(manual.value)))
                .map(|manual| Manual { value: manual.value, expires: manual.expires });
        }
        self.table.sample_totals(now, false);
    }
}

/// Stored, so its spelling must never change.
fn describe(source: &Source, display_scale: f64) -> String {
    let Source { offset, invert, .. } = source;
    let (scale, sign) = (source.scale.unwrap_or(display_scale), if *invert { "-" } else { "" });
    format!("{sign}({source} * {scale} + {offset})")
}
