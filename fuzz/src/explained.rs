//! What must hold of every frame that `decode` prints.

use opmeter::host::text::is_unprintable;
use opmeter::tools::decode::Frame;
use opmeter::tools::decode::hex::{self, Piece};

pub fn check(frame: &Frame) {
    serde_json::to_vec(frame).expect("a frame has a JSON form");
    assert!(frame.error.as_ref().is_none_or(|error| error.offset <= frame.octets.len()), "{frame:?}");
    let text = frame.to_string();
    assert!(!text.contains(|c| c != '\n' && is_unprintable(c)), "{text:?}");
    let read_again = hex::read(text.as_bytes()).into_iter().flat_map(|(_, piece)| match piece {
        Piece::Octets { octets, .. } => octets,
        other => panic!("{text} is read again as {other:?}"),
    });
    assert_eq!(read_again.collect::<Vec<_>>(), frame.octets, "{text}");
}
