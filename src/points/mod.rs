//! The point database. Sources tell it what their stations say, and uplinks read it. It knows no protocol.

mod change;
mod configure;
mod database;
mod event;
pub mod freshness;
mod held;
mod overrides;
mod plan;
mod point;
mod reason;
mod shared;
mod station;
mod status;
#[cfg(test)]
pub mod testing;
mod total;
mod value;

pub use change::{Cause, Change};
pub use configure::Definitions;
pub use database::{Database, PointId, StationId};
pub use event::{Flags, Key, Raw, RawType, Reading, Scope, SourceEvent, Tag};
pub use held::KeptValue;
pub use overrides::{Override, OverrideError, name_key};
pub use plan::{Kind, Origin, PointSpec, Range, Source, StationSpec};
pub use point::State;
pub use reason::{Quality, Reason};
pub use shared::SharedDatabase;
pub use status::{HeldMember, OverrideState, OverrideStatus, RawStatus, StandIn, TotalStatus, Unmapped};
pub use total::{SubUnitSpec, TotalSpec};
pub use value::{Conversion, Value};
