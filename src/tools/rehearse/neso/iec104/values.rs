//! Reads and judges an ASDU of metering: I3, I4, I5, I7 and N3.

use jiff::tz::TimeZone;

use crate::protocol::iec60870::asdu::{self, Asdu, Cause, Element, Object};
use crate::protocol::iec60870::time::TimeTag;
use crate::tools::rehearse::neso::judge::{MAX_AHEAD_MS, Seen};
use crate::tools::rehearse::neso::{Judge, Kind, Quality, Received, Rule};

const INTERROGATED_TYPES: [u8; 6] = [1, 3, 5, 9, 11, 13];
const SPONTANEOUS_TYPES: [u8; 6] = [30, 31, 32, 34, 35, 36];

pub fn judge_metering(judge: &mut Judge, seen: Seen<'_>, asdu: &Asdu<'_>) {
    let (type_id, Cause(cause)) = (asdu.header.type_id.0, asdu.header.cause);
    let interrogated = asdu.header.cause == Cause::INTERROGATED;
    if interrogated && !INTERROGATED_TYPES.contains(&type_id) {
        let problem =
            format!("the interrogation was answered with type {type_id}, not untagged 11, 1, 3 or 5");
        judge.ledger.fail(Rule::I3, seen, &problem);
    } else if !interrogated {
        let is_right = asdu.header.cause == Cause::SPONTANEOUS && SPONTANEOUS_TYPES.contains(&type_id);
        judge.ledger.check(Rule::I4, seen, is_right, || {
            format!("type {type_id} came with cause {cause}, not type 35, 30, 31 or 32 with cause 3")
        });
    }
    if asdu.header.test || asdu.header.negative {
        judge.ledger.fail(Rule::I4, seen, "metering has the test or the negative bit set");
    }
    let values: Vec<_> =
        asdu.objects().filter_map(|object| read(judge, seen, &object, interrogated)).collect();
    // After the header, 243 octets hold objects of 15 (float) or 13 octets.
    judge.receive(seen, &values, if type_id == 36 { 16 } else { 18 });
}

fn read(judge: &mut Judge, seen: Seen<'_>, object: &Object, integrity: bool) -> Option<Received> {
    let address = object.address;
    let Some((min, max, scale)) = judge.point(address).map(|point| (point.min, point.max, point.scale))
    else {
        judge.ledger.fail(Rule::I7, seen, &format!("address {address} was not declared"));
        return None;
    };
    let (kind, value, flags) = match object.element {
        Element::Scaled { count, quality } => (Kind::Analogue, f64::from(count) * scale, quality),
        Element::Normalised { count, quality } => {
            (Kind::Analogue, f64::from(count) / 32_768.0 * max, quality)
        }
        Element::Float { value, quality } => (Kind::Analogue, value.into(), quality),
        // I6: a single point is 1 when open, and a double point is 2 when closed.
        Element::Single { on, quality } => (Kind::Single, f64::from(!on), quality),
        Element::Double { state: state @ (1 | 2), quality } => (Kind::Double, f64::from(state == 2), quality),
        Element::Double { .. } => {
            (Kind::Double, judge.latest(address).map_or(0.0, |latest| latest.value), asdu::Quality::INVALID)
        }
        Element::Step { position, in_transit, quality } => {
            let transit = if in_transit { asdu::Quality::NOT_TOPICAL } else { asdu::Quality::GOOD };
            (Kind::Step, position.into(), quality | transit)
        }
        _ => return None,
    };
    let problem = || format!("address {address} is outside the range for the type that carried it");
    if !judge.ledger.check(Rule::I7, seen, Kind::at(address) == Some(kind), problem) {
        return None;
    }
    let quality = match flags {
        asdu::Quality::GOOD => Quality::Good,
        _ if flags.has(asdu::Quality::INVALID) => Quality::Invalid,
        _ => Quality::Suspect,
    };
    if let (Element::Scaled { count, .. }, Quality::Good) = (object.element, quality) {
        // A bound need not be a whole number of counts.
        let slack = 0.75 * scale.abs();
        judge.ledger.check(Rule::I5, seen, (min - slack..=max + slack).contains(&value), || {
            format!("analogue {address} is Good at {count} counts of {scale}, outside {min} to {max}")
        });
    }
    let arrived = seen.now.wall;
    let time = object.time.and_then(|tag| tag.to_utc(&TimeZone::UTC, arrived));
    let received = Received { address, value, quality, time, arrived, integrity };
    if let Some(tag) = object.time {
        judge_tag(judge, seen, tag, &received);
    }
    Some(received)
}

fn judge_tag(judge: &mut Judge, seen: Seen<'_>, tag: TimeTag, received: &Received) {
    let fault = match (tag, received.age()) {
        (_, None) => "is invalid".into(),
        (TimeTag::Cp56(tag), _) if tag.summer => "is in summer time, not UTC".into(),
        (_, Some(age)) if age < -MAX_AHEAD_MS && !judge.is_excused(seen.now) => {
            format!("is {:.1} s ahead of UTC by the client's clock", age.unsigned_abs() as f64 / 1000.0)
        }
        _ => return,
    };
    judge.ledger.fail(Rule::N3, seen, &format!("the time tag of point {} {fault}", received.address));
}

/// The first declared address that is outside the ranges, or that leaves a gap before it (I7).
pub fn misplaced_address(judge: &Judge) -> Option<u32> {
    let mut previous = None;
    judge.points().map(|(point, _)| point.address).find(|&address| {
        let kind = Kind::at(address);
        let before = previous.replace(address).filter(|&before| Kind::at(before) == kind);
        kind.is_none() || before.is_some_and(|before| before + 1 != address)
    })
}
