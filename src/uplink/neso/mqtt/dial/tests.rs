use std::time::Duration;

use rcgen::{KeyPair, date_time_ymd};
use rustls::crypto::{CryptoProvider, aws_lc_rs};
use rustls::pki_types::CertificateDer;
use rustls::version::{TLS12, TLS13};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpSocket};

use super::*;
use crate::uplink::neso::mqtt::testing::{Server, certificate_for};

const AMPLE: Duration = Duration::from_secs(20);
const BRIEF: Duration = Duration::from_millis(500);

async fn dial_trusting(
    ca_file: Option<&[CertificateDer<'static>]>,
    addresses: &[SocketAddr],
    time: Duration,
) -> Result<Stream, Failure> {
    dial(&tls::roots(ca_file).await, "localhost", addresses, Instant::now() + time).await
}

/// Dials `others` and then the server, trusting its CA.
async fn dial_server(server: &Server, others: &[SocketAddr]) -> Result<Stream, Failure> {
    let (ca_file, addresses) = ([server.ca.clone()], [others, &[server.address]].concat());
    tokio::join!(dial_trusting(Some(&ca_file), &addresses, AMPLE), server.accept()).0
}

/// A port that is ours for as long as the socket lives, and refuses connections.
fn closed_port() -> (TcpSocket, SocketAddr) {
    let socket = TcpSocket::new_v4().unwrap();
    socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
    let address = socket.local_addr().unwrap();
    (socket, address)
}

async fn listener() -> (TcpListener, SocketAddr) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    (listener, address)
}

#[track_caller]
fn assert_names(result: Result<Stream, Failure>, step: &str, phrases: [&str; 2]) {
    let text = result.unwrap_err().to_string();
    assert!(text.starts_with(&format!("{step}: ")), "{text}");
    assert!(phrases.iter().all(|phrase| text.contains(phrase)), "{text}");
}

#[tokio::test]
async fn m1_tls_1_2_works_with_either_of_nesos_ecdhe_rsa_suites() {
    use aws_lc_rs::cipher_suite::*;
    for suite in [TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256, TLS_ECDHE_RSA_WITH_AES_256_GCM_SHA384] {
        let key = KeyPair::generate_for(&rcgen::PKCS_RSA_SHA256).unwrap();
        let provider = CryptoProvider { cipher_suites: vec![suite], ..aws_lc_rs::default_provider() };
        let server = Server::with(certificate_for("localhost"), key, provider, &[&TLS12]).await;
        let stream = dial_server(&server, &[]).await.unwrap();
        assert_eq!(stream.get_ref().1.negotiated_cipher_suite(), Some(suite));
    }
}

#[tokio::test]
async fn m1_tls_1_2_with_one_of_nesos_suites_is_the_first_offer_and_1_3_works_where_the_server_insists() {
    use rustls::CipherSuite::*;
    for (versions, agreed) in [
        (&[&TLS13, &TLS12][..], TLS_ECDHE_RSA_WITH_AES_256_GCM_SHA384),
        (&[&TLS13], TLS13_AES_256_GCM_SHA384),
    ] {
        let key = KeyPair::generate_for(&rcgen::PKCS_RSA_SHA256).unwrap();
        let server =
            Server::with(certificate_for("localhost"), key, aws_lc_rs::default_provider(), versions).await;
        let serve = async {
            match server.accept().await {
                Err(_) => server.accept().await,
                stream => stream,
            }
        };
        let (ca_file, addresses) = ([server.ca.clone()], [server.address]);
        let (stream, _) = tokio::join!(dial_trusting(Some(&ca_file), &addresses, AMPLE), serve);
        assert_eq!(stream.unwrap().get_ref().1.negotiated_cipher_suite().unwrap().suite(), agreed);
    }
}

#[tokio::test]
async fn m1_the_public_cas_are_trusted_unless_a_ca_file_replaces_them() {
    let public = tls::roots(None).await;
    assert!(webpki_roots::TLS_SERVER_ROOTS.iter().all(|root| public.roots.contains(root)));
    let server = Server::new(certificate_for("localhost")).await;
    assert_eq!(tls::roots(Some(&[server.ca])).await.len(), 1);
}

