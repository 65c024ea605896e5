//! `opmeter status` and `opmeter override`, as a user runs them.
#![cfg(test)]

use std::fs::{self, Permissions};
use std::net::TcpListener;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use opmeter::monitor::{Bridge, Call, Changed, Monitor};
use rustix::process::{Pid, Signal, geteuid, kill_process};
use serde_json::{Value, json};
use tempfile::TempDir;

const BINARY: &str = env!("CARGO_BIN_EXE_opmeter");
const NORTH: &str = "AG-BFLX01 NORTH ACTIVE POWER";
const POINTS: &str = "MP Config Version,1\nMP Company Name,Example\nClient ID,rtu5\n\nAnalogue Inputs
Address,Name,BMU ID,Display Min,Display Max,Display Scale,Units,Routine Datalogging Interval (s),Source,Source Scale
1000,AG-BFLX01 ACTIVE POWER,AG-BFLX01,-150,150,0.0075,MW,1,total,
1001,AG-BFLX01 NORTH ACTIVE POWER,AG-BFLX01,-150,150,0.0075,MW,1,north:1,1\n";

/// A site whose outstation never answers, so its total's one member has failed.
struct Site {
    folder: TempDir,
    _outstation: TcpListener,
}

struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

impl Site {
    fn new(state_dir: &str) -> Self {
        let (folder, outstation) = (TempDir::new().unwrap(), TcpListener::bind("127.0.0.1:0").unwrap());
        let toml = format!(
            "state_dir = '{state_dir}'\n[outstation.north]\nprotocol = 'iec101'\nprofile = 'eskom'\nlink_address = 1\ntcp = '{}'\ncommon_address = 1\n\
             [uplink.vpn]\nprotocol = 'iec104'\npoints = 'points.csv'\nlisten = '127.0.0.1:0'\nallow = ['127.0.0.1']\n",
            outstation.local_addr().unwrap()
        );
        fs::write(folder.path().join("opmeter.toml"), toml).unwrap();
        fs::write(folder.path().join("points.csv"), POINTS).unwrap();
        Self { folder, _outstation: outstation }
    }

    fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(BINARY);
        command.args(args).current_dir(&self.folder).env_clear();
        command
    }

    /// Standard output, then standard error.
    fn expect(&self, code: i32, args: &[&str]) -> String {
        let output = self.command(args).output().unwrap();
        let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert_eq!(output.status.code(), Some(code), "{args:?}: {text}");
        text
    }

    fn json(&self, args: &[&str]) -> Value {
        serde_json::from_str(&self.expect(0, &[args, &["--json"]].concat())).unwrap()
    }

    fn run(&self) -> Running {
        let running = Running(self.command(&["run", "--log-level", "error"]).spawn().unwrap());
        wait_until(|| self.command(&["status"]).output().unwrap().status.success());
        running
    }
}

fn wait_until(mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < Duration::from_secs(15));
        thread::sleep(Duration::from_millis(20));
    }
}

#[test]
fn a_negative_override_stands_in_its_total_until_it_is_cleared() {
    let site = Site::new("state");
    let _bridge = site.run();
    let said = site.expect(
        0,
        &["override", "set", &NORTH.to_lowercase(), "-1.25e+1", "--for", "2d", "--reason", "a\nb"],
    );
    assert!(said.contains(&format!("{NORTH} to -12.5")) && said.contains("uses this value now"), "{said}");
    let listed = &site.json(&["override", "list"])["overrides"][0];
    assert_eq!(
        [&listed["value"], &listed["state"], &listed["reason"]],
        [&json!(-12.5), &json!("in_use"), &json!("a\nb")]
    );
    let time = |field: &str| listed[field].as_str().unwrap().parse::<jiff::Timestamp>().unwrap().as_second();
    assert_eq!(time("expires") - time("set"), 2 * 86_400);
    let list = &site.json(&["status", "1000"])["lists"][0];
    assert_eq!(
        list["totals"][0]["holding"],
        json!([{"name": NORTH, "using": "override", "value": -12.5, "time": null}])
    );
    assert_eq!(list["points"].as_array().unwrap().len(), 1);

    assert_eq!(site.json(&["override", "clear", NORTH])["override"]["value"], -12.5);
    assert_eq!(site.expect(0, &["override", "list"]), "No overrides.\n");
    assert!(site.expect(1, &["override", "clear", NORTH]).contains("has no override"));
}

