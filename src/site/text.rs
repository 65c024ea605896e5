//! Files as editors and spreadsheets save them, turned into plain text.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

pub const KIB: u64 = 1024;
pub const MIB: u64 = 1024 * KIB;
pub const ZIP: &[u8] = b"PK\x03\x04";

/// Each message follows the name of a file, and quotes none of its content.
#[derive(Debug, thiserror::Error)]
pub enum Unreadable {
    #[error("cannot be read ({0}); check the path and the file's permissions")]
    Io(#[from] io::Error),
    #[error("is larger than the limit of {}; check that it is the right file", size(*.0))]
    TooLarge(u64),
    #[error(
        "is a workbook or document that cannot be read here; use Save As and choose plain text, or for a point list CSV UTF-8, .xlsx or .ods with no password"
    )]
    Workbook,
    #[error("is not text in UTF-8, UTF-16 or Windows-1252; save it again as UTF-8")]
    NotText,
}

fn size(bytes: u64) -> String {
    if bytes >= MIB { format!("{} MiB", bytes / MIB) } else { format!("{} KiB", bytes / KIB) }
}

pub fn read(path: &Path, limit: u64) -> Result<String, Unreadable> {
    decode(&read_bytes(path, limit)?)
}

pub fn read_bytes(path: &Path, limit: u64) -> Result<Vec<u8>, Unreadable> {
    let file = File::open(path)?;
    if file.metadata()?.len() > limit {
        return Err(Unreadable::TooLarge(limit));
    }
    // A pipe or a device has no length to go by.
    let mut bytes = Vec::new();
    let length = file.take(limit + 1).read_to_end(&mut bytes)?;
    if length as u64 > limit { Err(Unreadable::TooLarge(limit)) } else { Ok(bytes) }
}

/// The text, with no byte order mark and with every line ended by a line feed alone.
pub fn decode(bytes: &[u8]) -> Result<String, Unreadable> {
    const OLE: &[u8] = b"\xd0\xcf\x11\xe0";
    if [ZIP, OLE].iter().any(|magic| bytes.starts_with(magic)) {
        return Err(Unreadable::Workbook);
    }
    // A tool that adds a byte order mark does not always look for one first, so all are trimmed below.
    let encoding =
        Encoding::for_bom(bytes).map_or_else(|| unmarked_encoding(bytes), |(encoding, _)| encoding);
    let text =
        encoding.decode_without_bom_handling_and_without_replacement(bytes).ok_or(Unreadable::NotText)?;
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    if ["<?xml", "<html", "<!DOCTYPE", "{\\rtf", "%PDF-"].iter().any(|magic| text.starts_with(magic)) {
        Err(Unreadable::Workbook)
    } else if text.contains('\0') {
        Err(Unreadable::NotText)
    } else {
        Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
    }
}

fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, ..] => UTF_16BE,
        _ if str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    }
}
