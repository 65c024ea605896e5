//! No option that writes a file takes the place of one of the site's.
#![cfg(test)]

use std::fs;
use std::os::unix::fs::symlink;
use std::process::Command;

use tempfile::TempDir;

const SITE: &str = "state_dir = 'kept'\n[outstation.north]\nserial = 'line'
[uplink.neso]\npoints = 'points.csv'\npassword_file = 'secret'\nca_file = 'ca.pem'\n";
const FILES: [&str; 6] = ["points.csv", "other.csv", "secret", "ca.pem", "line", "kept/opmeter.db"];

/// The site is in `site/`, and does not load.
fn folder(toml: &str) -> TempDir {
    let folder = TempDir::new().unwrap();
    let site = folder.path().join("site");
    fs::create_dir_all(site.join("kept")).unwrap();
    fs::write(site.join("opmeter.toml"), toml).unwrap();
    FILES.iter().for_each(|file| fs::write(site.join(file), "precious").unwrap());
    symlink(site.join("secret"), site.join("soft")).unwrap();
    fs::hard_link(site.join("points.csv"), site.join("hard")).unwrap();
    folder
}

fn is_refused(folder: &TempDir, command: &str, file: &str) -> bool {
    let output = Command::new(env!("CARGO_BIN_EXE_opmeter"))
        .args(command.split(' '))
        .args([&format!("site/{file}"), "--config=site/opmeter.toml"])
        .current_dir(folder)
        .env_clear()
        .env("OPMETER__UPLINK__NESO__POINTS", "other.csv")
        .output()
        .unwrap();
    output.status.code() == Some(2) && String::from_utf8_lossy(&output.stderr).contains("would overwrite")
}

#[test]
fn each_file_of_the_site_is_refused_by_any_name_even_past_a_syntax_error() {
    let others = ["opmeter.toml", "kept/../opmeter.toml", "soft", "hard", "kept/opmeter.db-wal"];
    for toml in [SITE.to_owned(), format!("{SITE}host = \"open")] {
        let folder = folder(&toml);
        for command in ["stability --html", "trace north --pcap", "rehearse none.csv --mqtt 0 --html"] {
            for file in FILES.iter().chain(&others) {
                assert!(is_refused(&folder, command, file), "{command} {file}");
            }
            assert!(!is_refused(&folder, command, "kept/report"), "{command}");
        }
        let read = |file| fs::read_to_string(folder.path().join("site").join(file)).unwrap();
        assert_eq!((FILES.map(read), read("opmeter.toml")), (FILES.map(|_| "precious".into()), toml));
    }
}

#[test]
fn a_rehearsal_may_renew_the_certificate_that_the_site_trusts() {
    let (folder, command) = (folder(SITE), "rehearse none.csv --mqtt 0 --write-ca");
    assert!(!is_refused(&folder, command, "ca.pem") && is_refused(&folder, command, "opmeter.toml"));
}
