//! What is wrong with a site, and where.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::fmt;
use std::path::Path;
use std::sync::Arc;

use serde::ser::{Serialize, SerializeStruct, Serializer};

use crate::host::text::printable;

/// Of each severity. The rest are only counted.
pub const MAX_LISTED: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Warning,
    Error,
}

impl Severity {
    pub fn word(self) -> &'static str {
        match self {
            Self::Warning => "warning",
            Self::Error => "error",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Place {
    /// With no line, the file as a whole.
    File { path: Arc<Path>, line: Option<usize> },
    /// In a workbook. `cell` is such as `F12`, and `order` sorts it among all the sheets.
    Cell { path: Arc<Path>, sheet: Arc<str>, cell: String, row: usize, order: usize },
    /// An environment variable.
    Variable(String),
}

impl Place {
    pub(super) fn file(path: &Path) -> Self {
        Self::File { path: path.into(), line: None }
    }

    pub(super) fn at(&self, line: usize) -> Self {
        match self {
            Self::File { path, .. } => Self::File { path: path.clone(), line: Some(line) },
            Self::Cell { .. } | Self::Variable(_) => self.clone(),
        }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File { path, line: Some(line) } => write!(f, "{}:{line}", path.display()),
            Self::File { path, line: None } => path.display().fmt(f),
            Self::Cell { path, sheet, cell, .. } => {
                write!(f, "{}, sheet \"{sheet}\", cell {cell}", path.display())
            }
            Self::Variable(name) => f.write_str(name),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Finding {
    pub severity: Severity,
    pub place: Place,
    /// The problem and its remedy.
    pub message: String,
}

/// One line, whatever the user's text in it holds.
impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&printable(&format!("{}: {}", self.place, self.message)))
    }
}

/// As `check --json` and `export --json` print it.
impl Serialize for Finding {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (file, line, variable) = match &self.place {
            Place::File { path, line } => (Some(path.to_string_lossy()), *line, None),
            Place::Cell { path, row, .. } => (Some(path.to_string_lossy()), Some(*row), None),
            Place::Variable(name) => (None, None, Some(name)),
        };
        let mut fields = serializer.serialize_struct("Finding", 5)?;
        fields.serialize_field("severity", self.severity.word())?;
        fields.serialize_field("file", &file)?;
        fields.serialize_field("line", &line)?;
        if let Place::Cell { sheet, cell, .. } = &self.place {
            fields.serialize_field("sheet", &**sheet)?;
            fields.serialize_field("cell", cell)?;
        }
        fields.serialize_field("variable", &variable)?;
        fields.serialize_field("message", &self.message)?;
        fields.end()
    }
}

#[derive(Default)]
pub(super) struct Findings {
    listed: RefCell<Vec<Finding>>,
    errors: Cell<usize>,
    warnings: Cell<usize>,
}

impl Findings {
    pub fn error(&self, place: Place, message: impl fmt::Display) {
        self.add(&self.errors, Severity::Error, place, message);
    }

    pub fn warn(&self, place: Place, message: impl fmt::Display) {
        self.add(&self.warnings, Severity::Warning, place, message);
    }

    fn add(&self, count: &Cell<usize>, severity: Severity, place: Place, message: impl fmt::Display) {
        if count.replace(count.get() + 1) < MAX_LISTED {
            self.listed.borrow_mut().push(Finding { severity, place, message: message.to_string() });
        }
    }

    pub fn has_errors(&self) -> bool {
        self.errors.get() > 0
    }

    /// False once a further error would only be counted, so that its wording is not worth any work.
    pub fn lists_errors(&self) -> bool {
        self.errors.get() < MAX_LISTED
    }

    pub fn into_sorted(self) -> Vec<Finding> {
        let mut listed = self.listed.into_inner();
        let mut files = HashMap::new();
        listed.sort_by_cached_key(|finding| {
            let (path, line) = match &finding.place {
                Place::Variable(_) => return (0, None),
                Place::File { path, line } => (path, *line),
                Place::Cell { path, order, .. } => (path, Some(*order)),
            };
            let next = files.len() + 1;
            (*files.entry(path.clone()).or_insert(next), line)
        });
        let counts =
            [(Severity::Error, self.errors, "errors"), (Severity::Warning, self.warnings, "warnings")];
        for (severity, count, noun) in counts {
            let more = count.get().saturating_sub(MAX_LISTED);
            if let Some(last) = listed.iter().rfind(|finding| more > 0 && finding.severity == severity) {
                let message = format!("{more} more {noun} are not listed; mend these first");
                listed.push(Finding { severity, place: last.place.clone(), message });
            }
        }
        listed
    }
}
