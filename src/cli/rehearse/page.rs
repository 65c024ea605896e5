//! The report as one page.

use std::io;
use std::path::Path;

use askama::Template;

use crate::tools::rehearse::checks::Mark;
use crate::tools::rehearse::report::{Report, Verdict};

#[derive(Template)]
#[template(path = "cli/rehearse/page.html")]
struct Page<'a> {
    report: &'a Report,
}

pub fn write(report: &Report, path: &Path) -> io::Result<()> {
    std::fs::write(path, Page { report }.render().map_err(io::Error::other)?)
}
