//! What passes between metering and the store.

use std::collections::BTreeSet;

use tracing::{info, warn};

use super::{Service, uplink_record};
use crate::host::boot;
use crate::points::OverrideState;
use crate::record::stability::Record;
use crate::record::store::Restored;

impl Service {
    pub(super) fn restore(&mut self, Restored { overrides, values, connections }: Restored) {
        for (uplink, earlier) in connections {
            self.hub.link(&uplink).borrow_mut().history.restore(earlier);
        }
        for manual in &overrides {
            info!(subject = manual.name, value = manual.value, audit = true, "override restored");
        }
        self.auditing_overrides(|service| {
            service.with_database(|now, database| database.restore(now, overrides, values))
        });
        self.keep();
    }

    /// Logs each override that `change` leaves without a use, or gives one again.
    pub(super) fn auditing_overrides(&mut self, change: impl FnOnce(&mut Self)) {
        let unusable = |service: &Self| -> BTreeSet<String> {
            let statuses = service.with_database(|now, database| database.override_statuses(now)).into_iter();
            statuses
                .filter(|status| status.state == OverrideState::Unusable)
                .map(|status| status.setting.name)
                .collect()
        };
        let before = unusable(self);
        change(self);
        let after = unusable(self);
        for subject in after.difference(&before) {
            warn!(
                subject,
                audit = true,
                "override is unusable: the sub-unit has gone, or its range is too narrow. Set or clear it"
            );
        }
        for subject in before.difference(&after) {
            warn!(subject, audit = true, "override counts again");
        }
    }

    /// The heartbeat from which a crash is counted (D16).
    pub(super) fn keep_connections(&self) {
        let (now, mut changed) = (boot::moment(), Vec::new());
        self.hub.for_each_link(|uplink, link| {
            link.history.heartbeat(&now);
            changed.extend(
                link.history.take_unsaved().into_iter().map(|connection| (uplink.to_owned(), connection)),
            );
        });
        if !changed.is_empty() {
            self.store.save_connections(changed);
        }
    }

    pub(super) fn stability(&self) -> Record {
        let (now, mut uplinks) = (boot::moment(), Vec::new());
        self.hub.for_each_link(|name, link| {
            uplinks.push(uplink_record(Some(&self.site), name, &link.history, &now));
        });
        Record { uplinks, is_unread: self.restoring.is_some(), store_problem: self.store.status().problem }
    }

    pub(super) fn keep(&self) {
        self.keep_connections();
        let (expired, values) = self.with_database(|now, database| {
            (database.take_expired_overrides(now), database.take_values_to_keep())
        });
        for manual in expired {
            info!(subject = manual.name, value = manual.value, audit = true, "override expired");
            drop(self.store.save_override(&manual.name, None));
        }
        if !values.is_empty() {
            self.store.save_values(values);
        }
    }
}
