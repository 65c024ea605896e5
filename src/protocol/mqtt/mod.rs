//! The few packets that a publisher needs (M4), alike for both versions of MQTT.
//!
//! rumqttc's CONNECT shows the password in `Debug`, so it lives only inside [`write`].

mod error;

use std::time::Duration;

use bytes::{Bytes, BytesMut};
pub use error::{Error, Refusal};
use rumqttc::mqttbytes::{self, v4};
use rumqttc::v5::mqttbytes::{QoS as QoS5, v5};
use secrecy::{ExposeSecret, SecretString};

use crate::host::text::printable;

/// Characters kept of a server's own words.
const LONGEST_REASON: usize = 200;
/// A server sends us only acknowledgements. This leaves room for their optional texts.
const LONGEST_INCOMING: u16 = 8192;

const CONNACK: u8 = 0x20;
const PUBACK: u8 = 0x40;
const PINGRESP: u8 = 0xD0;
const DISCONNECT: u8 = 0xE0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MqttVersion {
    V311,
    V5,
}

/// What a CONNECT says. The client id is also the user name (M3).
#[derive(Clone, Copy, Debug)]
pub struct Login<'a> {
    pub client_id: &'a str,
    pub password: &'a SecretString,
    pub keep_alive: Duration,
}

impl Login<'_> {
    fn keep_alive_seconds(self) -> u16 {
        u16::try_from(self.keep_alive.as_secs()).unwrap_or(u16::MAX)
    }
}

