//! Whom we trust, and what a failed handshake means. Verification cannot be turned off.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use rustls::client::Resumption;
use rustls::pki_types::{CertificateDer, UnixTime};
use rustls::{CertificateError, CipherSuite, ClientConfig, RootCertStore};
use tokio_rustls::TlsConnector;

use super::{Failure, Fault, Step};
use crate::host::clock::{Timestamp, instant};
use crate::host::lookup::off_thread;

const SYSTEM_ROOTS_TIME: Duration = Duration::from_secs(3);
/// NESO also lists two with DHE, which rustls lacks.
const NESO_SUITES: [CipherSuite; 2] =
    [CipherSuite::TLS_ECDHE_RSA_WITH_AES_256_GCM_SHA384, CipherSuite::TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256];

/// The certificates of `ca_file` and no others; without one, the bundled public CAs and the system's.
pub async fn roots(ca_file: Option<&[CertificateDer<'static>]>) -> Arc<RootCertStore> {
    let mut roots = RootCertStore::empty();
    if let Some(certificates) = ca_file {
        roots.add_parsable_certificates(certificates.iter().cloned());
        return Arc::new(roots);
    }
    roots.extend(webpki_roots::TLS_SERVER_ROOTS.iter().cloned());
    match off_thread(instant() + SYSTEM_ROOTS_TIME, system_roots).await {
        Ok(system) => roots.extend(system.roots),
        Err(error) => {
            tracing::warn!(%error, "cannot read the system's CAs, so only the bundled ones are trusted")
        }
    }
    Arc::new(roots)
}

/// A system may have none, as in a minimal image.
fn system_roots() -> RootCertStore {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    roots
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Offer {
    /// TLS 1.2, with NESO's suites first (M1).
    Neso,
    /// TLS 1.3 too.
    Any,
}

pub fn connector(roots: Arc<RootCertStore>, offer: Offer) -> Result<TlsConnector, Failure> {
    let mut provider = rustls::crypto::aws_lc_rs::default_provider();
    provider.cipher_suites.sort_by_key(|suite| !NESO_SUITES.contains(&suite.suite()));
    let versions = if offer == Offer::Neso { &[&rustls::version::TLS12] } else { rustls::ALL_VERSIONS };
    let mut config = ClientConfig::builder_with_provider(Arc::new(provider))
        .with_protocol_versions(versions)
        .map_err(|error| Failure::new(Step::Tls, Fault::Io(error.to_string())))?
        .with_root_certificates(roots)
        .with_no_client_auth();
    // A resumed session would skip the certificate.
    config.resumption = Resumption::disabled();
    Ok(Arc::new(config).into())
}

pub fn explain(error: io::Error) -> Failure {
    let Some(rustls::Error::InvalidCertificate(flaw)) =
        error.get_ref().and_then(|inner| inner.downcast_ref())
    else {
        return Failure::new(Step::Tls, error);
    };
    let timestamp = |time: &UnixTime| Timestamp(0) + Duration::from_secs(time.as_secs());
    let fault = match flaw {
        // A bad signature is what another CA of the same name gives.
        CertificateError::UnknownIssuer | CertificateError::BadSignature => Fault::Untrusted,
        CertificateError::ExpiredContext { not_after, .. } => Fault::Expired(timestamp(not_after)),
        CertificateError::NotValidYetContext { not_before, .. } => Fault::NotYetValid(timestamp(not_before)),
        CertificateError::NotValidForNameContext { presented, .. } => Fault::WrongName(list_names(presented)),
        other => Fault::Io(format!("the server's certificate cannot be used: {other}")),
    };
    Failure::new(Step::Certificate, fault)
}

/// The names come from the server, as `DnsName("a.example")`, so they are cut short and escaped.
fn list_names(presented: &[String]) -> String {
    if presented.is_empty() {
        return "no host (it has no subject alternative name)".into();
    }
    let bare = presented.iter().map(|name| {
        name.strip_prefix("DnsName(\"").and_then(|name| name.strip_suffix("\")")).unwrap_or(name)
    });
    bare.collect::<Vec<_>>().join(", ").chars().take(200).flat_map(char::escape_default).collect()
}
