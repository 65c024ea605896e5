//! What the server tells its driver.

use std::io;
use std::net::SocketAddr;

use super::admission::{ConnectionId, MAX_CONNECTIONS};
use super::transfer::MAX_WAITING_ANSWERS;
use crate::host::clock::Now;
use crate::protocol::iec60870::asdu::{Cause, DecodeError, Header};
use crate::protocol::iec60870::session104;
use crate::uplink::neso::hub::LinkNews;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    /// A client started data transfer.
    Up {
        peer: SocketAddr,
    },
    /// `last_heard` is the client's last sign of life, from which NESO counts the disconnect (D16).
    Down {
        peer: SocketAddr,
        cause: Reason,
        last_heard: Now,
    },
    /// The driver resets the socket. `Down` comes first if this connection had the data.
    Closed {
        id: ConnectionId,
        peer: SocketAddr,
        cause: Reason,
    },
    /// The window has been full for so long that only the latest value of each point is kept (N6).
    Congested,
    CongestionCleared,
    /// A command got a negative answer with this cause (D14).
    Refused {
        request: Header,
        cause: Cause,
    },
    /// An ASDU could not be read, and gets no answer.
    Malformed(DecodeError),
}

impl Event {
    pub fn news(self) -> Option<LinkNews> {
        match self {
            Self::Up { peer } => Some(LinkNews::Up { peer: Some(peer.to_string()) }),
            Self::Down { cause, last_heard, .. } => {
                Some(LinkNews::Down { cause: cause.to_string(), last_heard })
            }
            Self::Congested => Some(LinkNews::Congested(true)),
            Self::CongestionCleared => Some(LinkNews::Congested(false)),
            Self::Closed { .. } | Self::Refused { .. } | Self::Malformed(_) => None,
        }
    }
}

/// Why data transfer or a connection ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Reason {
    #[error("the client sent STOPDT")]
    Stopped,
    #[error("{0} sent STARTDT and took over")]
    Displaced(SocketAddr),
    #[error("it was idle, and one of the {MAX_CONNECTIONS} places was needed for a new connection")]
    Evicted,
    #[error(
        "the client sent commands faster than it took the answers: over {MAX_WAITING_ANSWERS} were waiting"
    )]
    TooManyCommands,
    #[error(transparent)]
    Session(session104::Error),
    #[error("the client closed the connection")]
    ClosedByClient,
    #[error("the connection failed: {0}")]
    Socket(io::ErrorKind),
    #[error("`allow` no longer lists it")]
    NoLongerAllowed,
    #[error("the uplink is stopping")]
    Shutdown,
}
