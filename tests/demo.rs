//! `opmeter demo`, as a user runs it.
#![cfg(test)]

use std::io::{BufRead, BufReader, Read};
use std::process::{Child, ChildStdout, Command, Stdio};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;
use tempfile::TempDir;

/// The demo, with a folder of its own as both its working and its temporary folder.
fn demo(folder: &TempDir, args: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_opmeter"));
    command.arg("demo").args(args).current_dir(folder).env_clear().env("TMPDIR", folder.path());
    command
}

fn entries(folder: &TempDir) -> usize {
    folder.path().read_dir().unwrap().count()
}

/// A long demo that has begun to show values.
fn running(folder: &TempDir) -> (Child, BufReader<ChildStdout>) {
    let mut child = demo(folder, &["--duration", "1m"]).stdout(Stdio::piped()).spawn().unwrap();
    let mut out = BufReader::new(child.stdout.take().unwrap());
    assert!(out.by_ref().lines().any(|line| line.unwrap().contains("NESO sees every point Good")));
    assert_eq!(entries(folder), 1);
    (child, out)
}

#[test]
fn n4_n5_the_default_run_flags_a_cut_and_recovers_on_both_protocols() {
    let folder = TempDir::new().unwrap();
    let output = demo(&folder, &["--json"]).output().unwrap();
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!((output.status.code(), report["verdict"].as_str()), (Some(0), Some("passed")), "{report:#}");
    for (place, protocol, rules) in
        [(0, "mqtt", ["M1", "M3", "M7", "M8"]), (1, "iec104", ["I2", "I3", "I4", "I8"])]
    {
        let receiver = &report["receivers"][place];
        assert_eq!(receiver["protocol"], protocol);
        // F2 fails a station 4 s after its last answer, which came shortly before the cut.
        assert!((3000..=10_000).contains(&receiver["flagging_ms"].as_u64().unwrap()), "{receiver:#}");
        assert!(receiver["recovery_ms"].is_u64());
        let checks = receiver["checks"].as_array().unwrap();
        for id in ["values", "D7", "N1", "N2", "N3", "N4", "N5"].into_iter().chain(rules) {
            let check = checks.iter().find(|check| check["id"] == id).unwrap();
            assert_eq!(check["outcome"], "passed", "{protocol} {id}");
        }
    }
    assert_eq!(entries(&folder), 0);
}

#[test]
fn a_short_run_prints_plain_lines_says_that_it_has_no_cut_and_ignores_a_real_site_s_overrides() {
    let folder = TempDir::new().unwrap();
    let output =
        demo(&folder, &["--duration", "2s"]).env("OPMETER__UPLINK__NESO__PORT", "none").output().unwrap();
    let text = String::from_utf8(output.stdout).unwrap();
    assert_eq!(output.status.code(), Some(0), "{text}");
    for expected in
        ["No outstation is cut off", "E_BATT-1 STATE OF CHARGE", "N4      untried untried", "PASSED"]
    {
        assert!(text.contains(expected), "no {expected:?} in\n{text}");
    }
    assert!(text.lines().all(|line| line.len() < 80 && !line.contains(char::is_control)), "{text}");
    assert_eq!(String::from_utf8_lossy(&output.stderr), "");
}

#[test]
fn a_signal_ends_it_with_no_claim_to_have_passed_and_nothing_left_behind() {
    for signal in [Signal::INT, Signal::TERM, Signal::HUP] {
        let folder = TempDir::new().unwrap();
        let (mut child, out) = running(&folder);
        kill_process(Pid::from_child(&child), signal).unwrap();
        let rest = std::io::read_to_string(out).unwrap();
        assert_eq!(child.wait().unwrap().code(), Some(130), "{rest}");
        assert!(rest.contains("INTERRUPTED"), "{rest}");
        assert_eq!(entries(&folder), 0);
    }
}

#[test]
fn a_reader_that_goes_away_ends_it_with_nothing_left_behind() {
    let folder = TempDir::new().unwrap();
    let (mut child, out) = running(&folder);
    drop(out);
    assert_eq!(child.wait().unwrap().code(), Some(1));
    assert_eq!(entries(&folder), 0);
}

#[test]
fn a_bad_duration_or_temporary_folder_is_refused_with_the_remedy() {
    let folder = TempDir::new().unwrap();
    for duration in ["10", "0s", "-5s", "25h", "soon"] {
        let output = demo(&folder, &[&format!("--duration={duration}")]).output().unwrap();
        assert_eq!(output.status.code(), Some(2), "{duration}");
        assert!(String::from_utf8_lossy(&output.stderr).contains("such as 10s"), "{duration}");
    }
    let output = demo(&folder, &[]).env("TMPDIR", folder.path().join("missing")).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("Set TMPDIR"));
}
