//! Workbooks that are written here part by part. The interop tests have those that other programs write.

use std::io::{Cursor, Write};

use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use super::*;

fn zipped(parts: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in parts {
        archive.start_file(*name, SimpleFileOptions::default().compression_level(Some(1))).unwrap();
        archive.write_all(content).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn xlsx(rows: &str, shared: &str) -> Vec<u8> {
    let link = |kind, target| {
        format!(
            r#"<Relationships><Relationship Id="r" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}" Target="{target}"/></Relationships>"#
        )
    };
    zipped(&[
        ("_rels/.rels", link("officeDocument", "xl/workbook.xml").as_bytes()),
        ("xl/_rels/workbook.xml.rels", link("worksheet", "worksheets/sheet1.xml").as_bytes()),
        (
            "xl/workbook.xml",
            br#"<workbook><sheets><sheet name="List" sheetId="1" r:id="r"/></sheets></workbook>"#,
        ),
        ("xl/sharedStrings.xml", format!("<sst><si><t>{shared}</t></si></sst>").as_bytes()),
        (
            "xl/worksheets/sheet1.xml",
            format!("<worksheet><sheetData>{rows}</sheetData></worksheet>").as_bytes(),
        ),
    ])
}

fn ods(rows: &str) -> Vec<u8> {
    let content = format!(
        r#"<office:document-content><office:body><office:spreadsheet><table:table table:name="List">{rows}</table:table></office:spreadsheet></office:body></office:document-content>"#
    );
    zipped(&[
        ("mimetype", b"application/vnd.oasis.opendocument.spreadsheet"),
        ("META-INF/manifest.xml", b"<manifest:manifest></manifest:manifest>"),
        ("content.xml", content.as_bytes()),
    ])
}

fn rows_of(csv: &str, row: &str, cell: impl Fn(&str, bool) -> String) -> String {
    let cells =
        |line: &str| String::from_iter(line.split(',').map(|text| cell(text, text.parse::<f64>().is_ok())));
    csv.lines().map(|line| format!("<{row}>{}</{row}>", cells(line))).collect()
}

fn xlsx_rows(csv: &str) -> String {
    rows_of(csv, "row", |text, is_number| match is_number {
        true => format!("<c><v>{text}</v></c>"),
        false => format!(r#"<c t="inlineStr"><is><t>{text}</t></is></c>"#),
    })
}

/// Each number is displayed as 0.
fn ods_rows(csv: &str) -> String {
    rows_of(csv, "table:table-row", |text, is_number| match is_number {
        true => format!(
            r#"<table:table-cell office:value-type="float" office:value="{text}"><text:p>0</text:p></table:table-cell>"#
        ),
        false => format!(
            r#"<table:table-cell office:value-type="string"><text:p>{text}</text:p></table:table-cell>"#
        ),
    })
}

fn both(csv: &str) -> [Folder; 2] {
    [xlsx(&xlsx_rows(csv), ""), ods(&ods_rows(csv))].map(|workbook| Folder::new(EXAMPLE_TOML, workbook))
}

#[test]
fn a_workbook_gives_the_same_points_as_its_csv() {
    let csv = edit(EXAMPLE_CSV, "340", "1.125");
    for folder in both(&csv) {
        assert_findings(&folder, &[]);
        assert_eq!(folder.site().lists[0].points, Folder::new(EXAMPLE_TOML, &csv).site().lists[0].points);
    }
}

#[test]
fn a_finding_names_the_sheet_and_the_cell() {
    for (from, to, finding) in [
        ("0.025", "0.25", "cell F15: Display Scale is 0.25"),
        ("1003,", "1002,", "cell A15: address 1002 is also on row 14 of sheet \"List\""),
        ("south:1,Yes", "south:1,Maybe", "cell F8: Invert \"Maybe\""),
    ] {
        for folder in both(&edit(EXAMPLE_CSV, from, to)) {
            assert_findings(&folder, &[&format!("Error points.csv, sheet \"List\", {finding}")]);
        }
    }
}

#[test]
fn a_formula_that_has_failed_or_was_never_calculated_is_not_a_blank() {
    for (cell, finding) in [
        (r#"<c t="e"><v>#REF!</v></c>"#, "the cell shows #REF!"),
        ("<c><f>1+1</f></c>", "the formula has no saved value"),
    ] {
        let rows = edit(&xlsx_rows(EXAMPLE_CSV), "<c><v>340</v></c>", cell);
        let finding = format!("Error points.csv, sheet \"List\", cell K15: {finding}");
        assert_findings(&Folder::new(EXAMPLE_TOML, xlsx(&rows, "")), &[&finding]);
    }
}

/// The cells are as LibreOffice 7.4 writes them.
#[test]
fn in_an_ods_a_failed_formula_or_a_merge_over_points_is_an_error_but_an_empty_result_is_a_blank() {
    let offset = r#"<table:table-cell office:value-type="float" office:value="340"><text:p>0</text:p></table:table-cell>"#;
    let south = r#"<table:table-cell office:value-type="string"><text:p>south:20001"#;
    let with = |from, to: &str| Folder::new(EXAMPLE_TOML, ods(&edit(&ods_rows(EXAMPLE_CSV), from, to)));
    let failed = r#"<table:table-cell table:formula="of:=1/0" office:value-type="string" office:string-value="" calcext:value-type="error"><text:p>#DIV/0!</text:p></table:table-cell>"#;
    assert_findings(
        &with(offset, failed),
        &["Error points.csv, sheet \"List\", cell K15: the cell shows #DIV/0!"],
    );
    let uncalculated = with(offset, r#"<table:table-cell table:formula="of:=1/100"/>"#);
    assert_findings(&uncalculated, &["Error points.csv, sheet \"List\", cell K15: the formula has no saved"]);
    assert_findings(
        &with(offset, r#"<table:table-cell table:formula="of:=A99"><text:p/></table:table-cell>"#),
        &[],
    );
    let merged = with(south, &south.replace("office:", r#"table:number-rows-spanned="2" office:"#)).load();
    assert!(merged.findings.iter().any(|finding| finding.to_string().contains("I14: the cell is merged")));
}

#[test]
fn a_small_file_that_would_grow_past_the_limits_is_refused_in_bounded_memory() {
    let repeated = |rows, columns, text: &str| {
        ods(&format!(
            r#"<table:table-row table:number-rows-repeated="{rows}"><table:table-cell table:number-columns-repeated="{columns}" office:value-type="string"><text:p>{text}</text:p></table:table-cell></table:table-row>"#
        ))
    };
    let inflating = zipped(&[("xl/sharedStrings.xml", &vec![b' '; 65 << 20])]);
    let mut lying = inflating.clone();
    let declared = lying.windows(4).rposition(|size| size == (65_u32 << 20).to_le_bytes()).unwrap();
    lying[declared + 3] = 0;
    for (workbook, most_mb) in [
        (inflating, 2),
        (lying, 2),
        (repeated(5_000, 16_000, "x"), 2),
        (repeated(1_000, 1_000, &"x".repeat(1_000)), 2),
        (repeated(1_000, 1_000, r#"<text:s text:c="30000"/>"#), 2),
        (xlsx(&r#"<row><c t="s"><v>0</v></c></row>"#.repeat(1_000), &"x".repeat(1 << 20)), 80),
    ] {
        let folder = Folder::new(EXAMPLE_TOML, workbook);
        let used = allocation_counter::measure(|| assert_findings(&folder, &["Error points.csv: "]));
        assert!(used.bytes_max < most_mb << 20, "{used:?}");
    }
}

#[test]
fn no_damage_to_a_workbook_s_sheet_makes_it_panic() {
    let mut random = fastrand::Rng::with_seed(1);
    let scraps = [
        "<",
        ">",
        "\"",
        "-1",
        "99999999999",
        "</row>",
        "<c r=\"XFD1048576\">",
        " t=\"s\"",
        "&#0;",
        "</table:table>",
        "",
    ];
    let mut refused = 0;
    for round in 0..300 {
        let mut rows = if round % 2 == 0 { xlsx_rows(EXAMPLE_CSV) } else { ods_rows(EXAMPLE_CSV) };
        let start = random.usize(..rows.len() - 9);
        rows.replace_range(start..start + random.usize(..9), scraps[random.usize(..scraps.len())]);
        let workbook = if round % 2 == 0 { xlsx(&rows, "") } else { ods(&rows) };
        refused += usize::from(Folder::new(EXAMPLE_TOML, workbook).load().site.is_none());
    }
    assert!(refused > 100, "{refused}");
}
