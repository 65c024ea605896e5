use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::hex::Piece;
use super::octets::spaced;
use super::*;
use crate::host::clock::Timestamp;
use crate::host::tap::{Chunk, Traced};

const START_DT: [u8; 6] = [0x68, 4, 7, 0, 0, 0];
/// An interrogation of common address 10, in IEC 104.
const INTERROGATION: &str = "68 0e 00 00 00 00 64 01 06 00 0a 00 00 00 00 14";
/// The same for common address 7 on link 3, in `eskom`'s widths.
const INTERROGATION_101: &str = "68 0a 0a 68 73 03 64 01 06 07 00 00 00 14 fc 16";

fn octets(text: &[u8]) -> Vec<u8> {
    let of_piece = |(_, piece)| match piece {
        Piece::Octets { octets, .. } => octets,
        other => panic!("{other:?}"),
    };
    hex::read(text).into_iter().flat_map(of_piece).collect()
}

fn decode(text: &str) -> Vec<Frame> {
    let sizes = Sizes::new([1, 1, 2, 2]).unwrap();
    let options =
        Options { protocol: None, is_bare: false, sizes, are_sizes_given: false, profiles: Vec::new() };
    let mut decoder = Decoder::new(options);
    [decoder.push(text.as_bytes()), decoder.finish()].concat()
}

/// Each frame's length, and its offending octet.
fn outline(text: &str) -> Vec<(usize, Option<usize>)> {
    decode(text)
        .into_iter()
        .map(|frame| (frame.octets.len(), frame.error.map(|error| error.offset)))
        .collect()
}

#[test]
fn every_usual_spelling_gives_the_same_octets() {
    for text in [
        "680407000000",
        "6804 0700 0000",
        "{0x68,0x04, 0x7, 0X00,0x0,0x00};",
        "68:04:07:00:00:00",
        "68-04-07\r\n00-00-00 // start",
        "68H 04h 07H 00H 00H 00H",
        r#""\x68\x04\x07\x00\x00\x00""#,
        "\u{feff}M: 68\u{a0}04\t07 00 00 00 # ab cd",
        "M:68:04:07:00:00:00",
        "[2026-01-15 12:00:00.123] TX 68 04 07 00 00 00",
        "0000   68 04 07 00 00 00                                 abcdef",
        "00000000  68 04 07 00 00 00                                 |h.....|\n00000006",
        "00000000: 6804 0700 0000                           h.....",
        "> 2026/01/15 12:00:00.000414907  length=6 from=0 to=5\n 68 04 07 00 00 00          ab\n--",
        "0000   02 00 00 00 00 01 02 00 00 00 00 02 08 00 45 00   ..............E.
         0010   00 2e 00 00 40 00 40 06 00 00 c0 00 02 01 c0 00   ....@.@.....#...
         0020   02 02 c3 50 09 64 00 00  00 01 00 00 00 01 50 18   ...P.d........P.
         0030   ff ff 00 00 00 00 68 04 07 00 00 00 00 00         ......h.......",
    ] {
        assert_eq!(octets(text.as_bytes()), START_DT, "{text}");
    }
    let utf16: Vec<_> = "\u{feff}68 04 07\r\n00 00 00".encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(octets(&utf16), START_DT);
}

#[test]
fn a_line_of_any_length_is_read_whole() {
    for spelling in ["680407000000", "68 04 07 00 00 00 ", "0x68,0x04,0x07,0x00,0x00,0x00,"] {
        let line = format!("M {} # {}", spelling.repeat(5000), "no ".repeat(20_000));
        assert!(octets(line.as_bytes()) == START_DT.repeat(5000), "{spelling}");
    }
}

#[test]
fn frames_are_joined_within_each_direction_and_split_within_a_line() {
    let frames = decode("M 68 04 07\nS e5 10 0b 03 0e 16\nM 00 00\n00");
    let found: Vec<_> = frames.iter().map(|frame| (frame.line, frame.direction, frame.protocol)).collect();
    let from_station = (Some(2), Some(Direction::Station), Some(Protocol::Iec101));
    assert_eq!(
        found,
        [from_station, from_station, (Some(1), Some(Direction::Master), Some(Protocol::Iec104))]
    );
}

#[test]
fn a_104_frame_that_starts_as_a_101_frame_does_is_known_by_its_company() {
    let frames = decode(&format!("{INTERROGATION}\n{}", INTERROGATION.replacen("00 00", "0e 68", 1)));
    assert_eq!((frames[1].protocol, &frames[1].error), (Some(Protocol::Iec104), &None));
}

#[test]
fn a_bad_frame_names_its_octet_and_the_next_is_read() {
    for (bad, length, offset) in [
        ("10 49 03 4d 16", 5, 3),
        ("10 49 03 4c 17", 5, 4),
        ("ff e5 00", 3, 0),
        ("68 0a 0b 68 73 03 64 01 06 07 00 00 00 14 fc 16", 16, 2),
        ("68 0a 0a 68 73 03 64", 7, 7),
        ("68 0e 00 00 00 00 64 01 06 00 0a 00 00 00", 14, 14),
        ("68 0e 00 00 00 00 64 02 06 00 0a 00 00 00 00 14", 16, 7),
        ("68 04 0f 00 00 00", 6, 2),
        ("68 0g", 0, 0),
    ] {
        let good = if length == 14 || length == 6 { INTERROGATION } else { INTERROGATION_101 };
        assert_eq!(outline(&format!("{bad}\n{good}")), [(length, Some(offset)), (16, None)], "{bad}");
    }
}

