//! Why a session ends, and why it refuses to send.

use super::{Control, FrameError, MAX_ASDU_LEN};

/// Each of these closes the connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Frame(#[from] FrameError),
    #[error("an I-frame has send number {received}, but {expected} was due")]
    WrongSendNumber { received: u16, expected: u16 },
    #[error(
        "receive number {received} acknowledges a frame that is not outstanding: \
         the oldest unacknowledged is {oldest} and the next to be sent is {next}"
    )]
    WrongAcknowledgement { received: u16, oldest: u16, next: u16 },
    #[error("an I-frame came while data transfer was stopped: STARTDT must be confirmed first")]
    NotStarted,
    #[error("{0} came from the wrong end: check that one end is the client and the other the server")]
    WrongRole(Control),
    #[error(
        "I-frame {0} was not acknowledged within t1: check the network, and that the other end's t2 is below our t1"
    )]
    Unacknowledged(u16),
    #[error("{0} was not confirmed within t1: check the network and the other end")]
    Unconfirmed(Control),
    #[error("the other end keeps sending, but does not read the replies")]
    NotReading,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum SendError {
    #[error("data transfer is not started, or k frames are unacknowledged")]
    NoRoom,
    #[error("an ASDU of {0} octets is outside 1 to {MAX_ASDU_LEN}")]
    Length(usize),
}
