//! The file that goes to NESO, and what has changed in it since the last one.

mod formula;

pub use formula::{FormulaCell, formula_cells};
