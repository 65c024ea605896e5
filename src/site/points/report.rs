//! Findings, by their line or cell in one file.

use std::cell::RefCell;
use std::fmt::Display;

use super::{Column, Places};
use crate::site::finding::{Findings, Place};

/// The findings of one file.
#[derive(Clone, Copy)]
pub(super) struct Report<'a> {
    pub file: &'a Place,
    pub findings: &'a Findings,
    pub places: &'a RefCell<Places>,
    pub column: Option<Column>,
}

impl Report<'_> {
    /// For findings about one column.
    pub fn at(self, column: Column) -> Self {
        Self { column: Some(column), ..self }
    }

    pub fn error(&self, line: usize, message: impl Display) {
        self.findings.error(self.places.borrow().place(self.file, line, self.column), message);
    }

    pub fn warn(&self, line: usize, message: impl Display) {
        self.findings.warn(self.places.borrow().place(self.file, line, self.column), message);
    }

    /// Of a cell that is known only by its position.
    pub fn cell(&self, line: usize, position: usize) -> Place {
        self.places.borrow().cell(self.file, line, position)
    }

    /// Another line, as a message names it.
    pub fn line(&self, line: usize) -> String {
        self.places.borrow().name(line)
    }
}
