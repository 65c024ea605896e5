//! Times the decoder, and counts its allocations.

use std::hint::black_box;
use std::io::Read;

use opmeter::protocol::iec60870::asdu::{Asdu, Element, Widths};
use opmeter::protocol::iec60870::time::TimeTag;
use rustix::time::{ClockId, clock_gettime};
use serde_json::{Value, json};

use crate::Result;

pub fn run(times: u32) -> Result<Value> {
    let mut bytes = Vec::new();
    std::io::stdin().read_to_end(&mut bytes)?;
    if allocation_counter::measure(|| drop(black_box(Box::new(0)))).count_total != 1 {
        return Err("allocations are not being counted".into());
    }
    let mut sum = Ok(0);
    let began = cpu_seconds();
    let allocated = allocation_counter::measure(|| {
        // The bridge too learns the widths only when it runs.
        sum = (0..times).map(|_| add_up(black_box(&bytes), black_box(Widths::IEC104))).sum();
    });
    let seconds = cpu_seconds() - began;
    Ok(json!({ "seconds": seconds, "sum": sum?, "allocations": allocated.count_total }))
}

fn cpu_seconds() -> f64 {
    let time = clock_gettime(ClockId::ThreadCPUTime);
    time.tv_sec as f64 + time.tv_nsec as f64 / 1e9
}

/// The sum of every object's address, value, quality and milliseconds.
fn add_up(bytes: &[u8], widths: Widths) -> Result<i64> {
    let mut sum = 0;
    for object in Asdu::parse(bytes, widths)?.objects() {
        // Or the fields that are not added would never be decoded.
        let object = black_box(&object);
        let (Element::Scaled { count, quality }, Some(TimeTag::Cp56(tag))) = (object.element, object.time)
        else {
            return Err(format!("{object:?} is not of type 35").into());
        };
        sum += i64::from(object.address)
            + i64::from(count)
            + i64::from(quality.0)
            + i64::from(tag.within_hour.millisecond);
    }
    Ok(sum)
}
