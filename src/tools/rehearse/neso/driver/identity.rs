//! A certificate made on the spot, and TLS as NESO's server offers it (M1).

use std::sync::Arc;

use rcgen::{
    BasicConstraints, CertificateParams, CertifiedIssuer, DnType, ExtendedKeyUsagePurpose, IsCa, KeyPair,
    KeyUsagePurpose,
};
use rustls::ServerConfig;
use rustls::crypto::aws_lc_rs::{cipher_suite, default_provider};
use rustls::pki_types::PrivateKeyDer;
use tokio_rustls::TlsAcceptor;

#[derive(Debug, thiserror::Error)]
pub enum IdentityError {
    #[error("cannot make a certificate: {0}")]
    Certificate(#[from] rcgen::Error),
    #[error("cannot set up TLS: {0}")]
    Tls(#[from] rustls::Error),
}

/// The server's RSA certificate and the authority that signed it. The authority's key is gone once it has
/// signed, so trusting it trusts this one server; the server's key never leaves memory.
#[derive(Clone)]
pub struct Identity {
    ca_pem: String,
    config: Arc<ServerConfig>,
}

impl Identity {
    /// For a server reached by any of these host names or IP addresses. Finding an RSA key can take a second,
    /// so call this before any metering starts on the thread.
    pub fn generate(names: &[&str]) -> Result<Self, IdentityError> {
        let mut authority = CertificateParams::default();
        authority.distinguished_name.push(DnType::CommonName, "opmeter stand-in authority");
        authority.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
        authority.key_usages = vec![KeyUsagePurpose::KeyCertSign];
        let authority =
            CertifiedIssuer::self_signed(authority, KeyPair::generate_for(&rcgen::PKCS_RSA_SHA256)?)?;

        let mut server =
            CertificateParams::new(names.iter().map(|&name| name.into()).collect::<Vec<String>>())?;
        server.distinguished_name.push(DnType::CommonName, "opmeter stand-in server");
        server.extended_key_usages = vec![ExtendedKeyUsagePurpose::ServerAuth];
        server.use_authority_key_identifier_extension = true;
        let key = KeyPair::generate_for(&rcgen::PKCS_RSA_SHA256)?;
        let certificate = server.signed_by(&key, &authority)?;

        let mut provider = default_provider();
        provider.cipher_suites = vec![
            cipher_suite::TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256,
            cipher_suite::TLS_ECDHE_RSA_WITH_AES_256_GCM_SHA384,
        ];
        let config = ServerConfig::builder_with_provider(Arc::new(provider))
            .with_protocol_versions(&[&rustls::version::TLS12])?
            .with_no_client_auth()
            .with_single_cert(vec![certificate.into()], PrivateKeyDer::Pkcs8(key.serialize_der().into()))?;
        Ok(Self { ca_pem: authority.pem(), config: Arc::new(config) })
    }

    /// What the gateway must trust.
    pub fn ca_pem(&self) -> &str {
        &self.ca_pem
    }

    pub(super) fn acceptor(&self) -> TlsAcceptor {
        Arc::clone(&self.config).into()
    }
}
