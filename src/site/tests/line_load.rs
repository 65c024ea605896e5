use super::*;
use crate::site::line_loads;

/// `ofto` stations on one line, each with its own link and this many analogues.
fn line(stations: usize, analogues: usize, keys: &str) -> Folder {
    site_of(stations, analogues, |n| format!("{keys}\nlink_address = {n}\ncommon_address = 1"))
}

/// Stations on one line, each with this many analogues. `keys` must give each its addresses.
pub fn site_of(stations: usize, analogues: usize, keys: impl Fn(usize) -> String) -> Folder {
    let mut toml = String::new();
    let mut csv = "MP Config Version,1\nMP Company Name,A\nCASDU,9\n\
                   IOA,Name,BMU ID,Display Min,Display Max,Display Scale,Units,Source,Source Scale\n"
        .to_owned();
    for n in 0..stations {
        toml += &format!(
            "[outstation.s{n}]\n{}\nprotocol = 'iec101'\nserial = '/line'\nturnaround = '20ms'\n",
            keys(n)
        );
        for address in (1000 + n * analogues..).take(analogues) {
            csv += &format!("{address},B {address} VOLTAGE,B,0,500,0.025,KV,s{n}:{address},1\n");
        }
    }
    toml += "[uplink.u]\nprotocol = 'iec104'\npoints = 'points.csv'\nlisten = '127.0.0.1:0'\nallow = ['::1']";
    Folder::new(toml, csv)
}

/// Of the worst cycle, and of the analogues.
fn milliseconds(folder: &Folder) -> (u128, u128) {
    let site = folder.site();
    let [line] = &line_loads(&site.outstations, &site.lists)[..] else { panic!() };
    (line.worst_cycle.as_millis(), line.analogues_take.as_millis())
}

// At 1100 baud an octet takes 10 ms. A poll is 6 octets, a reply 14 and its objects, and the turnaround 20 ms.
#[test]
fn a_cycle_is_a_class_1_and_a_class_2_exchange_of_tagged_floats() {
    assert_eq!(milliseconds(&line(1, 2, "baud = 1100")), (2 * (200 + 2 * 150 + 20), 200 + 2 * 60 + 20));
}

#[test]
fn a_frame_holds_16_tagged_floats_or_41_scaled_values() {
    assert_eq!(milliseconds(&line(1, 42, "baud = 1100")), (2 * (220 + 16 * 150), 2 * 220 + 42 * 60));
}

#[test]
fn a_shared_line_waits_for_every_link_and_one_timeout() {
    assert_eq!(milliseconds(&line(3, 2, "baud = 1100")), (3 * 1040 + 500, 3 * 340));
}

#[test]
fn a_source_that_two_rows_read_is_carried_once() {
    let site = with_csv("2/6001", "2/6000").site();
    let counts: Vec<_> =
        line_loads(&site.outstations, &site.lists).iter().map(|l| (l.points, l.analogues)).collect();
    assert_eq!(counts, [(3, 1), (2, 1)]);
}

finding_tests! {
    all_700_analogues_fit_the_fastest_line: line(1, 700, "baud = 115200") => ;
    n1_analogues_that_take_over_a_second_are_a_warning: line(1, 200, "baud = 9600")
        => "Warning opmeter.toml:2: the line /line is too slow at 9600 baud: its 200 analogues take 1.59 s";
    a_cycle_near_fail_after_is_a_warning: line(1, 12, "baud = 1100")
        => "Warning opmeter.toml:2: the line /line is too slow at 1100 baud: a poll cycle can take 4.04 s, and `s0` fails after 5s";
    a_cycle_within_four_fifths_of_fail_after_is_none: line(1, 11, "baud = 1100") => ;
    the_pause_between_polls_counts: line(1, 1, "poll_interval = '3s'\nfail_after = '3.1s'")
        => "Warning opmeter.toml:1: the line /line is too slow at 9600 baud: a poll cycle can take 3.06 s";
}
