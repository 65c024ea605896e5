//! Whether MP Config Version has risen.

use std::cmp::Ordering;

use serde::Serialize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum VersionStep {
    Rose,
    Same,
    Fell,
    /// One is missing or is no number, or the order depends on the reader.
    Unknown,
}

impl VersionStep {
    pub fn between(old: Option<&str>, new: Option<&str>) -> Self {
        match old.zip(new).and_then(|(old, new)| order(old, new)) {
            Some(Ordering::Less) => Self::Rose,
            Some(Ordering::Equal) => Self::Same,
            Some(Ordering::Greater) => Self::Fell,
            None => Self::Unknown,
        }
    }

    /// A fall is wrong even with no change, since the next rise could then reuse a number.
    pub fn is_enough(self, has_changes: bool) -> bool {
        self == Self::Rose || self != Self::Fell && !has_changes
    }
}

fn order(old: &str, new: &str) -> Option<Ordering> {
    if old == new {
        return Some(Ordering::Equal);
    }
    let [old, new] = [old, new].map(|version| version.trim_start_matches(['v', 'V', ' ']));
    let by_parts = parts(old)?.cmp(&parts(new)?);
    // 1.10 follows 1.9 as a release, but comes before it as a decimal, which is how a spreadsheet takes it.
    match (old.parse::<f64>(), new.parse::<f64>()) {
        (Ok(old), Ok(new)) if old.total_cmp(&new) != by_parts => None,
        _ => Some(by_parts),
    }
}

fn parts(version: &str) -> Option<Vec<u64>> {
    let mut parts: Vec<u64> = version.split('.').map(|part| part.parse().ok()).collect::<Option<_>>()?;
    while parts.pop_if(|part| *part == 0).is_some() {}
    Some(parts)
}
