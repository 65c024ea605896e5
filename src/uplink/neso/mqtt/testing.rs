//! Settings, and a TLS server on loopback.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use rustls::ServerConfig;
use rustls::crypto::{CryptoProvider, aws_lc_rs};
use rustls::pki_types::CertificateDer;
use tokio::net::{TcpListener, TcpStream};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::server::TlsStream;

use crate::site::{Encoding, MqttSettings, MqttVersion, Password};

pub const PASSWORD: &str = "0123456789-0123456789-0123456789-0123456789-0123456789-x";

pub fn settings() -> MqttSettings {
    MqttSettings {
        host: "localhost".into(),
        port: 0,
        client_id: "rtu7".into(),
        password: Password(PASSWORD.into()),
        trusted: Some(Vec::new()),
        version: MqttVersion::V311,
        encoding: Encoding::Json,
        keep_alive: Duration::from_secs(10),
        dead_after: Duration::from_secs(10),
    }
}

pub fn certificate_for(name: &str) -> CertificateParams {
    CertificateParams::new([name.to_owned()]).unwrap()
}

pub struct Server {
    pub listener: TcpListener,
    pub address: SocketAddr,
    pub ca: CertificateDer<'static>,
    acceptor: TlsAcceptor,
}

impl Server {
    pub async fn new(certificate: CertificateParams) -> Self {
        Self::with(
            certificate,
            KeyPair::generate().unwrap(),
            aws_lc_rs::default_provider(),
            &[&rustls::version::TLS12],
        )
        .await
    }

    /// Its certificate is from a CA of its own.
    pub async fn with(
        certificate: CertificateParams,
        key: KeyPair,
        provider: CryptoProvider,
        versions: &[&'static rustls::SupportedProtocolVersion],
    ) -> Self {
        let mut ca = CertificateParams::default();
        ca.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        ca.distinguished_name.push(DnType::CommonName, "Test CA");
        let ca = CertifiedIssuer::self_signed(ca, KeyPair::generate().unwrap()).unwrap();
        let chain = vec![certificate.signed_by(&key, &ca).unwrap().der().clone()];
        let config = ServerConfig::builder_with_provider(Arc::new(provider))
            .with_protocol_versions(versions)
            .unwrap()
            .with_no_client_auth()
            .with_single_cert(chain, key.serialize_der().try_into().unwrap())
            .unwrap();
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = listener.local_addr().unwrap();
        Self { listener, address, ca: ca.der().clone(), acceptor: Arc::new(config).into() }
    }

    pub async fn accept(&self) -> std::io::Result<TlsStream<TcpStream>> {
        self.acceptor.accept(self.listener.accept().await?.0).await
    }
}
