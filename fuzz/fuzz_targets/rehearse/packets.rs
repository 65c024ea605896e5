//! A gateway's MQTT packets, right unless the input says otherwise.

use arbitrary::Arbitrary;
use opmeter::host::clock::Timestamp;
use opmeter::uplink::neso::mqtt::proto::{Measurement, MeasurementList};
use opmeter_fuzz::input::{Octets, Odd, Pick};
use opmeter_fuzz::mqtt::{packet, string};
use opmeter_fuzz::site::{ADDRESSES, PASSWORD};
use prost::Message;

#[derive(Arbitrary, Debug)]
pub struct Connect {
    level: Pick,
    flags: Odd<u8>,
    keep_alive: Odd<u16>,
    /// The client id, the user name and the password.
    credentials: [Odd<Octets>; 3],
}

impl Connect {
    pub fn is_v5(&self) -> bool {
        self.level.place(3) == 2
    }

    pub fn encode(&self) -> Vec<u8> {
        let (name, level) = self.level.of(&[("MQTT", 4), ("MQIsdp", 3), ("MQTT", 5)]);
        let (flags, no_properties) = (self.flags.or(0xc2), if self.is_v5() { vec![0] } else { vec![] });
        let [id, user, password] = &self.credentials;
        let will = [no_properties.clone(), string(b"topic"), string(b"gone")].concat();
        let parts = [
            string(name.as_bytes()),
            vec![level, flags],
            self.keep_alive.or(10).to_be_bytes().into(),
            no_properties,
            string(id.or_octets(b"rtu5")),
            if flags & 4 == 0 { vec![] } else { will },
            string(user.or_octets(b"rtu5")),
            string(password.or_octets(PASSWORD.as_bytes())),
        ];
        packet(0x10, &parts.concat())
    }
}

#[derive(Arbitrary, Debug)]
struct Value {
    address: Pick,
    odd_address: Odd<u32>,
    age_in_tenths: i8,
    odd_time: Odd<i64>,
    value: i8,
    odd_value: Odd<f64>,
    quality: Odd<i8>,
    cause: Pick,
}

#[derive(Arbitrary, Debug)]
pub struct Publish {
    is_json: bool,
    values: Vec<Value>,
    flags: Odd<u8>,
    topic: Odd<Octets>,
    /// Where in the payload, how many octets go, and what takes their place.
    splice: Odd<(u8, u8, Octets)>,
}

impl Publish {
    fn measurements(&self, now: Timestamp) -> Vec<Measurement> {
        let measurement = |value: &Value| Measurement {
            address: value.odd_address.or(value.address.of(&ADDRESSES)),
            timestamp: value.odd_time.or(now.0 - i64::from(value.age_in_tenths) * 100),
            value: value.odd_value.or(value.value.into()),
            quality: value.quality.or(0).into(),
            cot: value.cause.of(&[0, 0, 0, 0, 1, 1, 1, 2]),
        };
        self.values.iter().map(measurement).collect()
    }

    /// The last value, if the message is one that NESO can read.
    pub fn last_readable(&self, now: Timestamp) -> Option<Measurement> {
        let mut measurements = self.measurements(now);
        let is_readable =
            |it: &Measurement| it.value.is_finite() && (0..=2).contains(&it.quality) && it.cot < 2;
        let is_plain = self.flags.0.is_none() && self.topic.0.is_none() && self.splice.0.is_none();
        (is_plain && measurements.iter().all(is_readable)).then(|| measurements.pop()).flatten()
    }

    pub fn encode(&self, now: Timestamp, is_v5: bool) -> Vec<u8> {
        let measurements = self.measurements(now);
        let (encoding, mut payload) = if self.is_json {
            let values: Vec<_> = measurements.iter().map(json).collect();
            ("json", format!(r#"{{"m":[{}]}}"#, values.join(",")).into_bytes())
        } else {
            ("proto3", MeasurementList { measurements }.encode_to_vec())
        };
        if let Some((start, length, Octets(new))) = &self.splice.0 {
            let start = usize::from(*start).min(payload.len());
            payload.splice(start..payload.len().min(start + usize::from(*length)), new.iter().copied());
        }
        let (flags, topic) = (self.flags.or(2) & 0x0f, format!("measurements/v1/rtu5/{encoding}"));
        let id = if flags & 6 == 0 { vec![] } else { vec![0, 7] };
        let no_properties = if is_v5 { vec![0] } else { vec![] };
        packet(
            0x30 | flags,
            &[string(self.topic.or_octets(topic.as_bytes())), id, no_properties, payload].concat(),
        )
    }
}

fn json(&Measurement { address, timestamp, value, quality, cot }: &Measurement) -> String {
    let optional = |key, number| if number == 0 { String::new() } else { format!(r#","{key}":{number}"#) };
    format!(
        r#"{{"a":{address},"t":{timestamp},"v":{value:?}{}{}}}"#,
        optional("q", quality),
        optional("c", cot)
    )
}
