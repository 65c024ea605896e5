//! `opmeter stability` with no bridge running, on stores written here by hand.
#![cfg(test)]

use std::fs;
use std::process::Command;

use opmeter::host::clock::Timestamp;
use opmeter::record::stability::{Connection, Peer, Protocol};
use opmeter::record::store::Store;
use serde_json::{Value, json};
use tempfile::TempDir;

/// 2020-01-15 12:00 UTC.
const BOOTED: Timestamp = Timestamp(1_579_089_600_000);
const SINCE: &str = "--since=2020-01-15 12:00";
const HOUR: i64 = 3600;
const POINTS: &str = "MP Config Version,1\nMP Company Name,Example <Power>\nCASDU,5\n\nAnalogue Inputs
Address,Name,BMU ID,Display Min,Display Max,Display Scale,Units,Routine Datalogging Interval (s),Source,Source Scale
1000,AG-BFLX01 ACTIVE POWER,AG-BFLX01,-150,150,0.0075,MW,1,north:1,1\n";
const SITE: &str =
    "[outstation.north]\nprotocol = 'iec101'\nprofile = 'eskom'\nlink_address = 1\ntcp = '127.0.0.1:1'
common_address = 1\n[uplink.vpn]\nprotocol = 'iec104'\npoints = 'points.csv'\nlisten = '127.0.0.1:0'
allow = ['127.0.0.1', '192.0.2.0/24']\n";

struct Site(TempDir);

impl Site {
    fn new() -> Self {
        let folder = TempDir::new().unwrap();
        fs::write(folder.path().join("opmeter.toml"), SITE).unwrap();
        fs::write(folder.path().join("points.csv"), POINTS).unwrap();
        Self(folder)
    }

    /// Each span is in seconds from `BOOTED`.
    fn with(self, uplink: &str, cause: &str, spans: &[(i64, i64)]) -> Self {
        self.with_far_end(uplink, &client("192.0.2.7"), cause, spans)
    }

    fn with_far_end(self, uplink: &str, far_end: &Peer, cause: &str, spans: &[(i64, i64)]) -> Self {
        let (store, _) = Store::open(&self.0.path().join("state")).unwrap();
        let connection = |&(start, end): &(i64, i64)| {
            let (start_ms, end_ms, cause) = (start * 1000, end * 1000, Some(cause.into()));
            let far_end = far_end.clone().into();
            (
                uplink.to_owned(),
                Connection { boot: "old".into(), booted: BOOTED, start_ms, end_ms, cause, far_end },
            )
        };
        store.save_connections(spans.iter().map(connection).collect());
        store.close();
        self
    }

    /// Standard output and standard error.
    #[track_caller]
    fn run(&self, code: i32, args: &[&str]) -> (String, String) {
        let mut command = Command::new(env!("CARGO_BIN_EXE_opmeter"));
        let output = command.arg("stability").args(args).current_dir(&self.0).env_clear().output().unwrap();
        let [out, errors] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(output.status.code(), Some(code), "{out}{errors}");
        (out, errors)
    }

    #[track_caller]
    fn json(&self, code: i32, args: &[&str]) -> Value {
        serde_json::from_str(&self.run(code, &[args, &["--json"]].concat()).0).unwrap()
    }
}

fn client(address: &str) -> Peer {
    Peer { protocol: Protocol::Iec104, host: Some(address.into()), port: 0, casdu: 5 }
}

fn passing(cause: &str) -> Site {
    Site::new().with("vpn", cause, &[(0, HOUR), (HOUR + 60, 2 * HOUR), (2 * HOUR + 5, 49 * HOUR)])
}

#[test]
fn a_past_test_passes_with_what_is_left_though_the_stopped_bridge_fails_the_last_48_hours() {
    let site = passing("lost");
    let all = site.json(0, &[SINCE]);
    let fields =
        ["name", "verdict", "disconnects", "longest_s", "total_s", "disconnects_left", "total_left_s"];
    let found = fields.map(|field| &all["uplinks"][0][field]);
    assert_eq!(json!(found), json!(["vpn", "pass", 2, 60.0, 65.0, 21, 234.999]));
    assert!(all["notes"].to_string().contains("2020-01-15 12:00:00 UTC"));
    let (text, _) = site.run(1, &[]);
    for words in ["vpn: fail", "No bridge is running", "Broken: S1, S2.", "still down", "earliest pass"] {
        assert!(text.contains(words), "{words}: {text}");
    }
}

