//! The reference's tables list all that the loader knows, and nothing else.

use std::collections::BTreeSet;

use opmeter::site::{COLUMNS, HEADER_KEYS};

use crate::page::Page;
use crate::site::{REFERENCE, Site};

fn documented(headings: &[&str]) -> BTreeSet<String> {
    let terms = Page::read(REFERENCE).terms.into_iter();
    terms.filter(|(heading, _)| headings.contains(&heading.as_str())).map(|(_, term)| term).collect()
}

/// The loader lists the keys of a table when it meets one that is like none of them.
fn known_keys(table: &str) -> BTreeSet<String> {
    let findings = Site::usual().with(&format!("{table}\nzzzzzzzzzz = 1")).load().findings;
    let list =
        findings.iter().find_map(|finding| Some(finding.to_string().split_once("use one of ")?.1.to_owned()));
    list.unwrap_or_else(|| panic!("{findings:#?}")).split(", ").map(str::to_owned).collect()
}

fn folded(term: &str) -> String {
    term.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "")
}

#[test]
fn the_keys_at_the_top_of_the_file() {
    let mut expected = documented(&["The TOML file"]);
    expected.extend(["http", "outstation", "uplink"].map(str::to_owned));
    assert_eq!(known_keys(""), expected);
}

#[test]
fn the_keys_of_each_kind_of_table() {
    let kinds: [(&str, &[&str]); 5] = [
        ("[http]", &["[http]"]),
        ("[outstation.north]", &["[outstation.NAME]", "For IEC 101 only"]),
        ("[outstation.south]\nprotocol = 'iec104'", &["[outstation.NAME]", "For IEC 104 only"]),
        ("[uplink.neso]", &["[uplink.NAME] for MQTT"]),
        ("[uplink.vpn]", &["[uplink.NAME] for IEC 104"]),
    ];
    for (table, headings) in kinds {
        assert_eq!(known_keys(table), documented(headings), "the loader's and the reference's, in {table}");
    }
}

#[test]
fn the_header_keys_of_a_point_list() {
    let documented: BTreeSet<_> = documented(&["Header"]).iter().map(|key| folded(key)).collect();
    assert_eq!(BTreeSet::from(HEADER_KEYS.map(|(key, _)| key.to_owned())), documented);
}

#[test]
fn the_columns_of_a_point_list() {
    let headings = documented(&["NESO's columns", "Our columns"]);
    // A unit in brackets may be left out.
    let spellings = headings.iter().flat_map(|heading| [heading, heading.split('(').next().unwrap()]);
    let known = COLUMNS.iter().flat_map(|(.., spellings)| spellings.iter().map(ToString::to_string));
    assert_eq!(known.collect::<BTreeSet<_>>(), spellings.map(folded).collect());
}
