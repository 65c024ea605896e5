//! Octets worked out from IEC 60870-5-1 and -5-2.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use super::*;

const SIZES: [AddressSize; 3] = [AddressSize::Zero, AddressSize::One, AddressSize::Two];
const STATUS: [u8; 5] = [0x10, 0x49, 0x01, 0x4a, 0x16];

fn frame(control: u8, address: u16, asdu: &[u8]) -> Frame {
    Frame { control: Control(control), address, asdu: asdu.try_into().unwrap() }
}

fn encoded(frame: &Frame, size: AddressSize) -> Vec<u8> {
    let mut out = Vec::new();
    frame.encode(size, &mut out);
    out
}

fn frames(reader: &mut FrameReader) -> Vec<Frame> {
    std::iter::from_fn(|| reader.poll())
        .filter_map(|received| if let Received::Frame(frame) = received { Some(frame) } else { None })
        .collect()
}

#[test]
fn both_formats_have_the_standard_s_octets_for_each_address_size() {
    let [zero, one, two] = SIZES;
    let cases: [(AddressSize, Frame, &[u8]); 6] = [
        (zero, frame(0x49, 0, &[]), &[0x10, 0x49, 0x49, 0x16]),
        (one, frame(0x49, 1, &[]), &STATUS),
        (two, frame(0x7b, 0x12f0, &[]), &[0x10, 0x7b, 0xf0, 0x12, 0x7d, 0x16]),
        (zero, frame(0x73, 0, &[0x64, 0x90]), &[0x68, 3, 3, 0x68, 0x73, 0x64, 0x90, 0x67, 0x16]),
        (one, frame(0x08, 7, &[0x16, 0x68]), &[0x68, 4, 4, 0x68, 0x08, 7, 0x16, 0x68, 0x8d, 0x16]),
        (two, frame(0x53, 0x0201, &[0xe5]), &[0x68, 4, 4, 0x68, 0x53, 1, 2, 0xe5, 0x3b, 0x16]),
    ];
    for (size, frame, octets) in cases {
        assert_eq!(encoded(&frame, size), octets);
        assert_eq!(Frame::parse(octets, size), Ok((frame, octets.len())));
    }
}

#[test]
fn the_control_field_has_the_standard_s_bits() {
    for (fcb, octet) in [(None, 0x4b), (Some(false), 0x5b), (Some(true), 0x7b)] {
        assert_eq!(Control::request(request::CLASS_2, fcb), Control(octet));
        assert_eq!(
            (Control(octet).is_request(), Control(octet).fcb(), Control(octet).function()),
            (true, fcb, 11)
        );
    }
    assert_eq!(Control(0x69).fcb(), None, "FCB means nothing without FCV");
    for (acd, dfc, octet) in [(false, false, 0x09), (true, false, 0x29), (false, true, 0x19)] {
        assert_eq!(Control::reply(reply::NO_DATA, acd, dfc), Control(octet));
        assert_eq!(
            (Control(octet).is_request(), Control(octet).acd(), Control(octet).dfc()),
            (false, acd, dfc)
        );
    }
}

#[test]
fn the_longest_frame_has_261_octets_and_takes_2_4_s_at_1200_baud() {
    for size in SIZES {
        let longest = frame(0x08, 0, &vec![0x68; size.max_asdu_len()]);
        let octets = encoded(&longest, size);
        assert_eq!(octets[..4], [0x68, 255, 255, 0x68]);
        assert_eq!(Frame::parse(&octets, size), Ok((longest, 261)));
    }
    assert_eq!(time_on_wire(MAX_FRAME_LEN, 1200), Duration::from_micros(2_392_500));
}

#[test]
fn a_bad_frame_is_refused_with_the_place_of_the_fault() {
    let cases: [(&[u8], FrameError); 7] = [
        (&[0x11], FrameError::Start { offset: 0, found: 0x11 }),
        (&[0x68, 1, 1, 0x68], FrameError::Length { offset: 1, found: 1 }),
        (&[0x68, 3, 4, 0x68], FrameError::Length { offset: 2, found: 4 }),
        (&[0x68, 3, 3, 0x69], FrameError::Start { offset: 3, found: 0x69 }),
        (&[0x10, 0x49, 1, 0x4b, 0x16], FrameError::Checksum { offset: 3, found: 0x4b, expected: 0x4a }),
        (&[0x10, 0x49, 1, 0x4a, 0x17], FrameError::End { offset: 4, found: 0x17 }),
        (&STATUS[..4], FrameError::Incomplete),
    ];
    for (octets, error) in cases {
        assert_eq!(Frame::parse(octets, AddressSize::One), Err(error));
    }
}

#[test]
fn e5_is_reported_between_frames_but_not_inside_one() {
    let (mut reader, inside) = (FrameReader::new(AddressSize::One), frame(0x08, 0xe5, &[0xe5]));
    reader.push(&[&[0xe5][..], &encoded(&inside, AddressSize::One)].concat());
    let seen: Vec<_> = std::iter::from_fn(|| reader.poll()).collect();
    assert_eq!(seen, [Received::SingleCharacter(0xe5), Received::Frame(inside)]);
}

