//! `opmeter rehearse` with no gateway. tests/interop has it with gateways.
#![cfg(test)]

use std::fs;
use std::io::{BufRead, BufReader};
use std::net::TcpListener;
use std::process::{Command, Stdio};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;
use tempfile::TempDir;

const POINTS: &str = "MP Config Version,1\nMP Company Name,<b>Flex</b>\nClient ID,rtu5\n\nAnalogue Inputs\n\
    Address,Name,BMU ID,Display Min,Display Max,Display Scale,Units,Routine Datalogging Interval (s)\n\
    1000,<script> ACTIVE POWER,AG-A,-150,150,0.0075,MW,1\n";

fn folder(points: &str) -> TempDir {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("points.csv"), points).unwrap();
    folder
}

/// The exit status, standard output and standard error.
fn rehearse(folder: &TempDir, args: &str) -> (i32, String, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_opmeter"));
    command.args(["rehearse", "points.csv", "--wait", "1s"]).args(args.split_whitespace());
    let output = command.current_dir(folder).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
}

#[test]
fn a_gateway_that_never_connects_fails_and_passes_no_rule() {
    let folder = folder(POINTS);
    let (status, out, err) = rehearse(&folder, "--mqtt 0 --json --html report.html");
    let report: Value = serde_json::from_str(&out).unwrap();
    assert_eq!((status, report["verdict"].as_str()), (1, Some("failed")));
    assert!(err.contains("Listening on 127.0.0.1:"), "{err}");
    let (data, rest) = report["checks"].as_array().unwrap().split_first().unwrap();
    assert!(data["problem"].as_str().unwrap().contains("never connected"));
    assert!(rest.iter().all(|check| check["outcome"] == "not_exercised" && check["note"].is_string()));
    let page = fs::read_to_string(folder.path().join("report.html")).unwrap();
    assert!(page.contains("ACTIVE POWER") && !page.contains("<script") && !page.contains("<b>"), "{page}");
}

#[test]
fn a_server_that_never_starts_data_transfer_fails() {
    let mute = TcpListener::bind("127.0.0.1:0").unwrap();
    let (status, out, err) = rehearse(&folder(POINTS), &format!("--iec104 {}", mute.local_addr().unwrap()));
    assert_eq!(status, 1);
    assert!(out.contains("FAILED: 0 passed, 1 failed") && out.contains("not NESO's own test"), "{out}");
    assert!(err.contains("OPMETER__STATE_DIR=rehearsal-state opmeter run"), "{err}");
}

#[test]
fn ctrl_c_while_waiting_for_the_gateway_is_no_failure() {
    let mute = TcpListener::bind("127.0.0.1:0").unwrap();
    for args in [["--mqtt", "0"], ["--iec104", &mute.local_addr().unwrap().to_string()]] {
        let folder = folder(POINTS);
        let mut command = Command::new(env!("CARGO_BIN_EXE_opmeter"));
        command.args(["rehearse", "points.csv"]).args(args).current_dir(&folder);
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let mut progress = BufReader::new(child.stderr.take().unwrap()).lines();
        assert!(progress.any(|line| line.unwrap().contains("Waiting for the gateway")));
        kill_process(Pid::from_child(&child), Signal::INT).unwrap();
        let output = child.wait_with_output().unwrap();
        let out = String::from_utf8(output.stdout).unwrap();
        assert_eq!(output.status.code(), Some(130), "{out}");
        assert!(out.contains("INTERRUPTED: 0 passed, 0 failed") && !out.contains("firewall"), "{out}");
    }
}

#[test]
fn wrong_usage_is_refused_and_overwrites_nothing() {
    let folder = folder(POINTS);
    for (args, remedy) in [
        ("", "--mqtt"),
        ("--mqtt 0 --duration 49h", "10s to 48h"),
        ("--iec104 127.0.0.1", "host and port"),
        ("--mqtt 0 --name localhost:8883", "no port"),
        ("--mqtt 0 --html points.csv", "overwrite"),
        ("--mqtt 0 --write-ca ./points.csv", "overwrite"),
    ] {
        let (status, _, err) = rehearse(&folder, args);
        assert!(status == 2 && err.contains(remedy), "{args}: {status} {err}");
    }
    assert_eq!(fs::read_to_string(folder.path().join("points.csv")).unwrap(), POINTS);
}

#[test]
fn bad_input_is_explained_before_anything_starts() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    for (points, args, remedy) in [
        (POINTS.replace("rtu5", "five"), "--mqtt 0", "Client ID,rtu5"),
        (POINTS.replace("-150,150", "150,-150"), "--mqtt 0", "Display Min"),
        (format!("{POINTS}1000,B,AG-A,0,1,1,MW,1\n"), "--mqtt 0", "line 8 repeats address 1000"),
        (POINTS.into(), "--mqtt 0 --html missing/report.html", "--html"),
        (POINTS.into(), "--mqtt 0 --password-file hunter2", "--password-file"),
        (POINTS.into(), &format!("--mqtt {}", taken.local_addr().unwrap()), "another port"),
    ] {
        let folder = folder(&points);
        let (status, out, err) = rehearse(&folder, args);
        assert!(status == 1 && out.is_empty() && err.contains(remedy), "{args}: {status} {err}");
        assert!(!err.contains("hunter2") && !folder.path().join("rehearsal-ca.pem").exists());
    }
}