pub enum Outgoing<'a> {
    Connect(Login<'a>),
    Publish { topic: &'a str, id: u16, payload: Bytes },
    Ping,
    Disconnect,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Incoming {
    Accepted(Limits),
    Acknowledged { id: u16, rejection: Option<String> },
    Pong,
}

/// What an MQTT 5.0 server may ask of us in its CONNACK.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Limits {
    pub keep_alive: Option<u16>,
    pub receive_maximum: Option<u16>,
    pub packet_size: Option<u32>,
}

/// The most that a PUBLISH adds to its payload: type, length, topic, packet id and property length.
pub fn publish_overhead(topic: &str) -> usize {
    1 + 4 + (2 + topic.len()) + 2 + 1
}

pub fn write(version: MqttVersion, packet: Outgoing<'_>, out: &mut BytesMut) -> Result<(), Error> {
    // rumqttc would let the length wrap.
    if let Outgoing::Connect(login) = packet
        && login.password.expose_secret().len() > usize::from(u16::MAX)
    {
        return Err(Error::Unsendable("the password is longer than 65,535 bytes".into()));
    }
    let written = match version {
        MqttVersion::V311 => packet_v311(packet).write(out, usize::MAX).map_err(|error| error.to_string()),
        MqttVersion::V5 => packet_v5(packet).write(out, None).map_err(|error| error.to_string()),
    };
    written.map(drop).map_err(Error::Unsendable)
}

fn packet_v311(packet: Outgoing<'_>) -> v4::Packet {
    match packet {
        Outgoing::Connect(login) => v4::Packet::Connect(v4::Connect {
            protocol: mqttbytes::Protocol::V4,
            keep_alive: login.keep_alive_seconds(),
            client_id: login.client_id.into(),
            clean_session: true,
            last_will: None,
            login: Some(v4::Login::new(login.client_id, login.password.expose_secret())),
        }),
        Outgoing::Publish { topic, id, payload } => v4::Packet::Publish(v4::Publish {
            pkid: id,
            ..v4::Publish::from_bytes(topic, mqttbytes::QoS::AtLeastOnce, payload)
        }),
        Outgoing::Ping => v4::Packet::PingReq,
        Outgoing::Disconnect => v4::Packet::Disconnect,
    }
}

fn packet_v5(packet: Outgoing<'_>) -> v5::Packet {
    match packet {
        Outgoing::Connect(login) => {
            let connect = v5::Connect {
                keep_alive: login.keep_alive_seconds(),
                client_id: login.client_id.into(),
                clean_start: true,
                properties: Some(v5::ConnectProperties {
                    max_packet_size: Some(LONGEST_INCOMING.into()),
                    ..v5::ConnectProperties::new()
                }),
            };
            let credentials = v5::Login::new(login.client_id, login.password.expose_secret());
            v5::Packet::Connect(connect, None, Some(credentials))
        }
        Outgoing::Publish { topic, id, payload } => v5::Packet::Publish(v5::Publish {
            pkid: id,
            ..v5::Publish::new(topic, QoS5::AtLeastOnce, payload, None)
        }),
        Outgoing::Ping => v5::Packet::PingReq(v5::PingReq),
        Outgoing::Disconnect => {
            v5::Packet::Disconnect(v5::Disconnect::new(v5::DisconnectReasonCode::NormalDisconnection))
        }
    }
}

/// Takes the first packet from `inbox`, once it is whole. One that ends the connection is an error.
pub fn read(version: MqttVersion, inbox: &mut BytesMut) -> Result<Option<Incoming>, Error> {
    // Framed apart from parsing, where "insufficient bytes" also stands for a packet that is cut short inside.
    let mut frame = match mqttbytes::check(inbox.iter(), LONGEST_INCOMING.into()) {
        Ok(header) => inbox.split_to(header.frame_length()),
        Err(mqttbytes::Error::InsufficientBytes(_)) => return Ok(None),
        Err(error) => return Err(not_mqtt(error)),
    };
    let mut body = frame.iter().copied().skip(1).skip_while(|length| length & 0x80 != 0).skip(1);
    let (first, second) = (body.next(), body.next());
    // Reason codes are read here: rumqttc fails on the short DISCONNECT that 5.0 allows, and on the
    // CONNACK with which a 3.1.1 server turns 5.0 down.
    let packet = match (frame.first().copied().unwrap_or_default(), second) {
        (CONNACK, Some(code @ 1..)) => return Err(Error::Refused(Refusal(code))),
        (DISCONNECT, _) => return Err(Error::Dismissed(Refusal(first.unwrap_or_default()))),
        (CONNACK | PUBACK | PINGRESP, _) => match version {
            MqttVersion::V311 => read_v311(&mut frame)?,
            MqttVersion::V5 => read_v5(&mut frame)?,
        },
        (other, _) => return Err(not_mqtt(format_args!("a packet that starts with {other:#04x}"))),
    };
    Ok(Some(packet))
}

fn read_v311(frame: &mut BytesMut) -> Result<Incoming, Error> {
    match v4::Packet::read(frame, usize::MAX).map_err(not_mqtt)? {
        v4::Packet::ConnAck(_) => Ok(Incoming::Accepted(Limits::default())),
        v4::Packet::PubAck(ack) => Ok(Incoming::Acknowledged { id: ack.pkid, rejection: None }),
        v4::Packet::PingResp => Ok(Incoming::Pong),
        _ => Err(not_mqtt("a packet that is not for a publisher")),
    }
}

fn read_v5(frame: &mut BytesMut) -> Result<Incoming, Error> {
    match v5::Packet::read(frame, None).map_err(not_mqtt)? {
        v5::Packet::ConnAck(ack) => match ack.properties {
            None => Ok(Incoming::Accepted(Limits::default())),
            Some(asked) if asked.max_qos == Some(0) => Err(Error::Unsuitable("does not take QoS 1")),
            Some(asked) => Ok(Incoming::Accepted(Limits {
                keep_alive: asked.server_keep_alive,
                receive_maximum: asked.receive_max,
                packet_size: asked.max_packet_size,
            })),
        },
        v5::Packet::PubAck(ack) => {
            let rejection = match ack.reason {
                v5::PubAckReason::Success | v5::PubAckReason::NoMatchingSubscribers => None,
                reason => Some(match ack.properties.and_then(|properties| properties.reason_string) {
                    Some(text) => format!(
                        "{reason:?}: {}",
                        printable(&String::from_iter(text.chars().take(LONGEST_REASON)))
                    ),
                    None => format!("{reason:?}"),
                }),
            };
            Ok(Incoming::Acknowledged { id: ack.pkid, rejection })
        }
        v5::Packet::PingResp(_) => Ok(Incoming::Pong),
        _ => Err(not_mqtt("a packet that is not for a publisher")),
    }
}

fn not_mqtt(what: impl ToString) -> Error {
    Error::Protocol(what.to_string())
}

#[cfg(test)]
mod tests;
