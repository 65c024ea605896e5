//! HTTP against a stand-in for the metering thread, which can be counted and stopped.
#![cfg(test)]

use std::io::{Read, Write};
use std::net::TcpStream;
use std::thread;
use std::time::{Duration, Instant};

use opmeter::monitor::status::{
    ListStatus, OutstationState, OutstationStatus, QualityCounts, Status, UplinkState, UplinkStatus,
};
use opmeter::monitor::{Bridge, Call, Histograms, HttpSettings, Monitor};
use tempfile::TempDir;
use tokio::sync::mpsc::Receiver;

struct Server {
    _monitor: Monitor,
    _folder: TempDir,
    address: String,
}

impl Server {
    fn start() -> (Self, Receiver<Call>) {
        let (folder, (bridge, calls)) = (TempDir::new().unwrap(), Bridge::new());
        let monitor = Monitor::start(folder.path(), bridge).unwrap();
        let listen = "127.0.0.1:0".parse().unwrap();
        monitor.serve_http(Some(HttpSettings {
            listen,
            point_metrics: false,
            histograms: Histograms::default(),
        }));
        let began = Instant::now();
        while monitor.http_status().is_none() {
            assert!(began.elapsed() < Duration::from_secs(20));
            thread::sleep(Duration::from_millis(5));
        }
        let address = monitor.http_status().unwrap().address;
        (Self { _monitor: monitor, _folder: folder, address }, calls)
    }

    fn send(&self, path: &str) -> TcpStream {
        let mut stream = TcpStream::connect(&self.address).unwrap();
        stream.write_all(format!("GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n").as_bytes()).unwrap();
        stream
    }

    fn get(&self, path: &str) -> String {
        let mut response = String::new();
        self.send(path).read_to_string(&mut response).unwrap();
        response
    }
}

#[test]
fn health_fails_while_the_metering_loop_does_not_answer() {
    let (server, _unanswered) = Server::start();
    let response = server.get("/healthz");
    assert!(response.starts_with("HTTP/1.1 503") && response.contains("metering loop"), "{response}");
}

#[test]
fn any_number_of_clients_cost_metering_two_snapshots_a_second() {
    let (server, mut calls) = Server::start();
    let metering = thread::spawn(move || {
        let mut snapshots = 0;
        while let Some(Call::Status { reply, .. }) = calls.blocking_recv() {
            snapshots += 1;
            thread::sleep(Duration::from_millis(20));
            reply.send(Status::default()).ok();
        }
        snapshots
    });
    let began = Instant::now();
    // These hang up without waiting.
    (0..50).for_each(|_| drop(server.send("/healthz")));
    for path in ["/healthz", "/metrics", "/api/status?points=false"].repeat(50) {
        assert!(server.get(path).starts_with("HTTP/1.1 200"));
    }
    let most = 1 + began.elapsed().as_millis() / 500;
    drop(server);
    assert!((1..=most).contains(&metering.join().unwrap()));
}

#[test]
fn readiness_needs_an_outstation_and_good_data_on_every_uplink() {
    let obstacles = |outstation, uplink, good| {
        let uplink_of = |name: &str, state| UplinkStatus { name: name.into(), state, ..Default::default() };
        let outstation_in = |state| OutstationStatus { state, ..Default::default() };
        let qualities = QualityCounts { good, suspect: 0, invalid: 1 };
        let status = Status {
            outstations: vec![outstation_in(OutstationState::Failed), outstation_in(outstation)],
            uplinks: vec![uplink_of("a", UplinkState::Up), uplink_of("b", uplink)],
            lists: vec![ListStatus { qualities, ..Default::default() }],
            ..Default::default()
        };
        status.obstacles()
    };
    assert!(obstacles(OutstationState::Up, UplinkState::Up, 1).is_empty());
    assert_eq!(obstacles(OutstationState::Starting, UplinkState::Up, 1), ["no outstation is up"]);
    assert_eq!(obstacles(OutstationState::Up, UplinkState::Congested, 1), ["uplink b is congested"]);
    assert_eq!(
        obstacles(OutstationState::Up, UplinkState::Down, 0),
        ["uplink a has no Good point", "uplink b is down"]
    );
}