#[test]
fn a_bad_override_is_refused_and_changes_nothing() {
    let site = Site::new("state");
    let _bridge = site.run();
    for value in ["NaN", "inf", "-inf", "1e999", "1,5", ""] {
        assert!(site.expect(2, &["override", "set", NORTH, value]).contains("finite number"));
    }
    site.expect(2, &["override", "set", NORTH, "1", "--for", "5"]);
    site.expect(2, &["override", "set", NORTH, "1", "--reason", &"x".repeat(201)]);
    assert!(site.expect(1, &["override", "set", NORTH, "151"]).contains("-150 to 150"));
    assert!(site.expect(1, &["override", "set", "AG-BFLX01 NORHT ACTIVE POWER", "1"]).contains(NORTH));
    assert_eq!(site.json(&["override", "list"]), json!({"overrides": []}));
}

#[test]
fn an_override_that_is_not_saved_is_a_finding() {
    let site = Site::new("state");
    let (bridge, mut calls) = Bridge::new();
    let _monitor = Monitor::start(&site.folder.path().join("state"), bridge).unwrap();
    thread::spawn(move || {
        while let Some(call) = calls.blocking_recv() {
            match call {
                Call::SetOverride { new, reply } => {
                    drop(reply.send(Ok(Changed { setting: new, unsaved: Some("disk full".into()) })))
                }
                Call::Status { reply, .. } => drop(reply.send(Default::default())),
                _ => {}
            }
        }
    });
    wait_until(|| site.command(&["status"]).output().unwrap().status.success());
    let said = site.expect(1, &["override", "set", NORTH, "1"]);
    assert!(said.contains("is in force, but would not survive a restart: disk full"), "{said}");
    assert!(site.expect(1, &["override", "set", NORTH, "1", "--json"]).contains(r#""unsaved": "disk full""#));
}

#[test]
fn status_explains_a_failed_reload_while_the_files_are_still_broken() {
    let site = Site::new("elsewhere");
    let bridge = site.run();
    fs::write(site.folder.path().join("opmeter.toml"), "state_dir = 'elsewhere'\n[uplink").unwrap();
    fs::remove_file(site.folder.path().join("points.csv")).unwrap();
    kill_process(Pid::from_child(&bridge.0), Signal::HUP).unwrap();
    wait_until(|| site.json(&["status"])["reload"]["succeeded"] == false);
    assert!(site.expect(0, &["status"]).contains("opmeter.toml:2: not valid TOML"));
}

#[test]
fn a_killed_bridge_is_not_running_and_its_socket_is_replaced_however_long_the_path() {
    let state_dir = "long".repeat(40);
    let site = Site::new(&state_dir);
    assert!(site.expect(1, &["status"]).contains("no bridge is running"));
    drop(site.run());
    assert!(site.folder.path().join(state_dir).join("control.sock").exists());
    assert!(site.expect(1, &["override", "list"]).contains("no bridge is running"));
    let _bridge = site.run();
    assert_eq!(site.json(&["status"])["outstations"][0]["name"], "north");
}

#[test]
fn a_user_without_permission_is_told_so() {
    let site = Site::new("state");
    let _bridge = site.run();
    let mut command = site.command(&["status"]);
    if geteuid().is_root() {
        // Nothing is closed to root, so ask as `nobody`, from a copy that it can reach.
        assert!(Command::new("cp").arg(BINARY).arg(site.folder.path()).status().unwrap().success());
        fs::set_permissions(&site.folder, Permissions::from_mode(0o755)).unwrap();
        command = Command::new(site.folder.path().join("opmeter"));
        command
            .arg("status")
            .current_dir(&site.folder)
            .env_clear()
            .env("OPMETER__STATE_DIR", "state")
            .uid(65534)
            .gid(65534);
    } else {
        fs::set_permissions(site.folder.path().join("state/control.sock"), Permissions::from_mode(0o000))
            .unwrap();
    }
    let output = command.output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("permission denied for state/control.sock"));
}

#[test]
fn a_closed_pipe_is_no_error() {
    let site = Site::new("state");
    let _bridge = site.run();
    for args in [&["status"][..], &["status", "--json"]] {
        let (_, writer) = std::io::pipe().unwrap();
        let output = site.command(args).stdout(Stdio::from(writer)).output().unwrap();
        assert_eq!((output.status.code(), output.stderr), (Some(0), vec![]));
    }
}
