//! What is wrong with a frame.

use serde::Serialize;

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Problem {
    /// The offending octet, counted from 0. One past the last, if the frame ends too soon.
    pub offset: usize,
    pub message: String,
}

impl Problem {
    pub(super) fn new(offset: usize, message: impl ToString) -> Self {
        Self { offset, message: message.to_string() }
    }
}
