use std::net::SocketAddr;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use rustls::crypto::aws_lc_rs::default_provider;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use rustls::{ClientConfig, RootCertStore, SupportedProtocolVersion};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::LocalSet;
use tokio_rustls::TlsConnector;
use tokio_rustls::client::TlsStream;

use super::disturbance;
use crate::host::clock::Now;
use crate::tools::rehearse::neso::testing::{PASSWORD, assert_broken, login, points};
use crate::tools::rehearse::neso::{Event, Identity, Iec104Client, MqttServer, Rule, StandIn};

static IDENTITY: LazyLock<Identity> = LazyLock::new(|| Identity::generate(&["127.0.0.1"]).unwrap());

async fn locally(test: impl Future<Output = ()>) {
    tokio::time::timeout(Duration::from_secs(60), LocalSet::new().run_until(test)).await.unwrap();
}

async fn server() -> (StandIn, SocketAddr) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    (StandIn::mqtt(MqttServer::new(points(), "rtu5", Some(PASSWORD)), listener, &IDENTITY), address)
}

async fn connect(
    address: SocketAddr,
    versions: &[&'static SupportedProtocolVersion],
    trusting: bool,
) -> std::io::Result<TlsStream<TcpStream>> {
    let mut roots = RootCertStore::empty();
    if trusting {
        roots.add(CertificateDer::from_pem_slice(IDENTITY.ca_pem().as_bytes()).unwrap()).unwrap();
    }
    let config = ClientConfig::builder_with_provider(Arc::new(default_provider()))
        .with_protocol_versions(versions)
        .unwrap()
        .with_root_certificates(roots)
        .with_no_client_auth();
    TlsConnector::from(Arc::new(config))
        .connect(address.ip().into(), TcpStream::connect(address).await?)
        .await
}

#[tokio::test]
async fn m1_a_gateway_logs_in_over_tls_1_2_and_can_be_dropped() {
    locally(async {
        let (stand_in, address) = server().await;
        let mut stream = connect(address, rustls::ALL_VERSIONS, true).await.unwrap();
        let suite = format!("{:?}", stream.get_ref().1.negotiated_cipher_suite().unwrap());
        assert!(suite.starts_with("TLS_ECDHE_RSA_WITH_AES_"), "{suite}");
        stream.write_all(&login()).await.unwrap();
        assert_eq!(stream.read_u32().await.unwrap(), 0x2002_0000);
        assert!(matches!(stand_in.next_event().await, Event::Connected(_)));

        stand_in.drop_connection(Duration::from_secs(600));
        assert!(stream.read_u8().await.is_err());
        assert!(connect(address, rustls::ALL_VERSIONS, true).await.is_err());
        stand_in.drop_connection(Duration::ZERO);
        assert!(connect(address, rustls::ALL_VERSIONS, true).await.is_ok());
    })
    .await;
}

#[tokio::test]
async fn m1_plain_mqtt_and_tls_1_3_alone_fail() {
    locally(async {
        let (stand_in, address) = server().await;
        let mut plain = TcpStream::connect(address).await.unwrap();
        plain.write_all(&login()).await.unwrap();
        assert!(matches!(stand_in.next_event().await, Event::Broken(Rule::M1, _)));

        let (stand_in, address) = server().await;
        assert!(connect(address, &[&rustls::version::TLS13], true).await.is_err());
        assert!(matches!(stand_in.next_event().await, Event::Broken(Rule::M1, _)));
    })
    .await;
}

#[tokio::test]
async fn a_gateway_that_does_not_trust_us_breaks_no_rule() {
    locally(async {
        let (stand_in, address) = server().await;
        assert!(connect(address, rustls::ALL_VERSIONS, false).await.is_err());
        assert!(matches!(stand_in.next_event().await, Event::NotConnected { cause } if cause.contains("UnknownCA")));
        stand_in.judge(|judge| assert_broken(judge, &[]));
    })
    .await;
}

#[tokio::test]
async fn the_iec_104_client_starts_data_transfer_again_after_a_drop() {
    locally(async {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let stand_in = StandIn::iec104(Iec104Client::new(points(), 5), listener.local_addr().unwrap());
        for _ in 0..2 {
            let (mut stream, _) = listener.accept().await.unwrap();
            let mut frame = [0; 6];
            stream.read_exact(&mut frame).await.unwrap();
            assert_eq!(frame, [0x68, 4, 0x07, 0, 0, 0]);
            stream.write_all(&[0x68, 4, 0x0b, 0, 0, 0]).await.unwrap();
            assert!(matches!(stand_in.next_event().await, Event::Connected(_)));
            stand_in.drop_connection(Duration::ZERO);
            assert!(matches!(stand_in.next_event().await, Event::Disconnected { .. }));
            assert!(stream.read_u8().await.is_err());
        }
    })
    .await;
}

#[test]
fn our_own_hold_up_or_clock_step_is_not_held_against_the_gateway() {
    let (before, second) = (Now::virtual_start(), Duration::from_secs(1));
    assert_eq!(disturbance(before, before + second / 2), None);
    assert_eq!(disturbance(before, before + second), Some(second));
    for wall in [before.wall + second, before.wall - second] {
        assert_eq!(disturbance(before, Now { wall, ..before }), Some(5 * second));
    }
}