#[test]
fn a_frame_swallowed_by_a_cut_one_is_found_when_that_is_abandoned() {
    let mut reader = FrameReader::new(AddressSize::One);
    reader.push(&[&[0x68, 99, 99, 0x68, 0x08][..], &STATUS].concat());
    assert_eq!((reader.poll(), reader.has_partial()), (None, true));
    reader.abandon_partial();
    assert_eq!(frames(&mut reader), [frame(0x49, 1, &[])]);
    reader.push(&STATUS[..2]);
    assert_eq!(reader.poll(), None, "later octets are waited for again");
    reader.clear();
    reader.push(&STATUS[2..]);
    assert_eq!((frames(&mut reader), reader.has_partial()), (vec![], false));
}

fn any_frames() -> impl Strategy<Value = (AddressSize, Vec<Frame>)> {
    select(&SIZES[..]).prop_flat_map(|size| {
        let asdu = prop_oneof![Just(vec![]), vec(any::<u8>(), 0..=size.max_asdu_len())];
        let one = (any::<u8>(), 0..1u32 << (8 * size.octets()), asdu)
            .prop_map(|(control, address, asdu)| frame(control, address as u16, &asdu));
        (Just(size), vec(one, 1..4))
    })
}

/// Rich in the octets that start frames, and in whole headers. It ends no frame, so it forges none by itself.
fn noise() -> impl Strategy<Value = Vec<u8>> {
    let piece = prop_oneof![
        select(&[0x10, 0x68, 0xe5][..]).prop_map(|octet| vec![octet]),
        any::<u8>().prop_map(|octet| vec![octet]),
        any::<u8>().prop_map(|length| vec![0x68, length, length, 0x68]),
    ];
    vec(piece, 0..40).prop_map(|pieces| pieces.concat().into_iter().filter(|&octet| octet != END).collect())
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 500, rng_seed: RngSeed::Fixed(12), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn frames_are_read_back_however_they_are_split((size, sent) in any_frames(), lump in 1..300usize) {
        let stream: Vec<u8> = sent.iter().flat_map(|frame| encoded(frame, size)).collect();
        let (mut reader, mut seen) = (FrameReader::new(size), Vec::new());
        for bytes in stream.chunks(lump) {
            reader.push(bytes);
            seen.extend(std::iter::from_fn(|| reader.poll()));
        }
        prop_assert_eq!(seen, sent.into_iter().map(Received::Frame).collect::<Vec<_>>());
    }

    #[test]
    fn the_next_real_frame_is_found_after_noise((size, sent) in any_frames(), noise in noise(), lump in 1..300usize) {
        let stream = [noise, encoded(&sent[0], size)].concat();
        let (mut reader, mut seen) = (FrameReader::new(size), Vec::new());
        for bytes in stream.chunks(lump) {
            reader.push(bytes);
            seen.extend(frames(&mut reader));
        }
        reader.abandon_partial();
        seen.extend(frames(&mut reader));
        prop_assert_eq!(seen, &sent[..1]);
    }

    #[test]
    fn a_frame_with_one_bit_flipped_is_refused((size, sent) in any_frames(), bit in 0..8 * MAX_FRAME_LEN) {
        let mut octets = encoded(&sent[0], size);
        let place = bit / 8 % octets.len();
        octets[place] ^= 1 << (bit % 8);
        prop_assert!(Frame::parse(&octets, size).is_err());
    }

    #[test]
    fn the_reader_keeps_less_than_a_frame_of_any_stream(
        size in select(&SIZES[..]),
        lumps in vec(prop_oneof![noise(), vec(any::<u8>(), 0..100)], 0..10),
    ) {
        let mut reader = FrameReader::new(size);
        for bytes in lumps {
            reader.push(&bytes);
            prop_assert!(reader.buffer.len() < MAX_FRAME_LEN + bytes.len());
            frames(&mut reader);
        }
    }
}

/// A port drops each octet that has a parity or framing error.
#[test]
fn a_frame_that_loses_any_one_or_two_octets_is_lost_and_the_next_is_read() {
    // 61.21 MW as a count. With its two octets read as 0, the sum would still agree.
    let asdu = [11, 1, 3, 1, 0, 0xe8, 3, 0xe9, 0x17, 0].into_iter().collect();
    let [damaged, next] = [Frame { control: Control(8), address: 1, asdu }, Frame::fixed(Control(9), 1)];
    let mut whole = Vec::new();
    damaged.encode(AddressSize::One, &mut whole);
    for lost in (0..whole.len()).flat_map(|first| (first..whole.len()).map(move |second| [first, second])) {
        let mut octets: Vec<_> =
            (0..whole.len()).filter(|at| !lost.contains(at)).map(|at| whole[at]).collect();
        next.encode(AddressSize::One, &mut octets);
        let mut reader = FrameReader::new(AddressSize::One);
        reader.push(&octets);
        reader.abandon_partial();
        let frames = std::iter::from_fn(|| reader.poll()).filter(|found| matches!(found, Received::Frame(_)));
        assert_eq!(frames.collect::<Vec<_>>(), [Received::Frame(next.clone())], "{lost:?}");
    }
}