#[tokio::test]
async fn n6_the_socket_neither_delays_data_nor_delivers_it_after_closing() {
    let stream = dial_server(&Server::new(certificate_for("localhost")).await, &[]).await.unwrap();
    let socket = stream.get_ref().0;
    assert!(socket.nodelay().unwrap());
    assert_eq!(socket2::SockRef::from(socket).linger().unwrap(), Some(Duration::ZERO));
}

#[tokio::test]
async fn a_certificate_from_another_ca_is_named_untrusted() {
    let server = Server::new(certificate_for("localhost")).await;
    let other_ca = [Server::new(certificate_for("localhost")).await.ca];
    let addresses = [server.address];
    for ca_file in [None, Some(&other_ca[..])] {
        let (result, _) = tokio::join!(dial_trusting(ca_file, &addresses, AMPLE), server.accept());
        assert_names(result, "certificate", ["untrusted", "ca_file"]);
    }
}

#[tokio::test]
async fn a_certificate_out_of_date_is_named_with_the_date() {
    let (mut expired, mut early) = (certificate_for("localhost"), certificate_for("localhost"));
    expired.not_after = date_time_ymd(2001, 2, 3);
    early.not_before = date_time_ymd(3001, 2, 3);
    for (certificate, phrase) in [(expired, "expired at 2001-02-03"), (early, "not valid until 3001-02-03")] {
        let result = dial_server(&Server::new(certificate).await, &[]).await;
        assert_names(result, "certificate", [phrase, "clock"]);
    }
}

#[tokio::test]
async fn a_certificate_for_another_host_is_named_with_that_host() {
    let result = dial_server(&Server::new(certificate_for("other.example")).await, &[]).await;
    assert_names(result, "certificate", ["wrong name: it is for other.example;", "check that host"]);
}

#[tokio::test]
async fn a_closed_port_fails_at_tcp() {
    let (_socket, address) = closed_port();
    assert_names(dial_trusting(Some(&[]), &[address], AMPLE).await, "TCP", ["refused", "host and port"]);
}

#[tokio::test]
async fn a_server_that_does_not_speak_tls_fails_at_tls() {
    let (listener, address) = listener().await;
    let serve = async move {
        let (mut socket, _) = listener.accept().await.unwrap();
        socket.write_all(b"HTTP/1.1 400 Bad Request\r\n\r\n").await.unwrap();
        socket
    };
    let addresses = [address];
    let (result, _) = tokio::join!(dial_trusting(Some(&[]), &addresses, AMPLE), serve);
    assert_names(result, "TLS", ["TLS port", "TLS 1.2"]);
}

#[tokio::test]
async fn d13_a_connect_that_times_out_suggests_the_public_ip_address() {
    let (_silent, address) = listener().await;
    assert_names(
        dial_trusting(Some(&[]), &[address], BRIEF).await,
        "TLS",
        ["no answer", "public IP address"],
    );
}

#[tokio::test]
async fn d13_a_connect_that_is_reset_suggests_the_public_ip_address() {
    let (listener, address) = listener().await;
    // Closing with the rest of the hello unread is a reset.
    let reset = async move { listener.accept().await.unwrap().0.read_u8().await.unwrap() };
    let addresses = [address];
    let (result, _) = tokio::join!(dial_trusting(Some(&[]), &addresses, AMPLE), reset);
    assert_names(result, "TLS", ["reset", "public IP address"]);
}

#[tokio::test]
async fn closed_and_silent_addresses_do_not_keep_a_good_one_from_being_tried() {
    let ((_socket, closed), (_listener, silent)) = (closed_port(), listener().await);
    let server = Server::new(certificate_for("localhost")).await;
    let stream = dial_server(&server, &[closed, silent]).await.unwrap();
    assert_eq!(stream.get_ref().0.peer_addr().unwrap(), server.address);
}

#[tokio::test]
async fn of_several_failures_the_one_that_got_furthest_is_named() {
    let (_socket, closed) = closed_port();
    let server = Server::new(certificate_for("other.example")).await;
    let (ca_file, addresses) = ([server.ca.clone()], [closed, server.address, closed]);
    let (result, _) = tokio::join!(dial_trusting(Some(&ca_file), &addresses, AMPLE), server.accept());
    assert_eq!(result.unwrap_err().step, Step::Certificate);
}
