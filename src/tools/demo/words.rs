//! Words that the notes and the screen share.

use std::time::Duration;

use crate::tools::rehearse::neso::Protocol;

pub fn protocol_name(protocol: Protocol) -> &'static str {
    match protocol {
        Protocol::Mqtt => "MQTT",
        Protocol::Iec104 => "IEC 104",
    }
}

pub fn seconds(duration: Duration) -> String {
    format!("{:.2} s", duration.as_secs_f64())
}
