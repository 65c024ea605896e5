//! `opmeter init`, as a user runs it.
#![cfg(test)]

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::process::{Command, Output};

use serde_json::{Value, json};
use tempfile::TempDir;

fn opmeter(folder: &TempDir, args: &[&str]) -> Output {
    Command::new(env!("CARGO_BIN_EXE_opmeter")).args(args).current_dir(folder).env_clear().output().unwrap()
}

fn text(bytes: &[u8]) -> &str {
    str::from_utf8(bytes).unwrap()
}

#[test]
fn each_starter_site_passes_check_with_no_warning() {
    for protocol in ["mqtt", "iec104"] {
        let folder = TempDir::new().unwrap();
        let init = opmeter(&folder, &["init", "new/my site", "--protocol", protocol]);
        assert!(text(&init.stdout).contains("opmeter check --config 'new/my site/opmeter.toml'"), "{init:?}");
        let check = opmeter(&folder, &["check", "--json", "--config", "new/my site/opmeter.toml"]);
        let report: Value = serde_json::from_slice(&check.stdout).unwrap();
        assert_eq!((&report["ok"], &report["findings"]), (&json!(true), &json!([])));
        assert_eq!(report["uplinks"][0]["protocol"], protocol);
        assert_eq!(folder.path().join("new/my site/mqtt-password").exists(), protocol == "mqtt");
    }
}

#[test]
fn the_password_is_private_and_plainly_a_placeholder() {
    let folder = TempDir::new().unwrap();
    let written: Value = serde_json::from_slice(&opmeter(&folder, &["init", ".", "--json"]).stdout).unwrap();
    assert_eq!(written["files"], json!(["./opmeter.toml", "./points.csv", "./mqtt-password"]));
    let path = folder.path().join("mqtt-password");
    assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o600);
    assert!(fs::read_to_string(&path).unwrap().starts_with("PLACEHOLDER"));
    let is_pointed_out = || text(&opmeter(&folder, &["check"]).stdout).contains("still the placeholder");
    assert!(is_pointed_out());
    fs::write(path, "x".repeat(56)).unwrap();
    assert!(!is_pointed_out());
}

#[test]
fn one_file_in_the_way_stops_them_all() {
    for name in ["opmeter.toml", "points.csv", "mqtt-password"] {
        let folder = TempDir::new().unwrap();
        fs::write(folder.path().join(name), "mine").unwrap();
        let output = opmeter(&folder, &["init", "."]);
        assert_eq!(output.status.code(), Some(1));
        assert!(text(&output.stderr).contains(&format!("{name} already exists")), "{output:?}");
        assert_eq!(fs::read_to_string(folder.path().join(name)).unwrap(), "mine");
        assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    }
}

#[test]
fn a_dangling_link_is_not_written_through() {
    let folder = TempDir::new().unwrap();
    symlink("elsewhere", folder.path().join("points.csv")).unwrap();
    assert_eq!(opmeter(&folder, &["init", "."]).status.code(), Some(1));
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}
