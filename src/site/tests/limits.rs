use super::points::aggregator;
use super::*;
use crate::site::Origin;

/// Grows a file of the example to `bytes`, without writing them.
fn grown(name: &str, bytes: u64) -> Folder {
    let folder = Folder::example();
    std::fs::File::create(folder.dir.path().join(name)).unwrap().set_len(bytes).unwrap();
    folder
}

finding_tests! {
    a_list_is_at_most_64_mib: grown("points.csv", (64 << 20) + 1)
        => "Error opmeter.toml:17: `points` names points.csv, which is larger than the limit of 64 MiB";
    the_toml_is_at_most_1_mib: grown("opmeter.toml", (1 << 20) + 1) => "Error opmeter.toml: is larger than the limit of 1 MiB";
    a_password_file_is_at_most_4_kib: grown("password", 4097)
        => "Error opmeter.toml:19: `password_file` names a file that is larger than the limit of 4 KiB";
    a_cell_may_have_1000_characters: with_csv("Example Flex Ltd", &"é".repeat(1000)) => ;
    a_cell_has_no_more: with_csv("Example Flex Ltd", &"x".repeat(1001)) => "Error points.csv:2: a cell is longer than the limit of 1000";
    a_row_may_be_padded_to_a_spreadsheets_last_column: with_csv("Ltd", &",".repeat(16_384)) => ;
    a_line_is_at_most_64_kib: with_csv("Ltd", &",".repeat(65_536)) => "Error points.csv:2: the line is longer than the limit";
    a_list_has_at_most_250_000_rows: Folder::new(EXAMPLE_TOML, format!("sep=,\n{}", "x\n".repeat(250_001)))
        => "Error points.csv:250002: the file has more than the limit of 250000 rows";
    deep_nesting_is_refused: with_keys("http", &format!("a = {}{}", "[".repeat(10_000), "]".repeat(10_000)))
        => "Error opmeter.toml:3: not valid TOML";
}

fn members(count: usize, station: &str) -> Folder {
    let rows: String =
        (1..=count).map(|n| format!(",B {n} ACTIVE POWER,B,-1,1,,MW,{station}:{n},1\n")).collect();
    aggregator(&format!("1000,B ACTIVE POWER,B,-150,150,0.0075,MW,total\n{rows}"))
}

#[test]
fn a_total_takes_far_more_members_than_neso_has_addresses() {
    assert_eq!(members(20_000, "only").site().lists[0].points[0].origin, Origin::Sum((1..=20_000).collect()));
}

#[test]
fn errors_past_the_first_1000_are_counted() {
    let mut findings = members(1500, "other").findings();
    findings.retain(|finding| finding.starts_with("Error"));
    assert_eq!(findings.len(), 1001);
    assert!(
        findings[1000].ends_with("500 more errors are not listed; mend these first"),
        "{}",
        findings[1000]
    );
}
