//! `opmeter export`, as a user runs it.
#![cfg(test)]

use std::fs;
use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;

/// Four weeks before go-live: no password, no certificate and no outstation yet.
const SITE: &str = r#"
[uplink.neso]
protocol = "mqtt"
points = "points.csv"
password_file = "missing"
ca_file = "missing.pem"

[uplink.vpn]
protocol = "iec104"
points = "points.csv"
"#;

const POINTS: &str = "\
Metering for Example Flex
Client ID,rtu5
MP Config Version,3
Contact,Control room
MP Company Name,\"Flex, Ltd\"
Analogue Inputs
Address,Name,BMU ID,Display Min,Display Max,Display Scale,Units,Source,Source Scale
1900,B1 TAP POSITION,B1,0,16,1,TPI,north:3,
1000,B1 ACTIVE POWER,B1,\u{2212}150,150.00,7.50E-03,MW,total,
,B1 NORTH ACTIVE POWER,B1,-150,150,0.0075,MW,north:2,0.01
Binary Inputs
Address,Name,BMU ID,Source,Invert
1700,B1 BREAKER,B1,north:1,Yes
";

const MQTT: &str = "\
MP Config Version,3
MP Company Name,\"Flex, Ltd\"
Client ID,rtu5
Contact,Control room

Binary Inputs
Address,Name,BMU ID,Normally Open
1700,B1 BREAKER,B1,No

Analogue Inputs
Address,Name,BMU ID,Display Min,Display Max,Display Scale,Units,Routine Datalogging Interval (s)
1000,B1 ACTIVE POWER,B1,-150,150,0.0075,MW,1
1900,B1 TAP POSITION,B1,0,16,1,TPI,0
";

fn iec104() -> String {
    MQTT.replace("Client ID,rtu5", "CASDU,5").replace("Address", "IOA")
}

#[derive(Debug)]
struct Run {
    code: i32,
    out: String,
    err: String,
}

fn export(site: &str, points: &str, old: &[u8], args: &str) -> Run {
    let folder = TempDir::new().unwrap();
    for (name, bytes) in
        [("opmeter.toml", site.as_bytes()), ("points.csv", points.as_bytes()), ("old.csv", old)]
    {
        fs::write(folder.path().join(name), bytes).unwrap();
    }
    let mut command = Command::new(env!("CARGO_BIN_EXE_opmeter"));
    let output =
        command.arg("export").args(args.split_whitespace()).current_dir(&folder).env_clear().output();
    let output = output.unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Run { code: output.status.code().unwrap(), out, err }
}

fn against(points: &str, old: &str) -> Run {
    export(SITE, points, old.as_bytes(), "--against old.csv")
}

#[test]
fn each_protocol_gets_its_own_terms_before_the_rest_of_the_site_exists() {
    for (uplink, expected) in [("--uplink neso", MQTT.to_owned()), ("--uplink vpn", iec104())] {
        for points in [POINTS, MQTT, &iec104()] {
            let run = export(SITE, points, b"", uplink);
            assert_eq!((run.code, &run.out), (0, &expected), "{run:?}");
            assert!(run.err.contains("opmeter check"), "{run:?}");
        }
    }
}

#[test]
fn uplinks_need_naming_only_if_their_files_differ() {
    for args in ["", "--uplink nesso"] {
        let run = export(SITE, POINTS, b"", args);
        assert_eq!((run.code, &*run.out), (2, ""));
        assert!(run.err.contains("neso") && run.err.contains("vpn"), "{run:?}");
    }
    assert_eq!(export(&SITE.replace("iec104", "mqtt"), POINTS, b"", "").out, MQTT);
}

#[test]
fn another_uplinks_missing_list_does_not_stop_the_export() {
    let site = format!("{SITE}[uplink.later]\nprotocol = \"mqtt\"\npoints = \"later.csv\"\n");
    assert_eq!(export(&site, POINTS, b"", "--uplink neso").out, MQTT);
    assert_eq!(export(&site, POINTS, b"", "--uplink later").code, 1);
}

