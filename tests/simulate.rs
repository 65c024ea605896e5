//! `opmeter simulate`, read by `opmeter run`.
#![cfg(test)]

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;
use tempfile::TempDir;

const STATE_DIR: &str = "OPMETER__STATE_DIR";
const UPLINK: &str = r#"
[uplink.neso]
protocol = "iec104"
points = "points.csv"
listen = "127.0.0.1:PORT"
allow = ["127.0.0.1"]
"#;

fn opmeter(folder: &TempDir, args: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_opmeter"));
    command.args(args).current_dir(folder).env_clear().env("TMPDIR", folder.path());
    command
}

/// It stays bound but never listens, so Linux gives it only to a server that names it.
fn reserve_port() -> u16 {
    let socket = tokio::net::TcpSocket::new_v4().unwrap();
    socket.set_reuseaddr(true).unwrap();
    socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
    Box::leak(Box::new(socket)).local_addr().unwrap().port()
}

/// Each `PORT` becomes a free one, and each outstation has a breaker and a power.
fn site(outstations: &[(&str, &str)], more_binaries: &str, more_analogues: &str) -> TempDir {
    let (mut toml, mut binaries, mut analogues) = (String::new(), String::new(), String::new());
    for (place, (name, keys)) in outstations.iter().enumerate() {
        toml +=
            &format!("[outstation.{name}]\ncommon_address = {}\n{}\n", place + 1, keys.replace("; ", "\n"));
        binaries += &format!("{},B {name} BREAKER,B,No,{name}:1\n", 1700 + place);
        analogues +=
            &format!("{},B {name} ACTIVE POWER,B,-150,150,0.0075,MW,1,{name}:2,0.01\n", 1001 + place);
    }
    toml += UPLINK;
    while toml.contains("PORT") {
        toml = toml.replacen("PORT", &reserve_port().to_string(), 1);
    }
    let csv = format!(
        "MP Config Version,1\nMP Company Name,Example Ltd\nCASDU,5\n\n\
         Binary Inputs\nIOA,Name,BMU ID,Normally Open,Source\n{binaries}{more_binaries}\n\
         Analogue Inputs\nIOA,Name,BMU ID,Display Min,Display Max,Display Scale,Units,\
         Routine Datalogging Interval (s),Source,Source Scale\n\
         1000,B ACTIVE POWER,B,-150,150,0.0075,MW,1,total,\n{analogues}{more_analogues}"
    );
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("opmeter.toml"), toml).unwrap();
    fs::write(folder.path().join("points.csv"), csv).unwrap();
    folder
}

struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

struct Bench {
    simulator: Running,
    _bridge: Running,
    started: Value,
    folder: TempDir,
}

