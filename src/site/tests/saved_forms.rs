use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::site::{HeaderField, Row};
use crate::site::{Origin, PointSpec};

/// All that a list means, without lines or letter case.
#[track_caller]
fn meaning(csv: impl AsRef<[u8]>) -> (u16, Vec<PointSpec>, Vec<Row>, usize) {
    let folder = Folder::new(EXAMPLE_TOML, csv);
    assert_findings(&folder, &[]);
    let mut list = folder.site().lists.remove(0);
    list.points.iter_mut().for_each(|point| point.name.make_ascii_uppercase());
    for row in &mut list.sheet.rows {
        row.line = 0;
        [&mut row.name, &mut row.bmu, &mut row.units]
            .into_iter()
            .for_each(|text| text.make_ascii_uppercase());
    }
    (list.casdu, list.points, list.sheet.rows, list.sheet.header.len())
}

fn each_line(change: impl Fn(&str) -> String) -> String {
    EXAMPLE_CSV.lines().map(|line| change(line) + "\n").collect()
}

fn each_cell(change: impl Fn(&str) -> String) -> String {
    each_line(|line| line.split(',').map(&change).collect::<Vec<_>>().join(","))
}

fn continental() -> String {
    EXAMPLE_CSV.replace(',', ";").replace('.', ",")
}

/// The header is part 0, the binaries 1 and the analogues 2.
fn in_order(order: [usize; 3]) -> String {
    let parts: Vec<_> = EXAMPLE_CSV.split("\n\n").collect();
    order.map(|part| parts[part]).join("\n")
}

macro_rules! reads_like_the_clean_file {
    ($($name:ident: $csv:expr;)*) => {
        $(#[test]
        fn $name() {
            assert_eq!(meaning($csv), meaning(EXAMPLE_CSV));
        })*
    };
}

reads_like_the_clean_file! {
    semicolons: EXAMPLE_CSV.replace(',', ";");
    tabs: EXAMPLE_CSV.replace(',', "\t");
    excels_unicode_text: utf16(&format!("\u{feff}{}", EXAMPLE_CSV.replace(',', "\t").replace('\n', "\r\n")), u16::to_le_bytes);
    a_sep_line: format!("\u{feff}sep=|\r\n{}", EXAMPLE_CSV.replace(',', "|"));
    a_sep_line_saved_again: format!("\"SEP=;\";;;\n{}", continental());
    decimal_commas: continental();
    quoted_decimal_commas: each_cell(|cell| if cell.contains('.') { format!("\"{}\"", cell.replace('.', ",")) } else { cell.into() });
    carriage_returns_alone: EXAMPLE_CSV.replace('\n', "\r");
    doubled_carriage_returns: EXAMPLE_CSV.replace('\n', "\r\r\n");
    no_last_line_ending: EXAMPLE_CSV.trim_end();
    a_dos_end_of_file_mark: format!("{EXAMPLE_CSV}\u{1a}");
    padded_and_empty_rows: each_line(|line| format!("{line},,,,\n,,,,\n  "));
    short_rows: each_line(|line| line.trim_end_matches(',').into());
    an_empty_first_column: each_line(|line| format!(",{line}"));
    every_cell_quoted: each_cell(|cell| format!("\"{cell}\""));
    quotes_after_spaces: each_cell(|cell| format!(" \"{cell}\""));
    spaces_of_any_kind: each_cell(|cell| format!(" {}\u{200b} \t", cell.replace(' ', "\u{a0} ")));
    titles_above_the_header: format!("Points; final; really\n\"Flex, North, South\",,\nDraft,B,March\n\n{EXAMPLE_CSV}");
    a_title_of_two_cells: format!("Point list,March 2026\nSite,Example Flex\n{EXAMPLE_CSV}");
    a_note_under_a_title: edit(EXAMPLE_CSV, "Binary Inputs", "Binary Inputs: single and double points\nOne row each");
    no_section_titles: EXAMPLE_CSV.replace("Binary Inputs", "").replace("Analogue Inputs", "");
    american_spelling: edit(EXAMPLE_CSV, "Analogue", "Analog");
    upper_case: EXAMPLE_CSV.to_uppercase();
    lower_case: EXAMPLE_CSV.to_lowercase();
    headings_spaced_otherwise: EXAMPLE_CSV.replace("Display ", "Display").replace("Source ", "source_").replace("ID,rtu", "ID:,rtu");
    a_heading_on_two_lines: edit(EXAMPLE_CSV, "Display Scale", "\"Display\nScale\"");
    columns_reversed: each_line(|line| if line.matches(',').count() > 1 { line.rsplit(',').collect::<Vec<_>>().join(",") } else { line.into() });
    analogues_first: in_order([0, 2, 1]);
    the_header_last: in_order([1, 2, 0]);
    the_header_across: format!("MP Config Version,MP Company Name,Client ID\n3,Flex,rtu5\n{}", EXAMPLE_CSV.split_once("\n\n").unwrap().1);
    a_header_line_in_one_cell: edit(EXAMPLE_CSV, "Client ID,", "Client ID: ");
    iec104_terms: EXAMPLE_CSV.replace("Client ID,rtu5", "CASDU,5").replace("Address", "IOA");
    scientific_notation: EXAMPLE_CSV.replace("0.0075", "7.50E-03").replace(",150,", ",1.50E+02,");
    a_typographic_minus: EXAMPLE_CSV.replace("-150", "\u{2212}150").replace("0.0075", "7.5E\u{2212}3");
    an_en_dash_in_windows_1252: encoding_rs::WINDOWS_1252.encode(&EXAMPLE_CSV.replace("-150", "–150")).0;
    accounting_negatives: EXAMPLE_CSV.replace("-150", "(150.00)");
    whole_numbers_with_decimals: each_cell(|cell| if cell.parse::<i32>().is_ok() { format!("{cell}.00") } else { cell.into() });
    true_and_false: EXAMPLE_CSV.replace("Yes", "TRUE").replace("No,", "FALSE,");
    spaces_in_a_source: EXAMPLE_CSV.replace("north:2/", "North : 2 / ");
}

