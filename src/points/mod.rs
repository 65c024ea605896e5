//! The point database. Sources tell it what their stations say, and uplinks read it. It knows no protocol.

mod change;
mod configure;
mod database;
mod event;
pub mod freshness;
mod held;
mod overrides;
mod point;
mod reason;
mod shared;
mod spec;
mod station;
mod status;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod total;
mod value;

pub use change::{Cause, Change};
pub use configure::Definitions;
pub use database::{Database, PointId, StationId};
pub use event::{Flags, Key, Raw, RawType, Reading, Scope, Sent, SourceEvent, Tag};
pub use held::KeptValue;
pub use overrides::{Override, OverrideError, name_key};
pub use point::State;
pub use reason::{Quality, Reason};
pub use shared::SharedDatabase;
pub use spec::{Kind, Range, StationSpec};
pub use status::{HeldSubUnit, OverrideState, OverrideStatus, RawStatus, StandIn, TotalStatus, Unmapped};
pub use total::{SubUnitSpec, TotalSpec};
pub use value::{Conversion, Value};
