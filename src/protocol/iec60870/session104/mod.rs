//! The IEC 104 session, in both roles.

mod apdu;
mod error;
mod session;
mod window;

pub use apdu::{Apdu, ApduReader, Control, FrameError, MAX_APDU_LEN, MAX_ASDU_LEN, SEQUENCE_MODULUS};
pub use error::{Error, SendError};
pub use session::{Event, Role, Session};
