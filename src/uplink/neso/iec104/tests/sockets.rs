//! The driver, over loopback.

use std::io::ErrorKind;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::sync::oneshot;

use super::*;
use crate::uplink::neso::hub::Hub;
use crate::uplink::neso::testing::read_into;

const START_ACT: [u8; 6] = [0x68, 4, 0x07, 0, 0, 0];

/// Runs `clients` against an uplink of one single point, then stops the uplink.
async fn serve<R>(allow: &str, clients: impl AsyncFnOnce(SocketAddr, Hub) -> R) -> R {
    let hub = Rig::new(points([1, 0, 0, 0])).into_hub();
    let settings = Iec104Settings { allow: vec![allow.parse().unwrap()], ..settings() };
    let listener = TcpListener::bind(settings.listen).await.unwrap();
    let address = listener.local_addr().unwrap();
    let (stop, stopped) = oneshot::channel();
    let uplink = run(
        "uplink".into(),
        tokio::sync::watch::channel(settings).1,
        listener,
        hub.feed("uplink").unwrap(),
        async {
            stopped.await.unwrap();
        },
    );
    let clients = async {
        let result = clients(address, hub).await;
        stop.send(()).unwrap();
        result
    };
    let both = async { tokio::join!(uplink, clients).1 };
    tokio::time::timeout(Duration::from_secs(10), both).await.unwrap()
}

async fn frame(stream: &mut TcpStream) -> Vec<u8> {
    assert_eq!(stream.read_u8().await.unwrap(), 0x68);
    let mut frame = vec![0; stream.read_u8().await.unwrap().into()];
    stream.read_exact(&mut frame).await.unwrap();
    frame
}

async fn start(address: SocketAddr) -> TcpStream {
    let mut stream = TcpStream::connect(address).await.unwrap();
    stream.write_all(&START_ACT).await.unwrap();
    assert_eq!(frame(&mut stream).await, [0x0b, 0, 0, 0]);
    assert_eq!(frame(&mut stream).await[4], 70);
    stream
}

async fn end_of(stream: &mut TcpStream) -> Result<(), ErrorKind> {
    stream.read_to_end(&mut Vec::new()).await.map(drop).map_err(|error| error.kind())
}

#[tokio::test]
async fn d7_a_change_of_state_reaches_the_socket_with_no_timer_to_prompt_it() {
    serve("127.0.0.1/32", async |address, hub| {
        let mut neso = start(address).await;
        read_into(&hub, Now::read(), 1700, Raw::Single(true));
        while frame(&mut neso).await[4..14] != [30, 1, 3, 0, 7, 0, 0xa4, 0x06, 0, 0] {}
    })
    .await;
}

#[tokio::test]
async fn n6_d15_a_displaced_socket_is_reset_but_stopping_closes_in_order() {
    let mut last = serve("127.0.0.1/32", async |address, _| {
        let mut first = start(address).await;
        let second = start(address).await;
        assert_eq!(end_of(&mut first).await, Err(ErrorKind::ConnectionReset));
        second
    })
    .await;
    assert_eq!(end_of(&mut last).await, Ok(()));
}

#[tokio::test]
async fn d15_a_socket_from_outside_allow_is_closed_without_a_word() {
    serve("127.0.0.2/32", async |address, _| {
        let mut stranger = TcpStream::connect(address).await.unwrap();
        assert_eq!(stranger.read(&mut [0]).await.unwrap(), 0);
    })
    .await;
}

#[tokio::test]
async fn d15_neso_starts_past_a_crowd_of_idle_sockets() {
    serve("127.0.0.1/32", async |address, _| {
        let mut idle = Vec::new();
        for _ in 0..40 {
            idle.push(TcpStream::connect(address).await.unwrap());
        }
        start(address).await;
        assert_eq!(end_of(&mut idle[0]).await, Err(ErrorKind::ConnectionReset));
    })
    .await;
}

#[tokio::test]
async fn a_client_that_never_reads_is_dropped_and_neso_is_still_served() {
    serve("127.0.0.1/32", async |address, _| {
        let mut neso = start(address).await;
        let socket = TcpSocket::new_v4().unwrap();
        socket.set_recv_buffer_size(4096).unwrap();
        let mut deaf = socket.connect(address).await.unwrap();
        let tests = [0x68, 4, 0x43, 0, 0, 0].repeat(1000);
        while deaf.write_all(&tests).await.is_ok() {}
        neso.write_all(&tests[..6]).await.unwrap();
        while frame(&mut neso).await != [0x83, 0, 0, 0] {}
    })
    .await;
}
