//! `opmeter trace`, against a monitor whose line the test plays.
#![cfg(test)]

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};
use std::{fs, thread};

use opmeter::host::clock::Timestamp;
use opmeter::host::tap::{Taps, Traced};
use opmeter::monitor::control::{self, Request, Trace};
use opmeter::monitor::status::Status;
use opmeter::monitor::{Bridge, Call, Monitor};
use serde_json::Value;
use tempfile::TempDir;

const TEST_FRAME: [u8; 6] = [0x68, 4, 0x43, 0, 0, 0];

struct Bench {
    _monitor: Monitor,
    folder: TempDir,
    /// The line, and how often it has been asked for.
    line: Arc<Mutex<(Taps, usize)>>,
}

fn traced() -> Traced {
    Traced {
        outstation: "north".into(),
        is_iec104: true,
        is_balanced: false,
        channels: vec![("127.0.0.1:2404".into(), 0)],
        common_address: 1,
        link_address_size: 0,
        cause_size: 2,
        common_address_size: 2,
        ioa_size: 3,
    }
}

fn wait_until(mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < Duration::from_secs(15));
        thread::sleep(Duration::from_millis(10));
    }
}

impl Bench {
    fn new() -> Self {
        let (folder, line) = (TempDir::new().unwrap(), Arc::new(Mutex::new((Taps::default(), 0))));
        fs::write(folder.path().join("opmeter.toml"), "state_dir = '.'").unwrap();
        let ((bridge, mut calls), shared) = (Bridge::new(), line.clone());
        thread::spawn(move || {
            while let Some(call) = calls.blocking_recv() {
                match call {
                    Call::Status { reply, .. } => drop(reply.send(Status::default())),
                    Call::Trace { reader, reply, .. } => {
                        let mut line = shared.lock().unwrap();
                        line.0.add(0, reader);
                        line.1 += 1;
                        reply.send(Ok(traced())).ok();
                    }
                    other => panic!("{other:?}"),
                }
            }
        });
        let bench = Self { _monitor: Monitor::start(folder.path(), bridge).unwrap(), folder, line };
        wait_until(|| bench.answers_status());
        bench
    }

    fn answers_status(&self) -> bool {
        control::ask::<Status>(self.folder.path(), &Request::Status { points: false }).is_ok()
    }

    fn trace(&self, args: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_opmeter"));
        command.args(["trace", "north"]).args(args).current_dir(&self.folder).env_clear();
        command
    }
}

#[test]
fn a_slow_reader_is_told_exactly_how_much_it_lost() {
    const FLOOD: u64 = 50_000;
    let bench = Bench::new();
    let mut child = bench.trace(&["--json", "--duration", "30s"]).stdout(Stdio::piped()).spawn().unwrap();
    wait_until(|| bench.line.lock().unwrap().1 > 0);
    let record = |time| bench.line.lock().unwrap().0.record(Timestamp(time), true, &TEST_FRAME);
    (0..FLOOD).for_each(|_| record(0));
    assert!(bench.answers_status());

    // Each chunk's time says how many went before it.
    let (mut sent, mut shown, mut lost) = (FLOOD, 0, 0);
    let is_accounted_for = BufReader::new(child.stdout.take().unwrap()).lines().any(|line| {
        let line: Value = serde_json::from_str(&line.unwrap()).unwrap();
        record(sent as i64);
        sent += 1;
        if let Some(more) = line["lost"].as_u64() {
            lost += more;
            return false;
        }
        let before = serde_json::from_value::<Timestamp>(line["time"].clone()).unwrap().0 as u64;
        shown += 1;
        before > 0 && before + 1 == shown + lost
    });
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(is_accounted_for && lost > 0, "{shown} shown and {lost} lost of {sent}");
}

#[test]
fn tracers_are_limited_and_leave_room_for_status() {
    let bench = Bench::new();
    let start = || Trace::start(bench.folder.path(), "north");
    let mut tracers: Vec<_> = (0..8).map(|_| start().unwrap()).collect();
    let refused = bench.trace(&["--duration", "5s"]).output().unwrap();
    assert_eq!(refused.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&refused.stderr).contains("already has 8 traces"));
    assert!(bench.answers_status());

    tracers.pop();
    wait_until(|| start().is_ok());
}

#[test]
fn a_silent_line_ends_on_time_with_a_pcap_of_no_packets() {
    let bench = Bench::new();
    assert!(bench.trace(&["--duration", "50ms", "--pcap", "a.pcap"]).output().unwrap().status.success());
    assert_eq!(fs::read(bench.folder.path().join("a.pcap")).unwrap().len(), 24);
}
