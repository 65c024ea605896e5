//! Members' last good values, carried through reloads and restarts (N9, D8).

use std::collections::HashMap;

use super::overrides::name_key;
use super::point::Point;
use super::station::Station;
use super::total::LastGood;
use super::{Meter, Origin, Override, Source};
use crate::host::clock::{Now, Timestamp, millis};

/// Values of members that the site does not have at present.
const MAX_SPARE: usize = 250_000;
/// What setting a clock right may move it back by, without showing that it was wrong before.
const CLOCK_SLACK_MS: i64 = 10_000;

/// A member's last good value, as it is kept between runs.
#[derive(Clone, Debug, PartialEq)]
pub struct KeptValue {
    /// The member's name, where it is read and how it is converted. A change of any of them voids the value.
    pub key: String,
    pub value: f64,
    pub time: Timestamp,
}

impl Meter {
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

    /// The members' last good values that have changed since the last call.
    pub fn take_values_to_keep(&mut self) -> Vec<KeptValue> {
        let changed = |member: &mut Point| {
            let LastGood { value, time, .. } = member.last_good?;
            member.kept_time.replace(time).is_none_or(|kept| kept != time).then_some(())?;
            Some(KeptValue { key: key(member, &self.stations)?, value, time })
        };
        self.table.points.iter_mut().filter(|point| point.is_member).filter_map(changed).collect()
    }

    /// Before a reload.
    pub(super) fn collect_held(&self) -> HashMap<String, LastGood> {
        let members = self.table.points.iter().filter(|point| point.is_member);
        members.filter_map(|member| Some((key(member, &self.stations)?, member.last_good?))).collect()
    }

    /// Gives each member its value from before the reload, or else a spare one. What is left is kept, since the
    /// reload may be a mistake that is soon undone.
    pub(super) fn hand_out_held(&mut self, now: Now, mut before: HashMap<String, LastGood>) {
        if before.is_empty() && self.spare.is_empty() {
            return;
        }
        let mut used = Vec::new();
        for member in self.table.points.iter_mut().filter(|point| point.is_member) {
            let Some(key) = key(member, &self.stations) else { continue };
            // Nobody has watched a spare value's member meanwhile, just as if the bridge had been stopped.
            let restored = Some((now.instant, self.restored_value_max_age));
            let spare = self.spare.get(&key).map(|&good| LastGood { restored, ..good });
            let found =
                before.get(&key).copied().or(spare).filter(|good| member.spec.range.contains(good.value));
            member.last_good = member.last_good.or(found);
            used.extend(member.last_good.map(|_| key));
        }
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

/// Stored, so its spelling must never change.
fn key(member: &Point, stations: &[Station]) -> Option<String> {
    let Origin::Source(Source { address, scale, offset, invert, .. }) = &member.spec.origin else {
        return None;
    };
    let (name, station) = (name_key(&member.spec.name), &stations.get(member.station?)?.spec.identity);
    let scale =
        scale.map_or_else(|| format!("default {}", member.spec.range.scale()), |scale| scale.to_string());
    Some(format!("{name} = {}({station}:{address} * {scale} + {offset})", if *invert { "-" } else { "" }))
}
