use serde_json::{Value, json};

use super::filter::Filter;
use super::text::{number, render};
use crate::monitor::status::Status;

const NOW: &str = "2026-01-15T12:00:00.000Z";
const EARLIER: &str = "2026-01-15T11:58:30.000Z";

fn point(address: u32, name: &str, source: &str, quality: &str) -> Value {
    json!({
        "name": name, "address": address, "kind": "analogue", "source": source, "units": "MW", "quality": quality,
        "raw": {"type": "scaled", "value": -5000}, "value": -12.5, "age_ms": 90_000,
        "explanation": (quality != "good").then_some("its outstation has failed"),
    })
}

/// `note` stands wherever a user or a peer chooses the words.
fn site(note: &str) -> Status {
    let status = json!({
        "version": "1.0.0", "time": NOW, "started": EARLIER,
        "outstations": [{
            "name": "south", "state": "failed", "since": EARLIER, "port": note, "common_address": 7, "problem": note,
            "proof": "none", "unproved": note, "interrogations": 12,
            "interrogation": "complete", "clock": "wrong", "clock_offset_ms": -3_600_000,
            "on_backup": true, "standby": {"port": note, "answers": false}, "polls": 9, "timeouts": 3, "bad_frames": 0,
            "unmapped": [{"address": 77, "raw": {"type": "float", "value": null}}],
        }],
        "uplinks": [{
            "name": "neso", "protocol": "mqtt", "list": note, "endpoint": note, "state": "down", "since": EARLIER,
            "problem": note, "connects": 2,
            "stability": {"verdict": "fail", "start": EARLIER, "disconnects": 2, "longest_s": 61.5, "total_s": 70.0},
        }],
        "lists": [{
            "file": note,
            "points": [
                point(1000, "UNIT POWER", "total", "good"),
                point(1001, note, "north:1", "good"),
                point(1002, "UNIT B POWER", "south:2", "invalid"),
            ],
            "totals": [{"name": "UNIT POWER", "members": 2, "holding": [
                {"name": "UNIT B POWER", "using": "last_good", "value": 4.0, "time": EARLIER},
            ]}],
        }],
        "overrides": [{"name": note, "value": -1.0, "set": EARLIER, "reason": note, "state": "standby"}],
        "store": {"problem": note, "set_aside": note, "errors": 1},
        "http": {"address": note, "problem": note},
        "reload": {"time": EARLIER, "succeeded": false, "errors": [note]},
    });
    serde_json::from_value(status).unwrap()
}

/// With no styles, and single spaces.
fn lines(status: Status, filter: &Filter, rows: usize) -> Vec<String> {
    let text = anstream::adapter::strip_str(&render(status, filter, rows)).to_string();
    text.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect()
}

#[test]
fn each_part_of_the_bridge_is_shown_in_order() {
    let mut lines = lines(site("note"), &Filter::default(), usize::MAX).into_iter();
    for expected in [
        "south failed 1m 30s note (backup; main silent) 7 none complete 12 wrong, 1h 0m behind 9 3 0",
        "note",
        "note",
        "neso down 1m 30s mqtt note 2",
        "note",
        "neso fail, with 2 disconnects: longest 61.500 s, total 70.000 s",
        "Points of note: 2 Good, 0 Suspect, 1 Invalid",
        "1002 UNIT B POWER south:2 -5000 scaled -12.5 MW Invalid 1m 30s its outstation has failed",
        "UNIT POWER: 1 of 2 sub-units live",
        "UNIT B POWER 4 last good value, 1m 30s old",
        "south:77 not finite float",
        "note -1 standby 1m 30s ago never note",
        "Store not saving: note (errors since the start: 1)",
        "HTTP not listening: note",
        "Reload failed 1m 30s ago, so the old configuration runs on",
        "note",
    ] {
        assert!(lines.any(|line| line == expected), "{expected}");
    }
}

#[test]
fn a_proof_is_shown_by_its_name_in_the_json() {
    for name in [Some("poll"), Some("snapshot"), Some("tag"), Some("silence"), Some("link"), None] {
        let mut status = site("note");
        status.outstations[0].proof = serde_json::from_value(json!(name)).unwrap();
        let expected = format!(" 7 {} complete 12 ", name.unwrap_or("-"));
        let lines = lines(status, &Filter::default(), usize::MAX);
        assert!(lines.iter().any(|line| line.contains(&expected)), "{expected}");
    }
}

#[test]
fn the_reason_for_no_proof_is_shown_though_the_link_has_no_problem() {
    let mut status = site("note");
    (status.outstations[0].problem, status.outstations[0].unproved) = (None, Some("add time tags".into()));
    let lines = lines(status, &Filter::default(), usize::MAX);
    let mut from_its_row = lines.iter().skip_while(|line| !line.starts_with("south"));
    assert_eq!(from_its_row.nth(1).unwrap(), "add time tags");
}

#[test]
fn users_text_starts_no_line_and_steers_no_terminal() {
    let [plain, odd] =
        ["note", "a\nb\x1b[2J\r"].map(|note| render(site(note), &Filter::default(), usize::MAX));
    assert_eq!(odd.lines().count(), plain.lines().count());
    assert!(!odd.contains("\x1b[2J") && !odd.contains('\r'));
}

#[test]
fn a_filter_takes_part_of_a_name_or_a_whole_address_source_or_outstation() {
    let kept = |name: Option<&str>, problems| {
        let mut status = site("note");
        Filter { name: name.map(Into::into), problems }.apply(&mut status);
        let list = &status.lists[0];
        (list.points.iter().filter_map(|point| point.address).collect::<Vec<_>>(), list.totals.len())
    };
    for name in ["unit  b", "1002", "south:2", "South"] {
        assert_eq!(kept(Some(name), false), (vec![1002], 1), "{name}");
    }
    assert_eq!(kept(Some("north"), false), (vec![1001], 0));
    assert_eq!(kept(Some("100"), false), (vec![], 0));
    assert_eq!(kept(Some("power"), false), (vec![1000, 1002], 1));
    assert_eq!(kept(None, true), (vec![1002], 1));
}

#[test]
fn a_table_that_is_cut_short_keeps_its_problems_and_says_so() {
    let mut status = site("note");
    let points = &mut status.lists[0].points;
    points.splice(..0, vec![points[0].clone(); 99_997]);
    let lines = lines(status, &Filter::default(), 100);
    assert!(lines.len() < 140);
    for start in ["Points of note: 99999 Good", "1002 UNIT B POWER", "and 99900 more"] {
        assert!(lines.iter().any(|line| line.starts_with(start)), "{start}");
    }
}

#[test]
fn numbers_are_short_and_counts_exact() {
    let shown = [0.1 + 0.2, -150.0, 4_294_967_295.0, 0.0, 3.4e38].map(number);
    assert_eq!(shown, ["0.3", "-150", "4294967295", "0", "3.4e38"]);
}
