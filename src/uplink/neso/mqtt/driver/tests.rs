use std::sync::Mutex;

use rumqttc::mqttbytes::v4::Packet;
use tokio::sync::oneshot;

use super::*;
use crate::points::{Kind, Raw};
use crate::uplink::neso::hub::Hub;
use crate::uplink::neso::mqtt::testing::{PASSWORD, Server, certificate_for, settings};
use crate::uplink::neso::testing::{Rig, point, read_into};

const ACCEPTED: [u8; 4] = [0x20, 2, 0, 0];

/// Enough analogues for an Integrity message of several kilobytes.
fn hub() -> Hub {
    let analogues = (1000..1090).map(|address| point(address, Kind::Analogue));
    Rig::new(analogues.chain([point(1700, Kind::Single)]).collect()).into_hub()
}

async fn packet(stream: &mut (impl AsyncRead + Unpin)) -> Packet {
    let mut bytes = BytesMut::new();
    loop {
        bytes.extend([stream.read_u8().await.unwrap()]);
        if let Ok(packet) = Packet::read(&mut bytes, usize::MAX) {
            return packet;
        }
    }
}

async fn answer_login<S: AsyncRead + AsyncWrite + Unpin>(mut stream: S, connack: [u8; 4]) -> S {
    assert!(matches!(packet(&mut stream).await, Packet::Connect(_)));
    stream.write_all(&connack).await.unwrap();
    stream
}

async fn payload(stream: &mut (impl AsyncRead + Unpin)) -> String {
    let Packet::Publish(publish) = packet(stream).await else { panic!("not a PUBLISH") };
    String::from_utf8(publish.payload.to_vec()).unwrap()
}

#[derive(Clone, Default)]
struct Log(Arc<Mutex<Vec<u8>>>);

impl io::Write for Log {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        io::Write::write(&mut *self.0.lock().unwrap(), bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Runs `test` within a time limit, and gives what was logged.
async fn logged<T>(test: impl Future<Output = T>) -> String {
    let log = Log::default();
    let writer = log.clone();
    let subscriber = tracing_subscriber::fmt().with_writer(move || writer.clone()).finish();
    // With one subscriber alone, tracing lets a thread that has none turn a log line off for every thread.
    let _second = tracing::Dispatch::new(tracing_subscriber::registry());
    let _guard = tracing::subscriber::set_default(subscriber);
    tokio::time::timeout(Duration::from_secs(20), test).await.unwrap();
    String::from_utf8(log.0.lock().unwrap().clone()).unwrap()
}

async fn run_against(server: &Server, hub: &Hub, script: impl AsyncFnOnce(oneshot::Sender<()>)) -> String {
    let settings =
        MqttSettings { port: server.address.port(), trusted: Some(vec![server.ca.clone()]), ..settings() };
    let (stop, stopped) = oneshot::channel();
    let uplink = run("neso".into(), watch::channel(settings).1, hub.feed("uplink").unwrap(), async {
        stopped.await.unwrap()
    });
    logged(async { tokio::join!(uplink, script(stop)) }).await
}

#[tokio::test]
async fn m4_a_session_over_tls_is_connect_integrity_updates_and_disconnect() {
    let (server, hub) = (Server::new(certificate_for("localhost")).await, hub());
    let log = run_against(&server, &hub, async |stop| {
        let mut stream = answer_login(server.accept().await.unwrap(), ACCEPTED).await;
        assert_eq!(payload(&mut stream).await.matches(r#""c":1"#).count(), 91);
        let now = Now::read();
        read_into(&hub, now, 1700, Raw::Single(true));
        assert_eq!(payload(&mut stream).await, format!(r#"{{"m":[{{"a":1700,"t":{},"v":1}}]}}"#, now.wall.0));
        stop.send(()).unwrap();
        assert_eq!(packet(&mut stream).await, Packet::Disconnect);
    })
    .await;
    assert!(log.contains(r#"uplink up uplink="neso""#) && log.contains("uplink stopped"), "{log}");
}

#[tokio::test]
async fn a_refused_login_and_a_lost_session_are_named_and_retried_and_the_password_is_never_logged() {
    let server = Server::new(certificate_for("localhost")).await;
    let log = run_against(&server, &hub(), async |stop| {
        let _refused = answer_login(server.accept().await.unwrap(), [0x20, 2, 0, 4]).await;
        for _ in 0..2 {
            let mut stream = answer_login(server.accept().await.unwrap(), ACCEPTED).await;
            assert_eq!(payload(&mut stream).await.matches(r#""c":1"#).count(), 91);
        }
        stop.send(()).unwrap();
    })
    .await;
    for phrase in ["step=login", "bad user name or password", r#"check="the password"#, "uplink down"] {
        assert!(log.contains(phrase), "{log}");
    }
    assert!(!log.contains(PASSWORD));
}

#[tokio::test]
async fn a_stop_ends_the_uplink_during_a_handshake_and_when_the_server_never_closes() {
    let server = Server::new(certificate_for("localhost")).await;
    let (mut unanswered, mut unclosed) = (None, None);
    let log = run_against(&server, &hub(), async |stop| {
        unanswered = Some(server.listener.accept().await.unwrap());
        stop.send(()).unwrap();
    })
    .await;
    assert_eq!(log, "", "the handshake was not left to time out");
    let log = run_against(&server, &hub(), async |stop| {
        payload(unclosed.insert(answer_login(server.accept().await.unwrap(), ACCEPTED).await)).await;
        stop.send(()).unwrap();
    })
    .await;
    assert!(log.contains("uplink stopped"), "{log}");
}

#[tokio::test]
async fn d13_a_blocked_write_does_not_keep_the_link_from_being_found_dead() {
    let settings = MqttSettings { dead_after: Duration::from_millis(50), ..settings() };
    let mut driver = Driver::new("neso".into(), watch::channel(settings).1, hub().feed("uplink").unwrap());
    driver.client.poll_attempt(Now::read()).unwrap();
    let (ours, theirs) = tokio::io::duplex(128);
    let log = logged(async { tokio::join!(driver.converse(ours), answer_login(theirs, ACCEPTED)) }).await;
    assert!(log.contains("acknowledged nothing"), "{log}");
}