fn shared_line(shows_whole_line: bool, hides_idle: bool, traffic: &[(bool, &str)]) -> Vec<String> {
    let traced = Traced {
        outstation: "north".into(),
        is_iec104: false,
        is_balanced: false,
        channels: vec![("port".into(), 3)],
        common_address: 7,
        link_address_size: 1,
        cause_size: 1,
        common_address_size: 2,
        ioa_size: 2,
    };
    let (mut tracer, mut shown) = (Tracer::new(traced, shows_whole_line).unwrap(), Vec::new());
    for &(from_master, text) in traffic {
        let chunk =
            Chunk { time: Timestamp(0), channel: 0, from_master, bytes: octets(text.as_bytes()), lost: 0 };
        for seen in tracer.push(&chunk) {
            shown.extend(if hides_idle { tracer.without_idle(seen) } else { vec![seen.frame] });
        }
    }
    shown.iter().map(|frame| spaced(&frame.octets)).collect()
}

#[test]
fn a_trace_keeps_to_its_outstation_and_hides_only_polls_that_were_answered_with_nothing() {
    let (ours, theirs, urgent) = ("10 5b 03 5e 16", "10 5b 04 5f 16", "10 29 03 2c 16");
    #[rustfmt::skip]
    let traffic = [
        (true, ours), (false, "e5"),
        (true, theirs), (false, "e5"),
        (true, ours),
        (true, ours), (false, "10 29"), (false, "03 2c 16"),
        (true, ours), (false, "68 0a 0a"),
        (true, theirs),
    ];
    assert_eq!(shared_line(false, false, &traffic), [ours, "e5", ours, ours, urgent, ours, "68 0a 0a"]);
    assert_eq!(shared_line(false, true, &traffic), [ours, ours, urgent, ours, "68 0a 0a"]);
    assert_eq!(shared_line(true, false, &traffic).len(), 10);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(101), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn every_octet_is_shown_once_and_the_text_reads_back(
        lines in prop::collection::vec(
            prop::collection::vec(prop_oneof![any::<u8>(), prop::sample::select(&[0x68, 0x10, 0x16, 0xe5, 0, 1, 4, 14][..])], 0..40),
            0..12,
        )
    ) {
        let frames = decode(&lines.iter().map(|line| spaced(line) + "\n").collect::<String>());
        prop_assert_eq!(octets(frames.iter().map(Frame::to_string).collect::<String>().as_bytes()), lines.concat());
    }

    #[test]
    fn text_reads_the_same_however_it_arrives(text in "([0-9a-fxMS#:>, \r\n]|0000  |length=3|\\PC){0,80}", cut in 0..80_usize) {
        let (first, second) = text.as_bytes().split_at(cut.min(text.len()));
        let mut reader = hex::Reader::default();
        let pieces = [reader.push(first), reader.push(second), reader.finish().into_iter().collect()].concat();
        prop_assert_eq!(pieces, hex::read(text.as_bytes()));
    }
}

#[test]
fn a_time_with_no_fraction_is_known_by_a_date_before_it_or_a_mark_after_it() {
    for label in [
        "2026-12-21 12:00:01 RX",
        "2026-12-21 12:00:01",
        "10:49:01 TX",
        "[10:49:01] M:",
        "2026-12-21 12:00:01,120 <",
    ] {
        assert_eq!(
            octets(format!("{label} 10 49 01 4a 16").as_bytes()),
            [0x10, 0x49, 1, 0x4a, 0x16],
            "{label}"
        );
    }
    for text in [
        "10:49:01 4a:16",
        "TX 10:49:01 4a 16",
        "2026-12-21 10:49:01:4a:16",
        "2026-12-21 12:00:01 10:49:01 4a 16",
    ] {
        assert_eq!(octets(text.as_bytes()), [0x10, 0x49, 1, 0x4a, 0x16], "{text}");
    }
}

#[test]
fn what_a_logger_puts_before_the_octets_is_skipped() {
    for (label, direction) in [
        ("SEND:", Some(Direction::Out)),
        ("RCVD:", Some(Direction::In)),
        ("2026-03-04 12:30:45,120", None),
        ("[2026-03-04 12:30:45.120] [debug]", None),
        ("[12:30:45]", None),
        ("04/03/2026 12:30:45 DEBUG", None),
        ("Mar  4 12:30:45 gateway rtu[71]: RCVD:", Some(Direction::In)),
        ("2026-03-04T12:30:45.120Z INFO link.north [Send]", Some(Direction::Out)),
    ] {
        let read = hex::read(format!("{label} 68 04 07 00 00 00").as_bytes());
        assert_eq!(read, [(1, Piece::Octets { direction, octets: START_DT.into() })], "{label}");
    }
}

#[test]
fn octets_before_a_mark_are_not_taken_for_a_logger_s() {
    for line in ["680407000000 TX 68040b000000", "0x68,0x04,0x07,0x00,0x00,0x00 sent"] {
        assert!(matches!(hex::read(line.as_bytes())[..], [(1, Piece::Unreadable(_))]), "{line}");
    }
}

#[test]
fn endless_zeros_are_given_up() {
    let mut reader = hex::Reader::default();
    assert!(matches!(reader.push(&vec![0; 2 << 20])[..], [(1, Piece::Unreadable(_))]));
    assert!(reader.has_given_up);
}
