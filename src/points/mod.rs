//! NESO's rules: points, scaling, quality, timestamps, the one-second schedule and the latest-value outbox.

mod held;
mod input;
mod meter;
mod outbox;
mod overrides;
mod plan;
mod point;
mod reason;
mod report;
mod station;
mod table;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;
mod total;
mod value;
mod view;

pub use held::KeptValue;
pub use input::{Confirmation, Input, Raw, Reading};
pub use meter::{Meter, OutboxId, StationId};
pub use outbox::Outbox;
pub use overrides::{Override, OverrideError, name_key};
pub use plan::{Kind, Origin, OutboxSpec, Plan, PointSpec, Range, Source, StationSpec};
pub use reason::Reason;
pub use report::{Quality, Report};
pub use view::{
    HeldMember, OverrideState, OverrideStatus, PointStatus, QualityCounts, RawStatus, StandIn, TotalStatus,
    Unmapped,
};

/// An analogue that reaches us later than this after its time is not a present value (D2).
pub const LATE_AFTER_MS: i64 = 3_000;
