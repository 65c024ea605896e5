use std::fs;

use fastrand::Rng;

use super::*;
use crate::site::{Sheet, read_sheet};

fn sheet(csv: &str) -> Sheet {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, csv).unwrap();
    let (sheet, findings) = read_sheet(file.path());
    sheet.unwrap_or_else(|| panic!("{findings:#?}\n{csv}"))
}

fn pick<'a>(rng: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[rng.usize(..choices.len())]
}

fn any_text(rng: &mut Rng) -> String {
    let pieces = ["A", "b", "7", " ", ",", ";", "\"", "'", "é", "風", "\n", "\t", "\u{a0}", "\u{200b}", ":"];
    let inside: String = (0..rng.usize(..8)).map(|_| pick(rng, &pieces)).collect();
    if rng.bool() { format!("X{inside}") } else { format!("{inside}X{inside}") }
}

fn any_number(rng: &mut Rng) -> String {
    match rng.u8(..4) {
        0 => pick(rng, &["", "-0", "1.125", "150.00", "7.50E-03", "\u{2212}150", "(2.5)", "+3"]).to_owned(),
        1 => rng.i32(..).to_string(),
        _ => format!("{:e}", (rng.f64() - 0.5) * 10f64.powi(rng.i32(-30..30))),
    }
}

/// With the number of its rows that have an address.
fn any_list(rng: &mut Rng) -> (String, usize) {
    let words = |text: &str| text.split('|').map(str::to_owned).collect::<Vec<_>>();
    let mut rows = vec![
        words("A title"),
        vec![format!("Note {}", any_text(rng)), any_text(rng)],
        words(pick(rng, &["CASDU|5", "client id|RTU65535", "CASDU|12.00"])),
        vec!["MP Company Name".into(), any_text(rng)],
        vec!["mp config version".into(), pick(rng, &["3", "3.0", "1,5", "1.10", "v2", "B"]).into()],
    ];
    let mut sent = 0;
    for is_binary in if rng.bool() { [true, false] } else { [false, true] } {
        rows.push(words(if is_binary {
            "Name|IOA|BMU ID|Normally Open"
        } else {
            "Name|Address|BMU ID|Units|Display Max|Display Min|Display Scale|Routine Datalogging Interval (s)"
        }));
        for _ in 0..rng.usize(1..6) {
            let has_address = sent == 0 || rng.u8(..4) > 0;
            sent += usize::from(has_address);
            let address = if has_address { rng.u32(1..2100).to_string() } else { String::new() };
            let mut row = vec![any_text(rng), address, any_text(rng)];
            if is_binary {
                row.push(pick(rng, &["", "y", "FALSE"]).into());
            } else {
                row.push(any_text(rng));
                row.extend((0..4).map(|_| any_number(rng)));
            }
            rows.push(row);
        }
    }
    let mut writer = csv::WriterBuilder::new();
    writer.flexible(true).delimiter(rng.choice(*b",;\t").unwrap());
    let mut writer = writer.from_writer(Vec::new());
    rows.iter().for_each(|row| writer.write_record(row).unwrap());
    (String::from_utf8(writer.into_inner().unwrap()).unwrap(), sent)
}

#[test]
fn reading_an_export_and_exporting_it_again_changes_nothing() {
    for seed in 0..300 {
        let (list, sent) = any_list(&mut Rng::with_seed(seed));
        let first = NesoFile::new(&sheet(&list));
        assert_eq!(first.point_count(), sent, "seed {seed}:\n{list}");
        for terms in [Terms::Mqtt, Terms::Iec104] {
            let csv = first.to_csv(terms);
            let second = NesoFile::new(&sheet(&csv));
            assert_eq!(second, first, "seed {seed}:\n{list}");
            assert_eq!(second.to_csv(terms), csv, "seed {seed}");
            assert_eq!(changes(&first, &second, terms), [], "seed {seed}");
        }
    }
}

#[test]
fn a_version_rises_only_if_every_reader_would_agree() {
    use VersionStep::*;
    for (old, new, step) in [
        ("9", "10", Rose),
        ("v3", "V4", Rose),
        ("1.9", "2", Rose),
        ("1.2.9", "1.2.10", Rose),
        ("3", "3.0.0", Same),
        ("03", "3", Same),
        ("B", "B", Same),
        ("10", "9", Fell),
        ("1.9", "1.10", Unknown),
        ("1.1", "1.10", Unknown),
        ("A", "B", Unknown),
        ("1", "1,000", Unknown),
    ] {
        assert_eq!(VersionStep::between(Some(old), Some(new)), step, "{old} to {new}");
    }
    assert_eq!(VersionStep::between(None, Some("1")), Unknown);
}

#[test]
fn only_exported_text_that_would_run_is_a_formula() {
    let found = formula_cells(&sheet(
        "MP Company Name,@Home\n+Note,-5\nPassword,=abc\n\
         Address,Name,BMU ID,Display Min,Display Max,Display Scale,Units\n\
         1000,=1+1,-A1,-150,150,0.0075,-\n\
         1001,A=B,B;=C1,-150,150,0.0075,+MW\n\
         ,=NOT SENT,B,-150,150,0.0075,MW\n",
    ));
    let found: Vec<_> = found.iter().map(|cell| (cell.line, cell.column.as_str())).collect();
    let expected =
        [(1, "MP Company Name"), (2, "Header key"), (5, "Name"), (5, "BMU ID"), (6, "BMU ID"), (6, "Units")];
    assert_eq!(found, expected);
}

#[test]
fn an_inserted_point_is_one_addition_and_the_renumbering_after_it() {
    let file = |rows: &str| NesoFile::new(&sheet(&format!("Binary Inputs\nIOA,Name\n{rows}")));
    let old = file("1700,A\n1701,B\n1710,C\n1720,D\n");
    let found = changes(&old, &file("1700,A\n1701,NEW\n1702,B\n1710,SEA\n"), Terms::Iec104);
    let found: Vec<_> = (found.iter())
        .map(|c| (c.kind, c.address.unwrap(), c.column.as_deref(), c.old.as_deref(), c.new.as_deref()))
        .collect();
    let expected = [
        (ChangeKind::Added, 1701, None, None, None),
        (ChangeKind::Changed, 1702, Some("IOA"), Some("1701"), Some("1702")),
        (ChangeKind::Changed, 1710, Some("Name"), Some("C"), Some("SEA")),
        (ChangeKind::Removed, 1720, None, None, None),
    ];
    assert_eq!(found, expected);
}
