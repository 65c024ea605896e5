//! The MQTT password, and the certificates to trust.

use std::path::Path;

use rustls::RootCertStore;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;

use super::environment::canonical;
use super::table::Table;
use super::value;
use crate::site::text::{self, KIB, MIB};
use crate::site::{Password, Place};

const MAX_PASSWORD: u64 = 4 * KIB;
const MAX_CA_FILE: u64 = 4 * MIB;
const NESO_PASSWORD_LENGTH: usize = 56;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Credentials {
    Needed,
    Ignored,
}

impl Credentials {
    pub(super) fn read(
        self,
        table: &mut Table<'_>,
        folder: &Path,
    ) -> (Option<Password>, Option<Vec<CertificateDer<'static>>>) {
        if self == Self::Needed {
            return (password(table, folder), trusted(table, folder));
        }
        // So that they are not reported as unknown.
        for key in ["password", "password_file", "ca_file"] {
            table.get(key, |_| Ok(()));
        }
        (None, None)
    }
}

/// The environment's password wins over the file, like any other override.
fn password(table: &mut Table<'_>, folder: &Path) -> Option<Password> {
    let file = table.get("password_file", value::path(folder));
    let given = table.get("password", value::text);
    let variable =
        format!("OPMETER__{}__PASSWORD", canonical(table.path()).replace('.', "__").to_uppercase());
    let (key, text) = if table.has("password") {
        if matches!(table.place_of("password"), Place::File { .. }) {
            let remedy = format!("move it to a file named by `password_file`, or to {variable}");
            table.error("password", format_args!("may not be written in this file; {remedy}"));
            return None;
        }
        ("password", given?)
    } else if table.has("password_file") {
        // The path is not quoted, in case it is the password itself.
        let failed = |error| table.error("password_file", format_args!("names a file that {error}"));
        ("password_file", text::read(&file?, MAX_PASSWORD).map_err(failed).ok()?)
    } else {
        let message = format!("is missing from [{}]; add it, or set {variable}", table.path());
        table.error("password_file", message);
        return None;
    };
    let password = text.trim();
    if password.is_empty() || password.contains(char::is_control) || password.len() as u64 > MAX_PASSWORD {
        table.error(key, "must give the password alone, on one line of at most 4 KiB");
        return None;
    }
    if password.chars().count() < NESO_PASSWORD_LENGTH {
        let remedy = "check that all of it was copied";
        table.warn(
            key,
            format_args!("gives a password under NESO's {NESO_PASSWORD_LENGTH} characters (M3); {remedy}"),
        );
    }
    Some(Password(password.into()))
}

fn trusted(table: &mut Table<'_>, folder: &Path) -> Option<Vec<CertificateDer<'static>>> {
    let path = table.get("ca_file", value::path(folder))?;
    let failed =
        |problem: &str| table.error("ca_file", format_args!("names {}, which {problem}", path.display()));
    let bytes = text::read_bytes(&path, MAX_CA_FILE).map_err(|error| failed(&error.to_string())).ok()?;
    let certificates: Option<Vec<_>> = match text::decode(&bytes) {
        Ok(pem) if pem.contains("-----BEGIN") => {
            let unindented = pem.lines().map(str::trim).collect::<Vec<_>>().join("\n");
            CertificateDer::pem_slice_iter(unindented.as_bytes()).map(Result::ok).collect()
        }
        // Windows exports DER unless told otherwise.
        _ => Some(vec![CertificateDer::from(bytes)]),
    };
    let usable = |certificate: &CertificateDer<'_>| RootCertStore::empty().add(certificate.clone()).is_ok();
    let certificates = certificates.filter(|all| !all.is_empty() && all.iter().all(usable));
    if certificates.is_none() {
        failed("holds no certificate, or a damaged one; give the CA's certificate as PEM or DER");
    }
    certificates
}
