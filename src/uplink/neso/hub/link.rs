//! What is known of one uplink's link: its state, its history, and how quick it is.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use metrics::Histogram;

use crate::host::boot::Moment;
use crate::host::clock::{Now, millis};
use crate::record::stability::History;
use crate::uplink::neso::status::{UplinkState, UplinkStatus};

/// What an uplink tells the rest of the bridge about its link.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum LinkNews {
    Up {
        peer: Option<String>,
    },
    /// The last sign of life from the far end.
    Heard(Now),
    /// The disconnect counts from `last_heard` (D16).
    Down {
        cause: String,
        last_heard: Now,
    },
    /// How long the oldest of what has just been acknowledged had waited.
    Acknowledged(Duration),
    Congested(bool),
    /// Why the server turned down the latest message that it has answered, or None if it took it.
    Rejecting(Option<String>),
    /// How many more messages it has turned down.
    Rejected(u64),
    /// A failed connect or a refusal, with what to check.
    Problem(String),
}

/// Both in seconds.
#[derive(Clone, Debug)]
pub struct Timings {
    /// The age of the oldest analogue of each batch that is sent.
    pub value_age: Histogram,
    pub acknowledgement: Histogram,
}

#[derive(Debug)]
pub struct Link {
    /// Only what the link itself knows.
    pub status: UplinkStatus,
    pub history: History,
    pub timings: Timings,
    /// Takes the place of the cause that the uplink gives.
    pub(super) expected_end: Option<&'static str>,
    heard: Instant,
}

impl Link {
    pub fn new(now: Now) -> Self {
        Self {
            status: UplinkStatus { since: now.wall, ..UplinkStatus::default() },
            history: History::default(),
            timings: Timings { value_age: Histogram::noop(), acknowledgement: Histogram::noop() },
            expected_end: None,
            heard: now.instant,
        }
    }

    pub fn handle(&mut self, now: Now, moment: &Moment, news: LinkNews) {
        let status = &mut self.status;
        match news {
            LinkNews::Up { peer } => {
                if let Some(client) = peer.as_ref().and_then(|peer| peer.parse::<SocketAddr>().ok()) {
                    Arc::make_mut(&mut self.history.far_end).host = Some(client.ip().to_string());
                }
                (status.state, status.since, status.peer, status.problem) =
                    (UplinkState::Up, now.wall, peer, None);
                status.connects += 1;
                self.history.handle_up(moment);
            }
            LinkNews::Heard(at) => self.hear(now, moment, at),
            LinkNews::Down { cause, last_heard } => {
                let cause = self.expected_end.map_or(cause, Into::into);
                (status.state, status.since, status.rejecting) = (UplinkState::Down, last_heard.wall, false);
                (status.peer, status.problem) = (None, Some(cause.clone()));
                self.hear(now, moment, last_heard);
                self.history.handle_down(moment, cause);
            }
            LinkNews::Acknowledged(waited) => self.timings.acknowledgement.record(waited),
            LinkNews::Congested(true) => status.state = UplinkState::Congested,
            LinkNews::Congested(false) => status.state = UplinkState::Up,
            LinkNews::Rejecting(reason) => {
                status.rejecting = reason.is_some();
                status.problem = reason.map(|reason| format!("the server is rejecting messages: {reason}"));
            }
            LinkNews::Rejected(count) => status.messages_rejected += count,
            LinkNews::Problem(problem) => status.problem = Some(problem),
        }
    }

    /// Each sign is dated once, when it is new, since `Instant` stands still while the host is suspended.
    fn hear(&mut self, now: Now, moment: &Moment, at: Now) {
        if at.instant > self.heard {
            self.heard = at.instant;
            self.history.handle_sign_of_life(moment, millis(now.instant - at.instant));
        }
    }
}