#[test]
fn an_uplink_that_never_connected_is_shown_and_nothing_is_made() {
    let site = Site::new();
    let (text, _) = site.run(0, &[]);
    assert!(text.contains("vpn: running") && text.contains("never connected") && text.contains("no history"));
    assert!(!site.0.path().join("state").exists());
}

#[test]
fn an_uplink_that_left_the_site_is_judged_only_by_name_even_if_the_site_has_errors() {
    let site = passing("lost").with("old", "removed", &[(0, 10)]);
    assert!(site.run(0, &[SINCE]).0.contains("--uplink: old"));
    assert_eq!(site.json(1, &[SINCE, "--uplink=old"])["uplinks"][0]["verdict"], "fail");
    assert!(site.run(1, &["--uplink=vnp"]).1.contains("only old, vpn"));
    fs::remove_file(site.0.path().join("points.csv")).unwrap();
    assert!(site.run(0, &[SINCE]).0.contains("does not load"));
}

#[test]
fn history_that_is_missing_or_unreadable_never_passes() {
    let site = passing("lost");
    let lost = |since| {
        let uplink = &site.json(1, &[since])["uplinks"][0];
        assert_eq!((&uplink["verdict"], &uplink["history_lost"]), (&json!("running"), &json!(true)));
    };
    lost("--since=2020-01-10");
    assert!(site.run(0, &["--since=2020-01-15"]).0.contains("start at the first connect"));
    fs::write(site.0.path().join("state/opmeter.db.corrupt-1"), "").unwrap();
    lost("--since=2020-01-15");
    site.run(0, &[SINCE]);
    fs::write(site.0.path().join("state/opmeter.db"), "rubbish").unwrap();
    let (out, errors) = site.run(1, &[SINCE, "--json"]);
    assert!(out.is_empty() && errors.contains("no verdict") && errors.contains("corrupt"), "{errors}");
}

#[test]
fn a_cause_stays_text_in_the_spreadsheet_the_page_and_the_terminal() {
    let site = passing("=1+1;@A\n<script>\x1b");
    let (csv, _) = site.run(0, &[SINCE, "--csv"]);
    let first = r#"vpn,2020-01-15T13:00:00.000Z,2020-01-15T13:01:00.000Z,60.000,"'=1+1,@A\n<script>\u{1b}""#;
    assert_eq!(csv.lines().take(2).collect::<Vec<_>>(), ["uplink,start,end,length_s,cause", first]);
    assert!(site.run(0, &[SINCE, "--html=page.html"]).0.contains(r"@A\n<script>\u{1b}"));
    let page = fs::read_to_string(site.0.path().join("page.html")).unwrap();
    assert!(page.contains("&#60;script&#62;") && page.contains("65.000 s"));
    assert!(["<script", "src=", "href=", "url("].iter().all(|fetch| !page.contains(fetch)));
}

#[test]
fn wrong_usage_is_told_from_a_fail() {
    let site = Site::new();
    assert!(site.run(2, &["--since=soon"]).1.contains("2026-01-15 09:00"));
    site.run(2, &["--json", "--csv"]);
    assert!(site.run(1, &["--html=missing/page.html"]).1.contains("cannot write missing/page.html"));
}

#[test]
fn the_page_can_be_written_beside_json_or_csv() {
    let site = passing("lost");
    assert_eq!(site.json(0, &[SINCE, "--html=a.html"])["uplinks"][0]["verdict"], "pass");
    assert_eq!(site.run(0, &[SINCE, "--csv", "--html=b.html"]).0.lines().count(), 3);
    for page in ["a.html", "b.html"] {
        assert!(fs::read_to_string(site.0.path().join(page)).unwrap().contains("65.000 s"));
    }
}

