//! What passes between metering and the store.

use tracing::info;

use super::Service;
use crate::clock::Now;
use crate::store::Restored;

impl Service {
    pub(super) fn restore(&self, Restored { overrides, values }: Restored) {
        for manual in &overrides {
            info!(subject = manual.name, value = manual.value, audit = true, "override restored");
        }
        self.hub
            .with(|meter| meter.restore(Now::read(), overrides, &values, self.site.restored_value_max_age));
        self.keep();
    }

    pub(super) fn keep(&self) {
        let (expired, values) =
            self.hub.with(|meter| (meter.take_expired_overrides(Now::read()), meter.take_values_to_keep()));
        for manual in expired {
            info!(subject = manual.name, value = manual.value, audit = true, "override expired");
            drop(self.store.save_override(&manual.name, None));
        }
        if !values.is_empty() {
            self.store.save_values(values);
        }
    }
}