impl Bench {
    fn start(folder: TempDir, args: &[&str]) -> Self {
        let mut command = opmeter(&folder, &["simulate", "--json"]);
        let mut simulator =
            Running(command.args(args).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap());
        // The pipe is then closed, which must not stop it.
        let line = BufReader::new(simulator.0.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        let started: Value = serde_json::from_str(&line).unwrap();
        let variables = started["environment"].as_object().unwrap().iter();
        let mut command = opmeter(&folder, &["run", "--log-level", "error"]);
        command.envs(variables.map(|(name, value)| (name, value.as_str().unwrap())));
        Self { simulator, _bridge: Running(command.spawn().unwrap()), started, folder }
    }

    /// With the state folder that `simulate` printed.
    fn command(&self, args: &[&str]) -> Command {
        let mut command = opmeter(&self.folder, args);
        command.env(STATE_DIR, self.started["environment"][STATE_DIR].as_str().unwrap());
        command
    }

    fn order(&mut self, order: &str) {
        writeln!(self.simulator.0.stdin.as_ref().unwrap(), "{order}").unwrap();
    }

    fn wait(&self, what: &str, holds: impl Fn(&Value) -> bool) -> Value {
        let deadline = Instant::now() + Duration::from_secs(30);
        loop {
            let output = self.command(&["status", "--json"]).output().unwrap();
            let status: Value = serde_json::from_slice(&output.stdout).unwrap_or_default();
            if status["lists"].is_array() && holds(&status) {
                return status;
            }
            assert!(Instant::now() < deadline, "waited for {what}: {status}");
            std::thread::sleep(Duration::from_millis(100));
        }
    }

    fn wait_for_points(&self, what: &str, holds: impl Fn(&Value) -> bool) -> Value {
        self.wait(what, |status| sourced(status).all(&holds))
    }

    fn wait_until_good(&self) -> Value {
        self.wait("Good", |status| points(status).iter().all(|point| point["quality"] == "good"))
    }
}

fn points(status: &Value) -> &[Value] {
    status["lists"][0]["points"].as_array().unwrap()
}

fn sourced(status: &Value) -> impl Iterator<Item = &Value> {
    points(status).iter().filter(|point| point["source"] != "total")
}

const EVERY_KIND: [(&str, &str); 6] = [
    ("ofto", "protocol = 'iec101'; serial = 'shared'; link_address = 1"),
    ("twin", "protocol = 'iec101'; serial = 'shared'; link_address = 1; max_age = '3s'"),
    (
        "endesa",
        "protocol = 'iec101'; serial = 'shared'; link_address = 2; profile = 'endesa'; counters_every = '2s'",
    ),
    (
        "enel",
        "protocol = 'iec101'; serial = 'missing/tty'; link_address = 1; profile = 'enel'; balanced = true",
    ),
    (
        "eskom",
        "protocol = 'iec101'; tcp = '127.0.0.1:PORT'; link_address = 1; profile = 'eskom'; counters_every = '2s'; counter_mode = 'freeze'",
    ),
    ("remote", "protocol = 'iec104'; tcp = '127.0.0.1:PORT'; profile = 'enel'"),
];

#[test]
fn the_bridge_reads_every_kind_of_outstation_and_sees_each_fault_come_and_go() {
    let bits = "1750,B X BREAKER,B,No,ofto:9.0\n1751,B Y BREAKER,B,No,ofto:9.31\n";
    let counters = "1100,B X METER,B,0,9000,0.45,MWh,1,eskom:7,0.001\n1101,B Y METER,B,0,9000,0.45,MWh,1,endesa:7,0.001\n";
    let mut bench = Bench::start(site(&EVERY_KIND, bits, counters), &["--pace"]);
    let first = bench.wait_until_good();
    let types: Vec<_> = sourced(&first).map(|point| point["raw"]["type"].as_str().unwrap()).collect();
    assert_eq!(
        types[6..],
        ["bits", "bits", "scaled", "scaled", "scaled", "float", "scaled", "float", "counter", "counter"]
    );
    bench.wait("analogues to move, with breakers closed", |status| {
        points(status).iter().zip(points(&first)).all(|(now, before)| match now["kind"] == "analogue" {
            true => now["value"] != before["value"],
            false => now["value"] == 1.0,
        })
    });
    bench.order("no such fault");
    bench.order("trip");
    bench.wait_for_points("open breakers", |point| point["kind"] == "analogue" || point["value"] == 0.0);
    bench.order("bad-quality");
    bench.wait_for_points("the source's flag", |point| point["reason"] == "source_invalid");
    bench.order("end");
    bench.wait_until_good();
    bench.order("silence");
    bench.wait_for_points("failure", |point| point["quality"] != "good");
    bench.order("end silence");
    bench.wait_until_good();
}

#[test]
fn a_cut_moves_each_kind_of_link_to_its_backup() {
    let outstations = [
        (
            "a",
            "protocol = 'iec101'; serial = 'a'; backup_serial = 'no/a'; link_address = 1; backup_link_address = 2",
        ),
        ("b", "protocol = 'iec101'; serial = 'b'; backup_serial = 'b2'; link_address = 1; balanced = true"),
        ("c", "protocol = 'iec104'; tcp = '127.0.0.1:PORT'; backup_tcp = '127.0.0.1:PORT'"),
    ];
    let mut bench = Bench::start(site(&outstations, "", ""), &[]);
    let on_backup = |status: &Value, wanted: bool| {
        (0..3).all(|place| status["outstations"][place]["on_backup"] == wanted)
    };
    assert!(on_backup(&bench.wait_until_good(), false));
    bench.order("cut");
    bench.wait("the backups", |status| on_backup(status, true));
    bench.order("trip");
    bench.wait_for_points("Good, open breakers", |point| {
        point["quality"] == "good" && (point["kind"] == "analogue" || point["value"] == 0.0)
    });
}

#[test]
fn a_scheduled_wrong_clock_is_noticed_and_a_restart_is_survived() {
    let outstations = [
        ("a", "protocol = 'iec101'; serial = 'a'; link_address = 1; profile = 'eskom'"),
        ("b", "protocol = 'iec104'; tcp = '127.0.0.1:PORT'; profile = 'eskom'"),
    ];
    let mut bench = Bench::start(site(&outstations, "", ""), &["--at", "0s wrong-clock b"]);
    let clocks = |status: &Value| [0, 1].map(|place| status["outstations"][place]["clock"].clone());
    bench.wait("one wrong clock", |status| clocks(status) == ["good", "wrong"]);
    let before = bench.wait_until_good();
    bench.order("restart");
    bench.wait("both links to start again", |status| {
        let [now, before] = [status, &before].map(|status| &status["outstations"]);
        now[0]["timeouts"] != before[0]["timeouts"] && now[1]["since"] != before[1]["since"]
    });
    bench.wait_until_good();
}

#[test]
fn it_leaves_an_existing_file_alone_and_tidies_what_it_made() {
    let outstations = [
        ("a", "protocol = 'iec101'; serial = 'free'; link_address = 1"),
        ("b-2", "protocol = 'iec101'; serial = 'taken'; link_address = 1"),
    ];
    let folder = site(&outstations, "", "");
    fs::write(folder.path().join("taken"), "mine").unwrap();
    let mut bench = Bench::start(folder, &[]);
    assert!(bench.started["warning"].as_str().unwrap().contains("never go to NESO's live system"));
    bench.wait_until_good();
    let moved = bench.started["environment"]["OPMETER__OUTSTATION__B_2__SERIAL"].as_str().unwrap();
    let made = [bench.folder.path().join("free"), moved.into()];
    assert!(made.iter().all(|link| link.is_symlink()));
    kill_process(Pid::from_child(&bench.simulator.0), Signal::INT).unwrap();
    assert!(bench.simulator.0.wait().unwrap().success());
    assert!(!made.iter().any(|link| link.is_symlink()));
    assert_eq!(fs::read_to_string(bench.folder.path().join("taken")).unwrap(), "mine");
}

#[test]
fn a_starter_site_plays_with_no_password_and_slips_are_wrong_usage() {
    let folder = TempDir::new().unwrap();
    assert!(opmeter(&folder, &["init", "."]).output().unwrap().status.success());
    fs::remove_file(folder.path().join("mqtt-password")).unwrap();
    let run = |args: &[&str]| {
        let mut command = opmeter(&folder, &["simulate", "--duration", "0s"]);
        let output = command.args(args).env("OPMETER__OUTSTATION__PLANT__SERIAL", "no/tty").output().unwrap();
        (output.status.code().unwrap(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
    };
    for (args, status, words) in [
        (&[][..], 0, "/tty0 opmeter run --config opmeter.toml"),
        (&[], 0, "/simulated-state opmeter status --config opmeter.toml"),
        (&["plnat"], 2, "did you mean `plant`?"),
        (&["--at", "1s silense"], 2, "did you mean `silence`?"),
        (&["--at", "1s silence other"], 2, "no outstation `other`"),
        (&["--backup-serial", "plant=x"], 2, "has no backup channel"),
        (&["--serial", "plant=absent"], 1, "cannot open absent"),
    ] {
        let (code, text) = run(args);
        assert!(code == status && text.contains(words), "{args:?}: {code} {text}");
    }
}

fn outcome(command: &mut Command) -> (i32, String) {
    let output = command.output().unwrap();
    (output.status.code().unwrap(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

const ONE_LINE: [(&str, &str); 1] = [("a", "protocol = 'iec101'; serial = 'a'; link_address = 1")];

#[test]
fn the_real_store_is_left_alone_and_a_killed_run_is_named_as_the_cause_of_its_link() {
    let mut bench = Bench::start(site(&ONE_LINE, "", ""), &[]);
    bench.wait_until_good();
    assert!(!bench.folder.path().join("state").exists());
    bench.simulator.0.kill().unwrap();
    bench.simulator.0.wait().unwrap();
    // The test's own bridge is no obstacle.
    let (code, text) = outcome(&mut bench.command(&["simulate", "--duration", "0s"]));
    assert!(code == 0 && text.contains("if a killed simulate left it, remove it"), "{text}");
}

#[test]
fn it_refuses_to_feed_the_real_bridge() {
    let folder = site(&ONE_LINE, "", "");
    let _bridge = Running(opmeter(&folder, &["run", "--log-level", "error"]).spawn().unwrap());
    let deadline = Instant::now() + Duration::from_secs(30);
    while outcome(&mut opmeter(&folder, &["status"])).0 != 0 {
        assert!(Instant::now() < deadline);
        std::thread::sleep(Duration::from_millis(50));
    }
    for variables in [&[][..], &[(STATE_DIR, "elsewhere")]] {
        let (code, text) =
            outcome(opmeter(&folder, &["simulate", "--duration", "0s"]).envs(variables.to_vec()));
        assert!(code == 1 && text.contains("stop the bridge first"), "{text}");
    }
}

#[test]
fn scan_refuses_each_port_of_a_running_bridge() {
    let keys = "protocol = 'iec104'; tcp = '127.0.0.1:PORT'; backup_tcp = '127.0.0.1:PORT'";
    let bench = Bench::start(site(&[("a", keys)], "", ""), &[]);
    let station = &bench.wait_until_good()["outstations"][0];
    let [main, standby] = [&station["port"], &station["standby"]["port"]].map(|port| port.as_str().unwrap());
    for port in [main, standby, &main.replace("127.0.0.1", "localhost")] {
        let (code, text) = outcome(&mut bench.command(&["scan", port]));
        assert!(code == 1 && text.contains("stop the bridge first"), "{text}");
    }
    assert!(outcome(&mut bench.command(&["scan", "./other"])).1.contains("cannot open"));
}

#[test]
fn scan_says_when_a_narrowing_flag_misses_the_station() {
    for (keys, flags, note) in [
        ("balanced = true", ["--unbalanced", "--all"], "seems balanced"),
        ("", ["--common-address", "5"], "5 gave nothing, but 1 was heard"),
    ] {
        let keys = format!("protocol = 'iec101'; tcp = '127.0.0.1:PORT'; link_address = 1; {keys}");
        let folder = site(&[("a", &keys)], "", "");
        let mut command = opmeter(&folder, &["simulate", "--json"]);
        let mut simulator = Running(command.stdin(Stdio::null()).stdout(Stdio::piped()).spawn().unwrap());
        let line = BufReader::new(simulator.0.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        let started: Value = serde_json::from_str(&line).unwrap();
        let port = started["lines"][0]["address"].as_str().unwrap();
        let (_, text) = outcome(opmeter(&folder, &["scan", port, "--link-address", "1"]).args(flags));
        assert!(
            text.contains(note) && !text.contains("two-wire") && !text.contains("Nothing answered"),
            "{text}"
        );
    }
}
