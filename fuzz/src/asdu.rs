//! ASDUs that have the right length for their type and any content, and some that do not.

use std::time::Duration;

use arbitrary::Arbitrary;
use opmeter::host::clock::Timestamp;
use opmeter::protocol::iec60870::asdu::{AsduBytes, Widths};
use opmeter::protocol::iec60870::session104::MAX_ASDU_LEN;
use opmeter::protocol::iec60870::time::Cp56;

use crate::input::{Octets, Odd, Pick};
use crate::site::{ADDRESSES, COMMON_ADDRESS};

/// From the standard: each type, the octets of its element, and those of its time tag.
#[rustfmt::skip]
pub const LAYOUTS: [(u8, usize, usize); 46] = [
    (1, 1, 0), (2, 1, 3), (30, 1, 7), (3, 1, 0), (4, 1, 3), (31, 1, 7), (5, 2, 0), (6, 2, 3), (32, 2, 7),
    (7, 5, 0), (8, 5, 3), (33, 5, 7), (9, 3, 0), (10, 3, 3), (34, 3, 7), (11, 3, 0), (12, 3, 3), (35, 3, 7),
    (13, 5, 0), (14, 5, 3), (36, 5, 7), (15, 5, 0), (16, 5, 3), (37, 5, 7), (17, 3, 3), (18, 4, 3), (19, 4, 3),
    (38, 3, 7), (39, 4, 7), (40, 4, 7), (20, 5, 0), (21, 2, 0), (70, 1, 0), (100, 1, 0), (101, 1, 0), (103, 0, 7),
    (104, 2, 0), (107, 2, 7), (45, 1, 0), (46, 1, 0), (48, 3, 0), (50, 5, 0), (58, 1, 7), (63, 5, 7), (102, 0, 0),
    (105, 1, 0),
];
const CAUSES: [u8; 16] = [3, 3, 3, 20, 20, 1, 2, 4, 5, 6, 6, 7, 8, 10, 37, 46];

#[derive(Arbitrary, Debug)]
struct AnyObject {
    address: Pick,
    odd_address: Odd<u32>,
    element: [u8; 5],
    age: (i8, Pick),
    odd_tag: Odd<[u8; 7]>,
}

#[derive(Arbitrary, Debug)]
pub struct AnyAsdu {
    layout: Pick,
    cause: Pick,
    odd_cause: Odd<u8>,
    common_address: Odd<u16>,
    is_sequence: bool,
    first: AnyObject,
    rest: Vec<AnyObject>,
    instead: Odd<Octets>,
}

impl AnyAsdu {
    /// Short enough for any frame, and never empty.
    pub fn encode(&self, widths: Widths, now: Timestamp) -> AsduBytes {
        let (type_id, element_len, tag_len) = self.layout.of(&LAYOUTS);
        let count = self.rest.len().min(14) + 1;
        let mut octets = vec![type_id, count as u8 | u8::from(self.is_sequence) << 7];
        octets.extend(&[self.odd_cause.or(self.cause.of(&CAUSES)), 0][..widths.cause()]);
        octets.extend(&self.common_address.or(COMMON_ADDRESS).to_le_bytes()[..widths.common_address()]);
        for (place, object) in std::iter::once(&self.first).chain(&self.rest).take(count).enumerate() {
            if place == 0 || !self.is_sequence {
                let usual = if type_id >= 70 { 0 } else { object.address.of(&ADDRESSES) };
                octets.extend(&object.odd_address.or(usual).to_le_bytes()[..widths.ioa()]);
            }
            octets.extend(&object.element[..element_len]);
            octets.extend(&object.tag(now)[..tag_len]);
        }
        let octets = Some(self.instead.or_octets(&octets)).filter(|odd| !odd.is_empty()).unwrap_or(&octets);
        octets.iter().copied().take(MAX_ASDU_LEN).collect()
    }
}

impl AnyObject {
    fn tag(&self, now: Timestamp) -> [u8; 7] {
        let (count, unit) = self.age;
        let age = Duration::from_millis(unit.of(&[1, 1, 100, 60_000])) * count.unsigned_abs().into();
        self.odd_tag.or(Cp56::utc(if count < 0 { now + age } else { now - age }).to_bytes())
    }
}
