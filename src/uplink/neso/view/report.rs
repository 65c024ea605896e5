//! What the view hands to a transport.

use crate::host::clock::Timestamp;
use crate::points::{Kind, Quality, Range};

/// One value, stamped and ready to encode.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Report {
    pub address: u32,
    pub kind: Kind,
    pub range: Range,
    /// In engineering units, finite, within `range` and never -0. A binary is 0 for open and 1 for closed.
    pub value: f64,
    pub quality: Quality,
    /// The value was out of range, and is its nearest bound (D6).
    pub clamped: bool,
    pub time: Timestamp,
}
