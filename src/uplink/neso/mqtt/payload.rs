//! The body of a message, in JSON or proto3.

use std::fmt::Write;

use bytes::{BufMut, Bytes, BytesMut};
use prost::Message;

use super::proto::{CauseOfTransmission, Measurement, MeasurementList, QualityOfValue};
use crate::points::Quality;
use crate::site::Encoding;
use crate::uplink::neso::Report;

/// M6. So few values cannot come near its other limit, 128 KB.
const MOST_VALUES: usize = 100;

/// M5.
pub fn topic(client_id: &str, encoding: Encoding) -> String {
    let format = match encoding {
        Encoding::Json => "json",
        Encoding::Proto3 => "proto3",
    };
    format!("measurements/v1/{client_id}/{format}")
}

/// Fills one message after another.
pub struct Packer {
    encoding: Encoding,
    most_bytes: usize,
    values: usize,
    bytes: BytesMut,
    /// Protobuf lists that follow each other are one list, so each value is written as a list of one.
    single: MeasurementList,
}

impl Packer {
    /// None if `most_bytes` might not hold even one value.
    pub fn new(encoding: Encoding, most_bytes: usize) -> Option<Self> {
        let single = MeasurementList::default();
        Some(Self { encoding, most_bytes, values: 0, bytes: BytesMut::new(), single }).filter(Self::has_room)
    }

    /// Whether any value at all would fit: one that has left the outbox cannot be put back.
    pub fn has_room(&self) -> bool {
        // With every field at its longest, and in JSON the brackets around the list.
        let longest_value = match self.encoding {
            Encoding::Json => 90,
            Encoding::Proto3 => 32,
        };
        self.values < MOST_VALUES && self.bytes.len() + longest_value <= self.most_bytes
    }

    pub fn push(&mut self, report: &Report, cause: CauseOfTransmission) {
        let quality = match report.quality {
            Quality::Good => QualityOfValue::Good,
            Quality::Suspect => QualityOfValue::Suspect,
            Quality::Invalid => QualityOfValue::Invalid,
        };
        let measurement = Measurement {
            address: report.address,
            timestamp: report.time.0,
            value: report.value,
            quality: quality.into(),
            cot: cause.into(),
        };
        // Writing fails only for want of space, and the buffer grows.
        match self.encoding {
            Encoding::Json => {
                self.bytes.put_slice(if self.values == 0 { br#"{"m":["# } else { b"," });
                let _ = write_json(&measurement, &mut self.bytes);
            }
            Encoding::Proto3 => {
                self.single.measurements.clear();
                self.single.measurements.push(measurement);
                let _ = self.single.encode(&mut self.bytes);
            }
        }
        self.values += 1;
    }

    /// The message so far, unless it is empty. The next one starts.
    pub fn finish(&mut self) -> Option<Bytes> {
        if std::mem::take(&mut self.values) == 0 {
            return None;
        }
        if self.encoding == Encoding::Json {
            self.bytes.put_slice(b"]}");
        }
        Some(self.bytes.split().freeze())
    }
}

fn write_json(measurement: &Measurement, out: &mut BytesMut) -> std::fmt::Result {
    let Measurement { address, timestamp, value, quality, cot } = *measurement;
    write!(out, r#"{{"a":{address},"t":{timestamp},"v":"#)?;
    // D12: serde_json writes the shortest digits, but adds ".0" to a whole number that has no exponent.
    if value.fract() == 0.0 && value.abs() < 1e16 {
        write!(out, "{}", value as i64)?;
    } else {
        serde_json::to_writer(out.writer(), &value).map_err(|_| std::fmt::Error)?;
    }
    if quality != 0 {
        write!(out, r#","q":{quality}"#)?;
    }
    if cot != 0 {
        write!(out, r#","c":{cot}"#)?;
    }
    out.write_char('}')
}

#[cfg(test)]
mod tests;
