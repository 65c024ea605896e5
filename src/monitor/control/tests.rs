use std::fs;
use std::io::{Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::thread;
use std::time::{Duration, Instant};

use proptest::prelude::*;
use serde_json::json;
use tempfile::TempDir;

use super::client::connect;
use super::protocol::{MAX_REQUEST, line};
use super::server::MAX_CLIENTS;
use super::*;
use crate::monitor::status::Status;
use crate::monitor::{Bridge, Call, Monitor};

/// A monitor whose bridge answers only `status`.
fn start(folder: &Path) -> Monitor {
    let (bridge, mut calls) = Bridge::new();
    thread::spawn(move || {
        while let Some(Call::Status { reply, .. }) = calls.blocking_recv() {
            reply.send(Status::default()).ok();
        }
    });
    Monitor::start(folder, bridge).unwrap()
}

fn status(folder: &Path) -> Result<Status, Error> {
    ask(folder, &Request::Status { points: true })
}

fn await_answers(folder: &Path) {
    let start = Instant::now();
    while let Err(error) = status(folder) {
        assert!(start.elapsed() < Duration::from_secs(10), "{error}");
        thread::sleep(Duration::from_millis(10));
    }
}

fn running() -> (TempDir, Monitor) {
    let folder = TempDir::new().unwrap();
    let monitor = start(folder.path());
    await_answers(folder.path());
    (folder, monitor)
}

fn answer_to(folder: &Path, request: &[u8]) -> String {
    let (mut stream, mut answer) = (connect(folder).unwrap(), String::new());
    stream.write_all(request).unwrap();
    // Hanging up on unread bytes ends the answer with an error.
    stream.read_to_string(&mut answer).ok();
    answer
}

#[test]
fn a_request_is_taken_up_to_each_limit_and_no_further() {
    let is_taken = |field: &str, value| {
        let mut request = json!({"command": "set_override", "name": "A", "value": -1.5});
        request[field] = value;
        Request::parse(&line(&request).unwrap()).is_ok()
    };
    let year = 365 * 86_400_000_u64;
    assert_eq!([200, 201].map(|length| is_taken("reason", json!("é".repeat(length)))), [true, false]);
    assert_eq!([1000, 1001].map(|length| is_taken("name", json!("é".repeat(length)))), [true, false]);
    assert_eq!(
        [0, 1, year, year + 1].map(|ms| is_taken("duration_ms", json!(ms))),
        [false, true, true, false]
    );
    assert!(!is_taken("expires", json!("soon")) && !is_taken("value", json!(null)));
    assert!(Request::parse(br#"{"command":"set_override","name":"A","value":1e999}"#).is_err());
    let padded = |length| format!("{:length$}", r#"{"command":"status","points":true}"#);
    assert_eq!(
        [16_384, 16_385].map(|length| Request::parse(padded(length).as_bytes()).is_ok()),
        [true, false]
    );
}

#[test]
fn every_command_refuses_an_unknown_field() {
    for mut request in [
        json!({"command": "status", "points": true}),
        json!({"command": "stability"}),
        json!({"command": "set_override", "name": "A", "value": 1}),
        json!({"command": "clear_override", "name": "A"}),
        json!({"command": "trace", "outstation": "a"}),
    ] {
        assert!(Request::parse(&line(&request).unwrap()).is_ok(), "{request}");
        request["since"] = json!(1);
        assert!(Request::parse(&line(&request).unwrap()).is_err(), "{request}");
    }
}

#[test]
fn a_number_is_read_to_its_last_digit() {
    for value in [-12.110680464442257, 6.29894298038894e-304] {
        let request = Request::SetOverride { name: "A".into(), value, duration_ms: None, reason: None };
        assert_eq!(Request::parse(&line(&request).unwrap()), Ok(request));
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]
    #[test]
    fn any_text_passes_as_one_line(name in "(?s).{0,40}", reason in "[\n\r\"\\\\a-z]{0,40}") {
        let request = Request::SetOverride { name, value: -2.5, duration_ms: None, reason: Some(reason) };
        let line = line(&request).unwrap();
        prop_assert_eq!(line.iter().position(|&byte| byte == b'\n'), Some(line.len() - 1));
        prop_assert_eq!(Request::parse(&line), Ok(request));
    }
}

#[test]
fn a_line_without_end_is_refused_at_the_limit() {
    let (folder, _monitor) = running();
    assert!(answer_to(folder.path(), &[b' '; MAX_REQUEST + 100]).contains("longer than 16384 bytes"));
    assert!(answer_to(folder.path(), b"hello\n").starts_with(r#"{"error":"the bridge does not understand"#));
}

#[test]
fn idle_clients_are_limited_in_number_and_in_time() {
    let (folder, _monitor) = running();
    let idle: Vec<_> = (0..MAX_CLIENTS).map(|_| connect(folder.path()).unwrap()).collect();
    assert!(status(folder.path()).unwrap_err().to_string().contains("already has 16 clients"));
    await_answers(folder.path());
    assert!(std::io::read_to_string(&idle[0]).unwrap().contains("no whole line came"));
}

#[test]
fn a_deleted_socket_is_made_again_for_its_owner_alone() {
    let (folder, _monitor) = running();
    let path = folder.path().join("control.sock");
    fs::remove_file(&path).unwrap();
    await_answers(folder.path());
    assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o600);
}

#[test]
fn a_socket_that_cannot_be_made_is_tried_again() {
    let folder = TempDir::new().unwrap();
    let obstacle = folder.path().join("control.sock");
    fs::create_dir(&obstacle).unwrap();
    let mut serving = Box::pin(serve(folder.path(), Bridge::new().0));
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    let mut serve_for = |millis| {
        runtime.block_on(async { tokio::time::timeout(Duration::from_millis(millis), &mut serving).await })
    };
    serve_for(1).unwrap_err();
    fs::remove_dir(&obstacle).unwrap();
    assert!((0..500).any(|_| serve_for(20).is_err() && connect(folder.path()).is_ok()));
}

#[test]
fn a_socket_in_use_is_not_taken() {
    let (folder, _monitor) = running();
    let refusal = socket::Listener::bind(folder.path()).err().unwrap();
    assert_eq!(refusal.to_string(), "another process listens on it");
    status(folder.path()).unwrap();
}

#[test]
fn stopping_waits_for_no_client_and_removes_the_socket() {
    let (folder, monitor) = running();
    let idle = connect(folder.path()).unwrap();
    drop(monitor);
    assert_eq!(std::io::read_to_string(idle).unwrap_or_default(), "");
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    assert!(matches!(status(folder.path()), Err(Error::NotRunning(_))));
}

#[test]
fn the_socket_is_there_as_soon_as_the_monitor_has_started() {
    let folder = TempDir::new().unwrap();
    for _ in 0..200 {
        let began = Instant::now();
        let _monitor = start(folder.path());
        assert!(connect(folder.path()).is_ok() || began.elapsed() >= crate::monitor::START_TIMEOUT);
    }
}
