//! Rows and cells that say nothing, the forms of a Source, and a list that is cut short.

use super::*;
use crate::points::RawType;
use crate::site::Origin;

#[test]
fn a_list_with_fillers_reads_like_a_clean_one() {
    let clean = Folder::example().site().lists.remove(0).points;
    for (from, to) in [
        ("1003,", "1004,SPARE,,,,,,,,,,\n1005,Spare 2,AG-BFLX01,-,-,-,-,-,N/A,,,\n,(not used),,\n1003,"),
        ("1003,", "North feeder,,,\n,Transformer 2 (33 kV)\n1003,"),
        (
            "1003,",
            "# checked on site, 4 March\n#1004,OLD VOLTAGE,AG-BFLX01,0,500,0.025,KV,1,north:9,1,,\n1003,",
        ),
        ("MP Company", "# Client ID,rtu9\nMP Company"),
        ("total,,,", "total,-,N/A,n/a,-"),
        ("south:20001", "south:0x4E21"),
        ("south:20001", "south:4e21h"),
        ("north:2/6000", "north:2/16#1770"),
    ] {
        let folder = with_csv(from, to);
        assert_findings(&folder, &[]);
        assert_eq!(folder.site().lists[0].points, clean, "{to}");
    }
}

#[test]
fn a_row_that_only_looks_like_a_filler_is_not_dropped_in_silence() {
    for row in [
        "#REF!,X VOLTAGE,X,0,500,0.025,KV,1,north:9,1,,",
        "1004",
        "1004;X VOLTAGE;X",
        ",AG-BFLX01 EAST ACTIVE POWER,,,,,,,,,,",
        "1004,X VOLTAGE,X,0,500,0.025,KV,1,N/A,1,,",
        "1004,SPARE,,,,,,,north:9,,,",
    ] {
        assert!(with_csv("1003,", &format!("{row}\n1003,")).load().site.is_none(), "{row}");
    }
}

#[test]
fn a_spare_that_is_filled_in_like_any_point_is_one_and_neso_s_text_stays_as_written() {
    let csv = "Client ID,5\nAnalogue Inputs\nAddress,Name,BMU ID,Display Min,Display Max,Display Scale,Units\n\
               1000,SPARE 1,N/A,-150,150,0.0075,-\n1001,SPARE,B,-150,150,0.0075,MW\n1002,SPARE,B,-150,150,0.0075,MW\n";
    let folder = Folder::new(EXAMPLE_TOML, csv);
    let sheet =
        crate::site::points::read_sheet(&folder.dir.path().join("points.csv"), &Default::default()).unwrap();
    let rows = Vec::from_iter(sheet.rows.iter().map(|row| [&*row.name, &*row.bmu, &*row.units]));
    assert_eq!(rows, [["SPARE 1", "N/A", "-"]]);
}

#[test]
fn a_source_may_name_its_type_or_address_0() {
    for (cell, address, named) in [
        ("south:0", 0, None),
        ("south:1/Float", 1, Some(RawType::Float)),
        ("north:2/1/scaled", 258, Some(RawType::Scaled)),
    ] {
        let site = with_csv("south:20001", cell).site();
        let Origin::Source(source) = &site.lists[0].points[4].origin else { panic!("a total") };
        assert_eq!((source.address, source.raw_type), (address, named));
    }
}

#[test]
fn every_cut_inside_the_last_row_is_seen_however_the_running_list_ends() {
    let open_row =
        |csv: &str| Folder::new(EXAMPLE_TOML, csv).load().site.map(|mut site| site.lists.remove(0).open_row);
    let whole =
        format!("{EXAMPLE_CSV}1004,AG-BFLX01 SOUTH VOLTAGE,AG-BFLX01,0,500,0.025,KV,1,south:25,0.0025,0,Yes");
    let (ended, unended) = (open_row(&format!("{whole}\n")).unwrap(), open_row(&whole).unwrap());
    let valid_cuts: Vec<_> =
        (EXAMPLE_CSV.len() + 1..whole.len()).filter_map(|end| open_row(whole.split_at(end).0)).collect();
    assert!(valid_cuts.len() > 8);
    for cut in valid_cuts.into_iter().map(Option::unwrap) {
        assert!(cut.seems_cut_from(ended.as_ref()) && cut.seems_cut_from(unended.as_ref()), "{cut:?}");
    }
    let edited = open_row(&whole.replace("Yes", "No")).unwrap().unwrap();
    assert!(!edited.seems_cut_from(unended.as_ref()), "a tool that never ends the last line still works");
}

finding_tests! {
    a_named_type_must_fit_its_row: with_csv("south:20001", "south:1/double") => "Error points.csv:14: Source names the type double";
    an_unknown_protocol_is_the_only_finding: with_toml("protocol = \"iec101\"\ntcp = \"127.0.0.1:4001\"\nprofile = \"eskom\"\nlink_address = 7", "protocol = \"typo\"\ntcp = \"127.0.0.1:4001\"") => "Error opmeter.toml:10: `protocol` must be one of";
}
