//! The primary station of an unbalanced line.
