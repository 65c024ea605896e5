//! `opmeter decode`, as a user runs it.
#![cfg(test)]

use std::io::Write;
use std::process::{Command, Stdio};

use serde_json::{Value, json};

/// An interrogation of common address 7 on link 3, in `eskom`'s widths.
const ESKOM: &str = "68 0a 0a 68 73 03 64 01 06 07 00 00 00 14 fc 16";

/// Standard output, then standard error.
fn decode(code: i32, args: &[&str], input: &[u8]) -> String {
    let mut command = Command::new(env!("CARGO_BIN_EXE_opmeter"));
    command.arg("decode").args(args).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    child.stdin.take().unwrap().write_all(input).unwrap();
    let output = child.wait_with_output().unwrap();
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert_eq!(output.status.code(), Some(code), "{args:?}: {text}");
    text
}

#[test]
fn a_file_an_argument_and_standard_input_read_alike() {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(b"68 04 07 00 00 00\n").unwrap();
    let text = decode(0, &[file.path().to_str().unwrap()], b"");
    assert!(text.contains("STARTDT act"), "{text}");
    assert_eq!(decode(0, &["68", "04", "07", "00", "00", "00"], b""), text);
    assert_eq!(decode(0, &["680407000000"], b""), text);
    assert_eq!(decode(0, &[], text.as_bytes()), text);
}

#[test]
fn json_gives_values_quality_and_time_and_names_commands_and_files() {
    let asdus = b"24 01 03 00 05 00 e8 03 00 33 33 a3 40 81 d2 04 1e 8c 0f 07 1a
                  2e 01 06 00 05 00 01 00 00 82
                  7d 01 0d 00 05 00 01 00 00 02 00 01 02 aa bb";
    let lines = decode(0, &["--asdu", "--json"], asdus);
    let asdus: Vec<_> =
        lines.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()["asdu"].take()).collect();
    let (quality, time) = (["invalid", "overflow"], "2026-07-15 12:30:01.234 summer");
    let float = json!({"address": 1000, "value": 5.1, "detail": null, "quality": quality, "time": time});
    assert_eq!(asdus[0]["objects"], json!([float]));
    assert_eq!(
        asdus.iter().map(|asdu| &asdu["name"]).collect::<Vec<_>>(),
        ["M_ME_TF_1", "C_DC_NA_1", "F_SG_NA_1"]
    );
    assert_eq!(asdus[1]["objects"][0]["detail"], "ON, select, qualifier 0");
}

#[test]
fn wrong_widths_get_a_hint_that_works() {
    assert!(decode(1, &[ESKOM], b"").contains("try --profile eskom"));
    assert!(decode(0, &["--profile", "eskom", ESKOM], b"").contains("common address 7"));

    let narrow = "68 08 08 68 73 03 64 01 06 07 00 14 fc 16";
    let text = decode(1, &[narrow], b"");
    let hint = text.split("try ").nth(1).unwrap().lines().next().unwrap();
    let flags: Vec<_> = hint.split(' ').take(8).chain([narrow]).collect();
    assert!(decode(0, &flags, b"").contains("common address 7"), "{text}");
}

#[test]
fn a_bad_frame_is_marked_at_its_octet_and_is_a_finding() {
    let text = decode(1, &["--profile", "eskom"], b"e5\nM 10 49 03 4d 16\ne5");
    assert!(text.contains("M 10 49 03 4d 16\n#          ^^\n  # BAD at line 2: the checksum"), "{text}");
    assert!(text.ends_with("bad frames: 1 of 3\n"), "{text}");
}

#[test]
fn input_that_is_not_hex_is_named_for_what_it_is() {
    assert!(decode(1, &["missing.hex"], b"").contains("neither hex nor a file"));
    assert!(decode(1, &[], b"# nothing\n").contains("no hex"));
    assert!(decode(1, &[], b"68 4 07").contains("odd number"));
    assert!(decode(1, &[], b"\xd4\xc3\xb2\xa1\x02\0\n\x01").contains("packet capture"));
    assert!(!decode(1, &[], b"68 \x1b[2J").contains('\x1b'));
    decode(2, &["--ioa-size", "4"], b"");
}
