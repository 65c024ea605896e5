//! Findings, by their line in one file.

use std::fmt::Display;

use crate::site::finding::{Findings, Place};

/// The findings of one file.
pub(super) struct Report<'a> {
    pub file: Place,
    pub findings: &'a Findings,
}

impl Report<'_> {
    pub fn error(&self, line: usize, message: impl Display) {
        self.findings.error(self.file.at(line), message);
    }

    pub fn warn(&self, line: usize, message: impl Display) {
        self.findings.warn(self.file.at(line), message);
    }
}
