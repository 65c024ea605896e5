//! Judges what is published: M4 to M10.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use super::packet::Publish;
use super::payload;
use crate::host::clock::Now;
use crate::tools::rehearse::neso::judge::{MAX_AHEAD_MS, Seen};
use crate::tools::rehearse::neso::{Judge, Kind, Received, Rule};

pub const MAX_PAYLOAD: usize = 128 * 1024;
const MAX_VALUES: usize = 100;
const MAX_AGE_MS: i64 = 60_000;
/// How soon "right after each connect" is, and how late a half-hourly set may be.
const INTEGRITY_GRACE: Duration = Duration::from_secs(5);
const INTEGRITY_EVERY: Duration = Duration::from_secs(30 * 60);
/// A gateway may repeat its set, say when its points change, but not in place of updates.
const INTEGRITY_RUN_TO_FAIL: u8 = 5;

/// The messages of one connection.
pub struct Content {
    integrity: BTreeMap<u32, Integrity>,
}

/// What a point has had of Integrity.
#[derive(Default)]
struct Integrity {
    /// When it was found to have had none: points can be declared during a connection.
    awaited_since: Option<Instant>,
    last: Option<Instant>,
    /// How many have come with no Data Update between.
    run: u8,
}

impl Content {
    pub fn new(now: Now, judge: &Judge) -> Self {
        let awaited = || Integrity { awaited_since: Some(now.instant), ..Integrity::default() };
        Self { integrity: judge.points().map(|(point, _)| (point.address, awaited())).collect() }
    }

    pub fn judge_publish(&mut self, judge: &mut Judge, now: Now, client_id: &str, publish: &Publish<'_>) {
        let Publish { qos, retain, topic, payload, .. } = *publish;
        let is_json = payload.starts_with(b"{") || topic.ends_with(b"json");
        let seen = if is_json { Seen::text(now, payload) } else { Seen::binary(now, payload) };
        let ledger = &mut judge.ledger;
        ledger.check(Rule::M4, seen, qos == 1, || format!("a message has QoS {qos}, not 1"));
        ledger.check(Rule::M4, seen, !retain, || "a message is retained".into());

        let prefix = format!("measurements/v1/{client_id}/");
        let encoding = topic.strip_prefix(prefix.as_bytes());
        ledger.check(Rule::M5, seen, matches!(encoding, Some(b"json" | b"proto3")), || {
            format!("the topic is {}, not {prefix}json or {prefix}proto3", String::from_utf8_lossy(topic))
        });
        let size = payload.len();
        if !ledger.check(Rule::M6, seen, size <= MAX_PAYLOAD, || format!("a message has {size} bytes")) {
            return;
        }
        let is_json = is_json && !topic.ends_with(b"proto3");
        let decode = if is_json { payload::from_json } else { payload::from_proto3 };
        let values = match decode(payload, now.wall) {
            Ok(values) => values,
            Err(problem) => return ledger.fail(Rule::M5, seen, &problem.to_string()),
        };
        let count = values.len();
        ledger.check(Rule::M6, seen, count <= MAX_VALUES, || format!("a message has {count} values"));
        for value in &values {
            if judge_value(judge, seen, value) {
                self.note_cause(judge, seen, value);
            }
        }
        judge.receive(seen, &values, MAX_VALUES);
    }

    fn note_cause(&mut self, judge: &mut Judge, seen: Seen<'_>, value: &Received) {
        let integrity = self.integrity.entry(value.address).or_default();
        if !value.integrity {
            integrity.run = 0;
            return;
        }
        integrity.last = Some(seen.now.instant);
        integrity.run = integrity.run.saturating_add(1);
        if integrity.run >= INTEGRITY_RUN_TO_FAIL && Kind::at(value.address) == Some(Kind::Analogue) {
            let problem = format!("analogue {} keeps coming as Integrity, not Data Update", value.address);
            judge.ledger.fail(Rule::M8, seen, &problem);
        }
    }

    /// Looks for points whose Integrity is overdue.
    pub fn sweep(&mut self, judge: &mut Judge, now: Now) {
        self.integrity.retain(|&address, _| judge.point(address).is_some());
        let (mut complete, mut problem) = (!self.integrity.is_empty(), None);
        for (point, _) in judge.points() {
            let (address, integrity) = (point.address, self.integrity.entry(point.address).or_default());
            let (due, what) = match integrity.last {
                None => (*integrity.awaited_since.get_or_insert(now.instant), "after connecting"),
                Some(_) if point.kind() == Some(Kind::Analogue) => continue,
                Some(last) => (last + INTEGRITY_EVERY, "for over 30 minutes"),
            };
            complete &= integrity.last.is_some();
            if problem.is_none() && judge.is_overdue(now, due, INTEGRITY_GRACE) {
                problem = Some(format!("point {address} was not sent as Integrity {what}"));
            }
        }
        match problem {
            Some(problem) => judge.ledger.fail_by_silence(Rule::M8, now, &problem),
            None if complete => judge.ledger.pass(Rule::M8),
            None => {}
        }
    }
}

/// Says whether the point was declared.
fn judge_value(judge: &mut Judge, seen: Seen<'_>, received: &Received) -> bool {
    let Received { address, value, .. } = *received;
    let range = judge.point(address).map(|point| (point.min, point.max));
    let is_excused = judge.is_excused(seen.now);
    let ledger = &mut judge.ledger;
    let kind = Kind::at(address).filter(|&kind| kind != Kind::Double);
    ledger.check(Rule::M10, seen, kind.is_some(), || {
        format!("address {address} is outside 1000-1699, 1700-1799 and 1900-1999")
    });
    let Some((min, max)) = range else {
        ledger.fail(Rule::M7, seen, &format!("address {address} was not declared"));
        return false;
    };
    match kind {
        Some(Kind::Analogue) => ledger.check(Rule::M7, seen, (min..=max).contains(&value), || {
            format!("analogue {address} is {value}, outside its range of {min} to {max}")
        }),
        Some(Kind::Step) => ledger.check(Rule::M9, seen, value.fract() == 0.0, || {
            format!("step {address} is {value}, not a whole number")
        }),
        _ => ledger.check(Rule::M9, seen, value == 0.0 || value == 1.0, || {
            format!("binary {address} is {value}, not 0 or 1")
        }),
    };
    if let Some(age) = received.age().filter(|_| !is_excused) {
        ledger.check(Rule::M7, seen, (-MAX_AHEAD_MS..=MAX_AGE_MS).contains(&age), || {
            let (seconds, side) =
                (age.unsigned_abs() as f64 / 1000.0, if age < 0 { "ahead of" } else { "behind" });
            format!("point {address} is stamped {seconds:.1} s {side} the server's clock")
        });
    }
    true
}
