//! A frame can come twice, around a lost frame or a reset of the link. A second copy of part of an interrogation's
//! answer would be taken for the start of the next answer, and be dated by the wrong request (F6).

use crate::protocol::iec60870::asdu::{AsduBytes, Cause, Header, Widths};

#[derive(Debug, Default)]
pub struct Repeats {
    /// The last ASDU, if it was part of an answer.
    last: AsduBytes,
    /// How many more ASDUs may be a copy: the one that was repeated, and the one after it.
    suspects: u8,
}

impl Repeats {
    pub fn expect(&mut self) {
        self.suspects = 2;
    }

    pub fn is_copy_of_answer(&mut self, asdu: &AsduBytes, widths: Widths) -> bool {
        let is_copy = self.suspects > 0 && !asdu.is_empty() && *asdu == self.last;
        self.suspects = self.suspects.saturating_sub(1);
        self.last.clear();
        if Header::parse(asdu, widths).is_ok_and(|header| matches!(header.cause, Cause(20..=36))) {
            self.last.clone_from(asdu);
        }
        is_copy
    }
}
