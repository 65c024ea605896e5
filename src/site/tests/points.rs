use super::*;
use crate::points::{Kind, Range};
use crate::site::{HeaderField, Row, Section, read_sheet};
use crate::site::{Origin, PointSpec, Source};

const ONE_OUTSTATION: &str = "\
outstation.Only = { protocol = 'iec101', tcp = '127.0.0.1:1', link_address = 1, common_address = 1 }
uplink.vpn = { protocol = 'iec104', points = 'points.csv', listen = '127.0.0.1:0', allow = ['127.0.0.1'] }";

const HEADER: &str = "MP Config Version,1\nMP Company Name,A\nCASDU,9\n";

/// The rows start on line 5.
pub fn aggregator(rows: &str) -> Folder {
    let headings = "IOA,Name,BMU ID,Display Min,Display Max,Display Scale,Units,Source,Source Scale,Weight";
    Folder::new(ONE_OUTSTATION, format!("{HEADER}{headings}\n{rows}"))
}

fn plain(tables: &str) -> Folder {
    Folder::new(ONE_OUTSTATION, format!("{HEADER}{tables}"))
}

fn source(station: &str, address: u32, scale: Option<f64>, offset: f64, invert: bool) -> Origin {
    Origin::Source(Source {
        station: station.into(),
        address,
        scale,
        offset,
        invert,
        raw_type: None,
        bit: None,
        neso_conventions: false,
    })
}

fn points(folder: &Folder) -> Vec<PointSpec> {
    folder.site().lists.remove(0).points
}

#[test]
fn the_example_gives_each_point_its_kind_range_and_origin() {
    let power = Range::new(-150.0, 150.0, 0.0075).unwrap();
    let volts = Range::new(0.0, 500.0, 0.025).unwrap();
    let taps = Range::new(0.0, 16.0, 1.0).unwrap();
    let expected = [
        (1700, Kind::Single, Range::BINARY, source("north", 2 + 256 * 2000, None, 0.0, false)),
        (1701, Kind::Single, Range::BINARY, source("south", 1, None, 0.0, true)),
        (1000, Kind::Analogue, power, Origin::Sum(vec![3, 4])),
        (1001, Kind::Analogue, power, source("north", 2 + 256 * 6000, Some(0.0025), 0.0, false)),
        (1002, Kind::Analogue, power, source("south", 20_001, Some(0.001), 0.0, true)),
        (1003, Kind::Analogue, volts, source("north", 2 + 256 * 6001, Some(0.005), 340.0, false)),
        (1900, Kind::Step, taps, source("north", 2 + 256 * 3000, None, 0.0, false)),
    ];
    let found =
        points(&Folder::example()).into_iter().map(|p| (p.address.unwrap(), p.kind, p.range, p.origin));
    assert_eq!(found.collect::<Vec<_>>(), expected);
}

#[test]
fn the_sheet_keeps_nesos_cells_beside_each_point() {
    let folder = with_csv("Client ID", "Contact,Control room\nClient ID");
    let list = folder.site().lists.remove(0);
    let header: Vec<_> =
        list.sheet.header.iter().map(|h| (h.line, h.key.as_str(), h.value.as_str())).collect();
    assert_eq!(header[2..], [(3, "Contact", "Control room"), (4, "Client ID", "rtu5")]);
    assert_eq!(list.sheet.header_line(HeaderField::Version).unwrap().value, "3");
    assert!(list.sheet.rows.iter().map(|row| &row.name).eq(list.points.iter().map(|point| &point.name)));
    assert_eq!(list.sheet.rows[0].normally_open, Some(false));
    let expected = Row {
        line: 16,
        section: Section::Analogue,
        address: Some(1003),
        name: "AG-BFLX01 NORTH VOLTAGE".into(),
        bmu: "AG-BFLX01".into(),
        normally_open: None,
        display_min: Some(0.0),
        display_max: Some(500.0),
        display_scale: Some(0.025),
        units: "KV".into(),
        interval: Some(1.0),
    };
    assert_eq!(list.sheet.rows[5], expected);
    assert_eq!(read_sheet(&list.path), (Some(list.sheet), Vec::new()));
}

#[test]
fn a_plain_neso_list_reads_the_same_addresses_on_the_only_outstation() {
    let folder = plain(
        "Binary Inputs\nIOA,Name,BMU ID,Normally Open\n1700,B A BREAKER,B,No\n1800,B C BREAKER,B,No\n\
         Analogue Inputs\nIOA,Name,BMU ID,Display Min,Display Max,Display Scale,Units\n\
         1000,B ACTIVE POWER,B,-450,450,0.0225,MW",
    );
    assert_findings(&folder, &[]);
    let expected =
        [(1700, Kind::Single), (1800, Kind::Double), (1000, Kind::Analogue)].map(|(address, kind)| {
            let station = "Only".into();
            (
                kind,
                Origin::Source(Source {
                    station,
                    address,
                    scale: None,
                    offset: 0.0,
                    invert: false,
                    raw_type: None,
                    bit: None,
                    neso_conventions: true,
                }),
            )
        });
    assert_eq!(
        points(&folder).into_iter().map(|point| (point.kind, point.origin)).collect::<Vec<_>>(),
        expected
    );
}

