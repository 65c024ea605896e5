//! The secondary stations of an unbalanced line.