#[test]
fn a_fault_in_what_neso_would_get_is_named_and_nothing_is_printed() {
    for (from, to, expected) in [
        ("7.50E-03", "0.01", "points.csv:9: Display Scale"),
        ("1900,", "1000,", "address 1000"),
        ("rtu5", "rtu0", "points.csv:2: Client ID"),
        ("B1 BREAKER", "=B1 BREAKER", "points.csv:13: Name \"=B1 BREAKER\""),
        ("Control room", "@room", "points.csv:4: Contact"),
        ("Control room", "a\u{1b}[2J", "points.csv:4: "),
    ] {
        let run = export(SITE, &POINTS.replace(from, to), b"", "--uplink neso");
        assert_eq!((run.code, &*run.out), (1, ""), "{run:?}");
        assert!(run.err.contains(expected), "{run:?}");
    }
}

#[test]
fn a_password_in_the_header_appears_in_no_output() {
    let points = format!("MQTT Password,=hunter2\n{POINTS}");
    let run = export(SITE, &points, b"", "--uplink neso");
    assert_eq!(run.out, MQTT);
    assert!(run.err.contains("warning: points.csv:1:") && !run.err.contains("hunter2"), "{run:?}");
    assert_eq!(against(POINTS, &points).code, 0);
}

#[test]
fn other_terms_and_a_spreadsheets_saving_are_no_change() {
    let saved = (iec104().replace(',', ";").replace("Flex; ", "Flex, ").replace("0.0075", "7,50E-03"))
        .replace("Version;3", "Version;3,00")
        .replace('\n', ";;\r\n");
    let utf16: Vec<u8> = format!("\u{feff}{saved}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let run = export(SITE, POINTS, &utf16, "--against old.csv");
    assert_eq!((run.code, &*run.out), (0, "No changes. MP Config Version is still 3.\n"), "{run:?}");
}

#[test]
fn a_change_needs_a_higher_version_and_a_version_never_falls() {
    let changed = MQTT.replace("-150", "-100");
    for (old, version, code, expected) in [
        (&*changed, "2", 0, "rose from 2 to 3"),
        (&changed, "3", 1, "Raise it above 3"),
        (&changed, "draft", 1, "cannot be put in order"),
        (&changed, "", 1, "cannot be put in order"),
        (MQTT, "4", 1, "fell from 4 to 3"),
        (MQTT, "draft", 0, "No changes"),
    ] {
        let run = against(POINTS, &old.replace("Version,3", &format!("Version,{version}")));
        assert!(run.code == code && run.out.contains(expected), "{version}: {run:?}");
    }
}

#[test]
fn changes_are_listed_by_address_name_and_column() {
    let old = MQTT.replace("-150", "-100").replace("rtu5", "rtu6").replace("1700,B1 BREAKER", "1701,GONE");
    let expected = "\
changed  header                   Client ID: rtu6 -> rtu5
changed  1000    B1 ACTIVE POWER  Display Min: -100 -> -150
added    1700    B1 BREAKER
removed  1701    GONE
4 changes. MP Config Version is still 3. Raise it above 3 in the point list.
";
    assert_eq!(against(POINTS, &old).out, expected);
}

#[test]
fn an_unreadable_old_file_is_named() {
    let run = export(SITE, POINTS, b"PK\x03\x04", "--against old.csv");
    assert!(
        run.code == 1 && run.out.is_empty() && run.err.contains("old.csv: this is not an .xlsx"),
        "{run:?}"
    );
}

#[test]
fn json_carries_the_file_the_changes_or_the_findings() {
    let result = |points: &str, args| {
        let run = export(SITE, points, MQTT.replace("MW", "KW").as_bytes(), args);
        (run.code, serde_json::from_str::<Value>(&run.out).unwrap())
    };
    let (code, file) = result(POINTS, "--json --uplink neso");
    assert_eq!((code, &file["csv"], &file["point_count"]), (0, &json!(MQTT), &json!(3)));

    let (code, compared) = result(POINTS, "--json --against old.csv");
    let change = json!({
        "kind": "changed", "address": 1000, "name": "B1 ACTIVE POWER", "column": "Units", "old": "KW", "new": "MW"
    });
    assert_eq!(
        (code, &compared["version_step"], &compared["changes"]),
        (1, &json!("same"), &json!([change]))
    );

    let (code, refused) = result(&POINTS.replace("rtu5", "rtu0"), "--json");
    assert_eq!((code, &refused["ok"], &refused["findings"][0]["line"]), (1, &json!(false), &json!(2)));
}