#[test]
fn an_address_outside_its_section_is_a_single_point_or_a_measured_value() {
    assert_eq!(points(&with_csv("1701,", "1901,"))[1].kind, Kind::Single);
    assert_eq!(points(&with_csv("1003,", "1850,"))[5].kind, Kind::Analogue);
}

#[test]
fn n8_a_total_takes_the_sub_units_of_its_own_bmu_and_data_type() {
    let folder = aggregator(
        ",B1 X ACTIVE POWER,B1,-5,5,,MW,only:1,1\n\
         1000,B1 ACTIVE POWER,B1,-150,150,0.0075,MW,total\n\
         1001,B1 X REACTIVE POWER,B1,-150,150,0.0075,MVAR,only:2,1\n\
         1002,B11 X ACTIVE POWER,B11,-150,150,0.0075,MW,only:3,1\n\
         1003,b1 long name active power,b1,-100,100,0.005,mw,only:4,1\n\
         1004,B1 REACTIVE POWER,B1,-150,150,0.0075,MVAR,Total",
    );
    assert_findings(&folder, &[]);
    let points = points(&folder);
    assert_eq!((points[0].address, points[0].range.scale()), (None, 5.0 / 20_000.0));
    assert_eq!([&points[1].origin, &points[5].origin], [&Origin::Sum(vec![0, 4]), &Origin::Sum(vec![2])]);
}

const CHARGE: &str =
    "1000,B STATE OF CHARGE,B,0,100,0.005,%,total\n,B X STATE OF CHARGE,B,0,100,,%,only:1,1,2.5\n";

#[test]
fn d8_state_of_charge_is_a_weighted_mean() {
    let folder = aggregator(&format!("{CHARGE},B Y STATE OF CHARGE,B,0,100,,%,only:2,1,40"));
    assert_eq!(points(&folder)[0].origin, Origin::WeightedMean(vec![(1, 2.5), (2, 40.0)]));
}

finding_tests! {
    a_mean_needs_each_weight: aggregator(&edit(CHARGE, "2.5", "")) => "Error points.csv:6: the total on line 5 is a mean";
    a_weight_is_above_0: aggregator(&edit(CHARGE, "2.5", "0")) => "Error points.csv:6: the total on line 5 is a mean";
    d8_a_total_needs_members: aggregator("1000,B ACTIVE POWER,B,0,150,0.0075,MW,total")
        => "Error points.csv:5: the total has no sub-units; add rows named like \"B NORTH ACTIVE POWER\"";
    a_misnamed_member_is_not_lost: aggregator(&format!("{CHARGE},B Y SOC,B,0,100,,%,only:2,1,1"))
        => "Error points.csv:7: \"B Y SOC\" has no address and is in no total";
    a_member_of_a_mistyped_bmu_is_not_lost: aggregator(&format!("{CHARGE},V Y STATE OF CHARGE,V,0,100,,%,only:2,1,1"))
        => "Error points.csv:7: \"V Y STATE OF CHARGE\" has no address and is in no total";
    a_row_that_goes_nowhere_is_a_warning: aggregator(&format!("{CHARGE},B Y VOLTAGE,B,0,100,,KV,only:2,1"))
        => "Warning points.csv:7: \"B Y VOLTAGE\" has no address and is in no total";
    a_row_needs_an_address_or_a_source: aggregator(&edit(CHARGE, "only:1", ""))
        => "Error points.csv:6: the row has neither an address nor a Source";
    a_list_needs_an_address: aggregator(&edit(CHARGE, "1000", ""))
        => "Error points.csv:5: no row has an address", "Warning points.csv:5: the total has no address";
    a_plain_list_needs_a_single_outstation: Folder::new(EXAMPLE_TOML, format!("{HEADER}Binary Inputs\nIOA,Name,BMU ID\n1700,B BREAKER,B"))
        => "Error points.csv:6: no row has a Source, and there are several outstations";
    a_table_of_unknown_kind_needs_a_title: plain("IOA,Name\n1700,B BREAKER") => "Error points.csv:4: this table has no title";
    an_analogue_among_binaries_is_refused: plain("Binary Inputs\nIOA,Name,BMU ID,Display Max,Units\n1700,B BREAKER,B,150,MW")
        => "Error points.csv:6: a binary has no Display Max";
    a_binary_is_not_scaled: plain("Binary Inputs\nIOA,Name,BMU ID,Source Scale\n1700,B BREAKER,B,-1")
        => "Error points.csv:6: a binary takes no Source Scale";
}
