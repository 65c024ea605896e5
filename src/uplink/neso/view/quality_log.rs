//! Changes of quality for the log, gathered for a second so that a failed outstation is one line and not hundreds.

use tracing::{info, warn};

use super::row::Row;
use crate::points::{Quality, Reason};

const MAX_NAMED: usize = 3;

#[derive(Debug, PartialEq)]
pub(super) struct Group {
    pub reason: Option<Reason>,
    pub count: usize,
    pub names: Vec<String>,
}

#[derive(Debug, Default)]
pub(super) struct QualityLog {
    /// The one that was last added to comes last, so that a brief flag ends with its recovery.
    pub groups: Vec<Group>,
}

impl QualityLog {
    #[inline]
    pub fn note(&mut self, row: &mut Row) {
        let reason = row.sample.value.reason;
        if std::mem::replace(&mut row.logged, reason) == reason {
            return;
        }
        let earlier = self.groups.extract_if(.., |group| group.reason == reason).next();
        let mut group = earlier.unwrap_or(Group { reason, count: 0, names: Vec::new() });
        if !group.names.contains(&row.name) {
            group.count += 1;
            group.names.extend((group.count <= MAX_NAMED).then(|| row.name.clone()));
        }
        self.groups.push(group);
    }

    /// The log limits its lines by their subject, so one restless point hides no other.
    pub fn write(&mut self) {
        for Group { reason, count, names } in self.groups.drain(..) {
            let (subject, points) = (names.join(", "), count);
            match reason.map(|reason| (reason.quality(), reason)) {
                None => info!(subject, points, "quality is now Good"),
                Some((Quality::Invalid, reason)) => warn!(subject, points, %reason, "quality is now Invalid"),
                Some((_, reason)) => warn!(subject, points, %reason, "quality is now Suspect"),
            }
        }
    }
}