/// A day with `earlier`, then with a client of NESO's until the end of 49 hours.
fn after(earlier: &Peer) -> Site {
    let site = Site::new().with_far_end("vpn", earlier, "lost", &[(0, 24 * HOUR)]);
    site.with("vpn", "lost", &[(24 * HOUR + 1, 49 * HOUR)])
}

#[test]
fn d16_on_iec104_time_counts_with_any_allowed_client_on_the_same_port_and_casdu_but_not_with_loopback() {
    let second = client("192.0.2.8");
    let uplink = &after(&second).json(0, &[SINCE])["uplinks"][0];
    assert_eq!(json!([uplink["verdict"], uplink["clients"]]), json!(["pass", ["192.0.2.7", "192.0.2.8"]]));
    assert!(uplink["notes"].to_string().contains("`allow`"));
    for other in [
        client("198.51.100.1"),
        client("127.0.0.1"),
        Peer { casdu: 6, ..second.clone() },
        Peer { port: 2405, ..second.clone() },
        Peer { protocol: Protocol::Mqtt, ..second },
    ] {
        let uplink = &after(&other).json(1, &[SINCE])["uplinks"][0];
        assert_eq!(uplink["start"], "2020-01-16T12:00:01.000Z", "{other}");
        assert!(uplink["notes"].to_string().contains(&format!("not that with {other}")));
    }
}

#[test]
fn d16_on_mqtt_only_time_with_the_sites_host_port_and_client_id_counts() {
    let broker = Peer { protocol: Protocol::Mqtt, host: Some("broker.invalid".into()), port: 8883, casdu: 5 };
    let site_after = |far_end: &Peer| {
        let site = Site::new().with_far_end("neso", far_end, "lost", &[(0, 50 * HOUR)]);
        let uplink = "[uplink.neso]\nprotocol = 'mqtt'\npoints = 'points.csv'\nhost = 'broker.invalid'";
        fs::write(site.0.path().join("opmeter.toml"), format!("{SITE}{uplink}\npassword_file = 'secret'"))
            .unwrap();
        fs::write(site.0.path().join("secret"), "x".repeat(56)).unwrap();
        site
    };
    for other in [
        Peer { host: Some("bench.invalid".into()), ..broker.clone() },
        Peer { port: 8884, ..broker.clone() },
        Peer { casdu: 6, ..broker.clone() },
    ] {
        let uplink = &site_after(&other).json(1, &[SINCE, "--uplink=neso"])["uplinks"][0];
        assert_eq!(json!([uplink["verdict"], uplink["start"]]), json!(["running", null]), "{other}");
    }
    // The page is whole for a user who cannot read the password.
    let site = site_after(&broker);
    assert_eq!(site.json(0, &[SINCE, "--uplink=neso"])["uplinks"][0]["verdict"], "pass");
    fs::remove_file(site.0.path().join("secret")).unwrap();
    site.run(0, &[SINCE, "--uplink=neso", "--html=page.html"]);
    let page = fs::read_to_string(site.0.path().join("page.html")).unwrap();
    for words in ["Example", "<dd>rtu5<", "MQTT over TLS", "broker.invalid, port 8883", "verdict pass"] {
        assert!(page.contains(words), "{words}");
    }
}

#[test]
fn the_page_says_whose_link_it_is_and_what_is_missing_but_nothing_of_options_files_or_the_bench() {
    let site = after(&client("198.51.100.1")).with("old", "removed", &[(0, 10)]);
    fs::write(site.0.path().join("state/opmeter.db.corrupt-1"), "").unwrap();
    let (text, _) = site.run(1, &[SINCE, "--html=page.html"]);
    let page = fs::read_to_string(site.0.path().join("page.html")).unwrap();
    for words in
        ["Example &#60;Power&#62;", "CASDU</dt><dd>5<", "IEC 60870-5-104", "192.0.2.7", "history is missing"]
    {
        assert!(page.contains(words), "{words}");
    }
    for words in ["--since", "--uplink", "opmeter.db", "No bridge", "198.51.100.1"] {
        assert!(text.contains(words) && !page.contains(words), "{words}");
    }
}
