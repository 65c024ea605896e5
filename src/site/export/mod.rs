//! The file that goes to NESO, and what has changed in it since the last one.

mod changes;
mod file;
mod formula;
mod load;
#[cfg(test)]
mod tests;
mod version;

pub use changes::{Change, ChangeKind, changes};
pub(super) use file::is_secret;
pub use file::{NesoFile, Terms};
pub use formula::{FormulaCell, formula_cells};
pub use load::{Export, Refusal, load};
pub use version::VersionStep;
