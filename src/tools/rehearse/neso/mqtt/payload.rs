//! NESO's two encodings of a list of measurements, declared apart from the bridge's own.

use prost::Message;
use serde::{Deserialize, Deserializer};

use crate::host::clock::Timestamp;
use crate::tools::rehearse::neso::{Quality, Received};

#[derive(Message)]
struct MeasurementList {
    #[prost(message, repeated, tag = "1")]
    measurements: Vec<Measurement>,
}

#[derive(Message, Deserialize)]
#[serde(deny_unknown_fields)]
struct Measurement {
    #[prost(uint32, tag = "1")]
    #[serde(rename = "a")]
    address: u32,
    #[prost(int64, tag = "2")]
    #[serde(rename = "t")]
    timestamp: i64,
    #[prost(double, tag = "3")]
    #[serde(rename = "v")]
    value: f64,
    #[prost(int32, tag = "4")]
    #[serde(rename = "q", default, deserialize_with = "not_zero")]
    quality: i32,
    #[prost(int32, tag = "5")]
    #[serde(rename = "c", default, deserialize_with = "not_zero")]
    cot: i32,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct JsonList {
    m: Vec<Measurement>,
}

fn not_zero<'de, D: Deserializer<'de>>(deserializer: D) -> Result<i32, D::Error> {
    match i32::deserialize(deserializer)? {
        0 => Err(serde::de::Error::custom("q and c must be left out when they are 0")),
        number => Ok(number),
    }
}

/// How a payload breaks M5.
#[derive(Debug, thiserror::Error)]
pub enum PayloadError {
    #[error("the payload is not NESO's JSON: {0}")]
    NotJson(#[from] serde_json::Error),
    #[error("the JSON has white space")]
    WhiteSpace,
    #[error("the message and each measurement must be JSON objects")]
    NotObjects,
    #[error("the payload is not a MeasurementList: {0}")]
    NotProto3(#[from] prost::DecodeError),
    #[error("point {address} has quality {quality}, not 0, 1 or 2")]
    Quality { address: u32, quality: i64 },
    #[error("point {address} has cause {cot}, not 0 or 1")]
    Cause { address: u32, cot: i64 },
}

pub fn from_json(payload: &[u8], arrived: Timestamp) -> Result<Vec<Received>, PayloadError> {
    let list: JsonList = serde_json::from_slice(payload)?;
    if payload.iter().any(u8::is_ascii_whitespace) {
        return Err(PayloadError::WhiteSpace);
    }
    // serde also reads a struct from an array of its fields.
    if payload.iter().filter(|&&byte| byte == b'{').count() != list.m.len() + 1 {
        return Err(PayloadError::NotObjects);
    }
    list.m.iter().map(|measurement| measurement.received(arrived)).collect()
}

pub fn from_proto3(payload: &[u8], arrived: Timestamp) -> Result<Vec<Received>, PayloadError> {
    let list = MeasurementList::decode(payload)?;
    list.measurements.iter().map(|measurement| measurement.received(arrived)).collect()
}

impl Measurement {
    fn received(&self, arrived: Timestamp) -> Result<Received, PayloadError> {
        let Self { address, timestamp, value, quality, cot } = *self;
        let quality = match quality {
            0 => Quality::Good,
            1 => Quality::Invalid,
            2 => Quality::Suspect,
            _ => return Err(PayloadError::Quality { address, quality: quality.into() }),
        };
        if !matches!(cot, 0 | 1) {
            return Err(PayloadError::Cause { address, cot: cot.into() });
        }
        Ok(Received {
            address,
            value,
            quality,
            time: Some(Timestamp(timestamp)),
            arrived,
            integrity: cot == 1,
        })
    }
}
