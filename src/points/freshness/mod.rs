//! When a value is Good. `docs/freshness.md` states the same rules for users.
//!
//! **The promise: if a value goes out as Good, its station held it, to within its deadband, at some moment in the
//! last `fail_after`.** There are two exceptions: a total holds a failed sub-unit, and a counter is as old as its period.
//!
//! | rule | | where |
//! | --- | --- | --- |
//! | F1 | Evidence is dated by when we first sent the request | every `asked`, and [`answers`] |
//! | F2 | A value is Suspect once its `as_of` is too old | `Evidence::judge` in [`evidence`] |
//! | F3 | Only a poll, a snapshot, a tag, silence or, by choice, the link moves `as_of` | [`tags`], [`silence`] |
//! | F4 | The later of a point's snapshot and its running value is published | `Evidence::current` |
//! | F5 | After a gap, running values are unknown | [`progress`], `Evidence::handle_gap` |
//! | F6 | When there is no proof, ask | [`asking`], [`pace`], [`answers`] |
//! | F7 | A change of state is published at once, unless it is history | `Evidence::handle_change` |
//! | F8 | Which time a report carries | `first_report_time` in [`evidence`] |
//! | F9 | Every change reaches the stream of changes | `Point::handle_change` |
//!
//! The database keeps an `Evidence` for each point and a `Progress` for each station. A source keeps the rest, since
//! it is the source that asks.

mod answers;
mod asking;
mod evidence;
mod pace;
mod progress;
mod silence;
mod tags;
#[cfg(test)]
mod tests;

pub use asking::{Asking, Ending, Outcome, Unproved};
pub(super) use evidence::{Arrival, Current, Evidence};
pub(super) use progress::{ByType, Progress};
pub use silence::Silence;
pub use tags::{TOLERANCE, Tags};
