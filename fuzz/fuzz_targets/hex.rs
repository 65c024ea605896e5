//! Text pasted into `decode`.
#![no_main]

use std::collections::BTreeMap;

use libfuzzer_sys::fuzz_target;
use opmeter::tools::decode::hex::{self, Piece};
use opmeter::tools::decode::{Decoder, Options, Protocol, Sizes};

fuzz_target!(|text: &[u8]| {
    // The length picks the options, so that a seed can be plain text.
    let (iec101, iec104) = (Some(Protocol::Iec101), Some(Protocol::Iec104));
    let (protocol, is_bare) = [(None, false), (iec101, false), (iec104, false), (None, true)][text.len() % 4];
    let sizes = Sizes::new([1, 1, 2, 2]).unwrap();
    let profiles = vec![("other", Sizes::new([2, 1, 2, 3]).unwrap())];
    let mut decoder = Decoder::new(Options { protocol, is_bare, sizes, are_sizes_given: false, profiles });
    let mut frames: Vec<_> = text.chunks(text.len() % 61 + 1).flat_map(|part| decoder.push(part)).collect();
    frames.extend(decoder.finish());
    frames.iter().for_each(opmeter_fuzz::explained::check);

    let (mut read, mut framed) = (BTreeMap::<_, Vec<u8>>::new(), BTreeMap::<_, Vec<u8>>::new());
    for (_, piece) in hex::read(text) {
        if let Piece::Octets { direction, octets } = piece {
            read.entry(direction).or_default().extend(octets);
        }
    }
    for frame in frames.iter().filter(|frame| !frame.octets.is_empty()) {
        framed.entry(frame.direction).or_default().extend(&frame.octets);
    }
    assert_eq!(framed, read, "each octet must be in one frame");

    // A line that is too long to be kept whole.
    if text.len() % 64 == 1 {
        let line: Vec<_> =
            text.iter().copied().filter(|byte| !b"\r\n".contains(byte)).cycle().take(17_000).collect();
        assert!(hex::read(&line).iter().all(|(number, _)| *number == 1));
    }
});