#[test]
fn every_encoding_gives_the_same_text() {
    for form in windows_forms(&edit(EXAMPLE_CSV, "Example Flex", "Énergie – £")) {
        assert_eq!(meaning(&form), meaning(EXAMPLE_CSV));
        let sheet = Folder::new(EXAMPLE_TOML, form).site().lists.remove(0).sheet;
        assert_eq!(sheet.header_line(HeaderField::Company).unwrap().value, "Énergie – £ Ltd");
    }
}

fn offset(csv: &str, cell: &str) -> Folder {
    Folder::new(EXAMPLE_TOML, edit(csv, "340", &format!("\"{cell}\"")))
}

#[test]
fn a_number_that_can_be_read_one_way_is_read() {
    let commas = continental();
    for (csv, cell, expected) in [
        (EXAMPLE_CSV, "1.125", 1.125),
        (EXAMPLE_CSV, "1,234.5", 1234.5),
        (EXAMPLE_CSV, "1,234,567", 1_234_567.0),
        (EXAMPLE_CSV, "+.5", 0.5),
        (EXAMPLE_CSV, "-0", 0.0),
        (&commas, "1,125", 1.125),
        (&commas, "1.234,5", 1234.5),
        (&commas, "-1\u{202f}234,5", -1234.5),
    ] {
        let Origin::Source(source) = &offset(csv, cell).site().lists[0].points[5].origin else { panic!() };
        assert_eq!(source.offset.to_bits(), f64::to_bits(expected), "{cell}");
    }
}

#[test]
fn a_number_that_can_be_read_two_ways_is_refused() {
    let commas = continental();
    for (csv, cell) in
        [(EXAMPLE_CSV, "1,000"), (EXAMPLE_CSV, "-1,125"), (&commas, "1,000"), (&commas, "1.000")]
    {
        assert_findings(
            &offset(csv, cell),
            &[&format!("Error points.csv:15: Source Offset \"{cell}\" is ambiguous")],
        );
    }
}

#[test]
fn a_workbook_that_cannot_be_read_is_recognised() {
    assert_findings(
        &Folder::new(EXAMPLE_TOML, b"PK\x03\x04\x14\0"),
        &["Error points.csv: this is not an .xlsx or .ods workbook, or it is damaged"],
    );
    for start in [&b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"[..], b"<?xml version"] {
        let expected = "Error opmeter.toml:17: `points` names points.csv, which is a workbook";
        assert_findings(&Folder::new(EXAMPLE_TOML, start), &[expected]);
    }
}

#[test]
fn a_file_that_is_not_text_is_recognised() {
    for bytes in [&b"\x7fELF\x02\x01\0\0"[..], b"\xff\xfea\0b", b"\xef\xbb\xbf\xe9"] {
        let expected = "Error opmeter.toml:17: `points` names points.csv, which is not text";
        assert_findings(&Folder::new(EXAMPLE_TOML, bytes), &[expected]);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 300, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_damaged_site_gives_an_error_or_is_whole(
        in_toml: bool,
        damage in prop::collection::vec((any::<prop::sample::Index>(), prop::sample::select(b"\",;\n .-0e9:/=[\xe9\0".to_vec())), 1..4),
    ) {
        let mut files = [EXAMPLE_CSV, EXAMPLE_TOML].map(|text| text.as_bytes().to_vec());
        for (place, byte) in damage {
            *place.get_mut(&mut files[usize::from(in_toml)]) = byte;
        }
        let folder = Folder::new(&files[1], &files[0]);
        match folder.load().site {
            Some(site) => prop_assert_eq!((site.outstations.len(), site.uplinks.len(), site.lists[0].points.len()), (2, 2, 7)),
            None => prop_assert!(folder.findings().iter().any(|finding| finding.starts_with("Error"))),
        }
    }
}
