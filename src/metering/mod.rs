//! NESO's rules: points, scaling, quality, timestamps, the one-second schedule and the latest-value outbox.

mod plan;
mod report;

pub use plan::{Kind, Origin, PointSpec, Range, Source};
pub use report::{Quality, Report};
