//! Whole sites, loaded from files as a user's are.

mod config_findings;
mod credentials;
mod environment;
mod fillers;
mod limits;
mod line_load;
mod list_findings;
mod outstation_findings;
mod points;
mod proofs;
mod reach;
mod saved_forms;
mod settings;
mod workbooks;

use super::testing::{EXAMPLE_CSV, EXAMPLE_TOML, Folder};

/// Replaces the first `from`, which must be there.
#[track_caller]
fn edit(text: &str, from: &str, to: &str) -> String {
    assert!(text.contains(from), "no {from:?} to replace");
    text.replacen(from, to, 1)
}

#[track_caller]
fn with_toml(from: &str, to: &str) -> Folder {
    Folder::new(edit(EXAMPLE_TOML, from, to), EXAMPLE_CSV)
}

#[track_caller]
fn with_csv(from: &str, to: &str) -> Folder {
    Folder::new(EXAMPLE_TOML, edit(EXAMPLE_CSV, from, to))
}

/// Puts `lines` at the top of a table of the example.
#[track_caller]
fn with_keys(table: &str, lines: &str) -> Folder {
    with_toml(&format!("[{table}]\n"), &format!("[{table}]\n{lines}\n"))
}

/// The findings are these and no others, each given by how it starts. An error leaves no site.
#[track_caller]
fn assert_findings(folder: &Folder, expected: &[&str]) {
    let findings = folder.findings();
    let same =
        findings.len() == expected.len() && findings.iter().zip(expected).all(|(a, b)| a.starts_with(b));
    assert!(same, "found {findings:#?}\nexpected {expected:#?}");
    assert_eq!(folder.load().site.is_none(), expected.iter().any(|finding| finding.starts_with("Error")));
}

/// One test for each `name: folder => findings;`.
macro_rules! finding_tests {
    ($($name:ident: $folder:expr => $($finding:expr),*;)*) => {
        $(#[test]
        fn $name() {
            super::assert_findings(&$folder, &[$($finding),*]);
        })*
    };
}
use finding_tests;

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

/// Each way in which a Windows editor saves text.
fn windows_forms(text: &str) -> [Vec<u8>; 6] {
    let crlf = text.replace('\n', "\r\n");
    let marked = format!("\u{feff}{crlf}");
    [
        encoding_rs::WINDOWS_1252.encode(&crlf).0.into_owned(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(&crlf, u16::to_le_bytes),
        marked.into_bytes(),
        crlf.into_bytes(),
    ]
}
