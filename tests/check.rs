//! `opmeter check`, as a user runs it. Each finding has its own test in `src/site/tests`.
#![cfg(test)]

use std::fs;
use std::net::TcpListener;
use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;

const PASSWORD: &str = "a-secret-of-more-than-fifty-six-characters-0123456789-0123456789";
const TOML: &str = "\
outstation.a = { protocol = 'iec101', serial = 'absent', link_address = 1, common_address = 1 }
uplink.neso = { protocol = 'mqtt', points = 'points.csv', host = 'localhost' }
uplink.vpn = { protocol = 'iec104', points = 'points.csv', listen = '127.0.0.1:0', allow = ['127.0.0.1'] }";
const CSV: &str = "\
MP Config Version,1
MP Company Name,Flex
Client ID,rtu5
Address,Name,BMU ID,Normally Open,Source,Invert
1700,B BREAKER,B,No,,
1701,B 2 BREAKER,B,No,a:7,Yes
Address,Name,BMU ID,Display Min,Display Max,Display Scale,Units,Source,Source Scale,Source Offset,Invert
1000,B ACTIVE POWER,B,-150,150,0.0075,MW,total
1001,B 1 ACTIVE POWER,B,0,100,0.005,MW,a:2/6000,0.01,-5,Yes
,B 2 ACTIVE POWER,B,0,50,,MW,a:9,1
1002,B VOLTAGE,B,0,500,0.025,KV
";

fn check(csv: &str) -> (TempDir, Command) {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("opmeter.toml"), TOML).unwrap();
    fs::write(folder.path().join("points.csv"), csv).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_opmeter"));
    command.arg("check").current_dir(&folder).env_clear().env("OPMETER__UPLINK__NESO__PASSWORD", PASSWORD);
    (folder, command)
}

/// The exit status and the output, which never holds the password.
fn printed(csv: &str, args: &[&str]) -> (i32, String) {
    let (_folder, mut command) = check(csv);
    let output = command.args(args).output().unwrap();
    let text = String::from_utf8(output.stdout).unwrap();
    assert!(output.stderr.is_empty() && !text.contains(PASSWORD));
    (output.status.code().unwrap(), text)
}

#[test]
fn each_point_is_told_from_its_source_to_what_neso_sees() {
    let (status, text) = printed(CSV, &[]);
    assert_eq!(status, 0, "{text}");
    for expected in [
        "Line absent at 9600 baud: 5 points from a\n  worst poll cycle ",
        "B BREAKER (line 5)
  source   a:1700
  value    single point ON is open; double point 2 is closed
  sent     on neso, address 1700, on change: 0 is open and 1 is closed
  sent     on vpn, IOA 1700, on change: single point (type 30), 1 is open and 0 is closed\n",
        "a:7\n  value    single point ON is open; double point 2 is open\n",
        "  from     B 1 ACTIVE POWER, B 2 ACTIVE POWER\n  value    the sum of the sub-units\n",
        "B 1 ACTIVE POWER (line 9)
  source   a:1536002, or 2/6000 as node/item
  value    -(raw * 0.01 - 5)
  range    0 to 100 MW
  total    B ACTIVE POWER
  sent     on neso, address 1001, every second: the value itself
  sent     on vpn, IOA 1001, every second: scaled (type 35), 0 to 20000 counts of 0.005\n",
        "  total    B ACTIVE POWER\n  sent     never",
        "raw * 0.025 if scaled; raw if a float; Invalid if normalised",
        "The site passes: 0 errors, 0 warnings.\n",
    ] {
        assert!(text.contains(expected), "no {expected:?} in\n{text}");
    }
}

#[test]
fn a_warning_comes_first_and_still_passes() {
    let csv = CSV.replace("1002,", "1005,");
    let (status, text) = printed(&csv, &[]);
    assert!(status == 0 && text.starts_with("warning: points.csv:11: address 1005"), "{text}");
    assert!(text.contains("B VOLTAGE") && !printed(&csv, &["--quiet"]).1.contains("B VOLTAGE"));
}

#[test]
fn every_problem_is_reported_in_one_pass() {
    let csv = CSV.replace("a:7", "b:7").replace("0.025", "0.25").replace("0,50,", "0,60,");
    let (status, text) = printed(&csv, &["--json"]);
    let report: Value = serde_json::from_str(&text).unwrap();
    let findings = report["findings"].as_array().unwrap().iter();
    let places: Value = findings.map(|each| json!([each["severity"], each["file"], each["line"]])).collect();
    assert_eq!((status, &report["ok"]), (1, &json!(false)));
    assert_eq!(
        places,
        json!([["error", "points.csv", 6], ["warning", "points.csv", 8], ["error", "points.csv", 11]])
    );
    assert!(printed(&csv, &[]).1.ends_with("The site cannot run: 2 errors, 1 warning.\n"));
}

#[test]
fn json_gives_each_point_in_fields() {
    let report: Value = serde_json::from_str(&printed(CSV, &["--json"]).1).unwrap();
    let expected = json!({
        "name": "B 2 ACTIVE POWER", "line": 10, "address": null, "kind": "analogue",
        "source": { "outstation": "a", "ioa": 9 }, "members": [], "total": "B ACTIVE POWER",
        "formula": "raw", "min": 0.0, "max": 50.0, "units": "MW", "sent": [],
    });
    assert_eq!(report["lists"][0]["points"][4], expected);
}

#[test]
fn a_header_cannot_steer_the_terminal() {
    let (_, text) = printed(&CSV.replace("Flex", "\u{1b}[2J"), &[]);
    assert!(text.contains("[2J") && !text.contains('\u{1b}'), "{text}");
}

#[test]
fn a_password_kept_in_the_header_is_not_shown() {
    let (status, text) = printed(&CSV.replace("rtu5", "rtu5\nPassword,hunter2"), &[]);
    assert!(status == 0 && !text.contains("hunter2"), "{text}");
}

#[test]
fn no_port_is_opened_and_nothing_is_written() {
    let held = TcpListener::bind("127.0.0.1:0").unwrap();
    held.set_nonblocking(true).unwrap();
    let address = held.local_addr().unwrap();
    let (folder, mut command) = check(CSV);
    command.env("OPMETER__UPLINK__VPN__LISTEN", address.to_string());
    command.env("OPMETER__UPLINK__NESO__PORT", address.port().to_string());
    assert!(command.output().unwrap().status.success());
    assert!(held.accept().is_err());
    assert_eq!(folder.path().read_dir().unwrap().count(), 2);
}

#[test]
fn a_closed_pipe_leaves_the_verdict() {
    for (csv, status) in [(CSV, 0), ("", 1)] {
        let (_, writer) = std::io::pipe().unwrap();
        let (_folder, mut command) = check(csv);
        let output = command.stdout(writer).output().unwrap();
        assert_eq!((output.status.code(), output.stderr.len()), (Some(status), 0));
    }
}

#[test]
fn trusting_the_link_is_a_warning_that_names_its_variable() {
    let (_folder, mut command) = check(CSV);
    let output = command.env("OPMETER__OUTSTATION__A__FRESHNESS", "link").arg("--quiet").output().unwrap();
    let text = String::from_utf8(output.stdout).unwrap();
    assert!(
        text.starts_with("warning: OPMETER__OUTSTATION__A__FRESHNESS: `freshness` is \"link\""),
        "{text}"
    );
    assert!(output.status.success() && text.contains("remove the key"), "{text}");
}
