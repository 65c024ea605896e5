//! What NESO would know of the gateway: its CSV, and its password.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, Read};
use std::num::NonZeroU16;
use std::path::Path;

use secrecy::SecretString;

use super::neso::{Kind, Point};
use crate::site::{HeaderField, Row, Section, Sheet};

const MAX_PASSWORD_FILE: usize = 4096;
const MIN_PASSWORD: usize = 56;

pub struct Declared {
    pub casdu: u16,
    pub company: Option<String>,
    pub version: Option<String>,
    pub points: Vec<Point>,
}

#[derive(Debug, thiserror::Error)]
pub enum ListError {
    #[error("the header needs a line such as `Client ID,rtu5` or `CASDU,5`, from 1 to 65535")]
    NoIdentity,
    #[error("{line} repeats address {address}; give each point its own")]
    RepeatedAddress { line: String, address: u32 },
    #[error("{line} needs a Display Min below its Display Max, and a Display Scale above 0")]
    BadRange { line: String },
    #[error("no row has an address, so there is nothing to judge")]
    NoPoints,
}

#[derive(Debug, thiserror::Error)]
pub enum PasswordError {
    #[error("cannot read the file that --password-file names: {0}")]
    Unreadable(#[from] io::Error),
    #[error("--password-file must hold the password alone, on one line of at most 4 KiB")]
    NotAlone,
    #[error("--password-file holds fewer than the {MIN_PASSWORD} characters that NESO asks for (M3)")]
    TooShort,
}

pub fn declared(sheet: &Sheet) -> Result<Declared, ListError> {
    let header = |field| sheet.header_line(field).map(|line| line.value.clone());
    let casdu = header(HeaderField::Identity).and_then(|id| identity(&id)).ok_or(ListError::NoIdentity)?;
    let (mut points, mut taken) = (Vec::new(), BTreeSet::new());
    // A row with no address only feeds a total.
    for (row, address) in sheet.rows.iter().filter_map(|row| Some((row, row.address?))) {
        if !taken.insert(address) {
            return Err(ListError::RepeatedAddress { line: sheet.places.name(row.line), address });
        }
        points.push(
            point(row, address).ok_or_else(|| ListError::BadRange { line: sheet.places.name(row.line) })?,
        );
    }
    if points.is_empty() {
        return Err(ListError::NoPoints);
    }
    let (company, version) = (header(HeaderField::Company), header(HeaderField::Version));
    Ok(Declared { casdu: casdu.get(), company, version, points })
}

/// `rtu5`, `5`, or a spreadsheet's `5.00`.
fn identity(text: &str) -> Option<NonZeroU16> {
    let whole = text.strip_suffix(".00").or(text.strip_suffix(".0")).unwrap_or(text).to_ascii_lowercase();
    whole.strip_prefix("rtu").unwrap_or(&whole).parse().ok()
}

fn point(row: &Row, address: u32) -> Option<Point> {
    if row.section == Section::Binary {
        return Some(Point::binary(address, &row.name));
    }
    let (min, max) = row.display_min.zip(row.display_max).filter(|(min, max)| min < max)?;
    if Kind::at(address) == Some(Kind::Step) {
        return Some(Point::step(address, &row.name, min, max));
    }
    let scale = row.display_scale.unwrap_or(min.abs().max(max.abs()) / 20_000.0);
    (scale > 0.0).then(|| Point { scale, ..Point::analogue(address, &row.name, &row.units, min, max) })
}

/// No error quotes the path, in case it is the password itself.
pub fn read_password(path: &Path) -> Result<SecretString, PasswordError> {
    let mut bytes = Vec::new();
    File::open(path).and_then(|file| file.take(MAX_PASSWORD_FILE as u64 + 1).read_to_end(&mut bytes))?;
    let (text, _, is_malformed) = encoding_rs::UTF_8.decode(&bytes);
    let password = text.trim();
    if is_malformed || bytes.len() > MAX_PASSWORD_FILE || password.contains(char::is_control) {
        Err(PasswordError::NotAlone)
    } else if password.chars().count() < MIN_PASSWORD {
        Err(PasswordError::TooShort)
    } else {
        Ok(password.into())
    }
}
