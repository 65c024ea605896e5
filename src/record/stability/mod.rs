//! NESO's 48-hour stability test (S1 to S3, D16): the record of an uplink's connections, and the verdict on it.

mod history;
mod judged;
mod outcome;
mod peer;
mod record;
mod report;
#[cfg(test)]
mod tests;
mod timeline;
pub mod utc;

pub use history::{Connection, History, MAX_CONNECTIONS};
pub use judged::{Judged, Loss};
pub use outcome::{Found, Outcome, Since, Source, UnknownUplink};
pub use peer::{Contact, Peer, Protocol};
pub use record::{Record, UplinkRecord};
pub use report::{
    DISCONNECTS_ALLOWED, Disconnect, LONGEST_ALLOWED_MS, Report, TOTAL_ALLOWED_MS, Timeline, Verdict, WINDOW,
};
