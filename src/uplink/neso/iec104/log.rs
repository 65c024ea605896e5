//! A log line for each of the server's events.

use tracing::{info, warn};

use super::{Event, Reason};
use crate::protocol::iec60870::asdu::Cause;

pub(super) fn log(uplink: &str, event: Event) {
    match event {
        Event::Up { peer } => info!(uplink, %peer, "uplink is up"),
        Event::Down { peer, cause: cause @ Reason::Shutdown, .. } => {
            info!(uplink, %peer, %cause, "uplink is down")
        }
        Event::Down { peer, cause, last_heard } => {
            warn!(uplink, %peer, %cause, last_heard = %last_heard.wall, "uplink is down");
        }
        Event::Closed { peer, cause, .. } => info!(uplink, %peer, %cause, "connection closed"),
        Event::Congested => {
            warn!(
                uplink,
                "uplink is congested: check the network, and that the client's w is no more than our k"
            );
        }
        Event::CongestionCleared => info!(uplink, "uplink is no longer congested"),
        Event::Refused { request, cause } => warn!(
            uplink,
            type_id = request.type_id.0,
            common_address = request.common_address,
            cause = refusal(cause),
            "command refused"
        ),
        Event::Malformed(error) => warn!(uplink, %error, "unreadable command ignored"),
    }
}

fn refusal(cause: Cause) -> &'static str {
    match cause {
        Cause::UNKNOWN_TYPE => "the type is not supported",
        Cause::UNKNOWN_CAUSE => "the cause of transmission is neither activation nor deactivation",
        Cause::UNKNOWN_COMMON_ADDRESS => "the common address is not the CASDU of the points file",
        Cause::UNKNOWN_IOA => "the command must have one object, at address 0",
        _ => "the qualifier is not supported",
    }
}
