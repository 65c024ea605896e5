mod outbox;
mod schedule;
mod totals;
mod values;

use std::time::Duration;

use super::*;
use crate::host::clock::Timestamp;
use crate::points::{Flags, Range, Raw, Sent, SourceEvent, Tag};
use crate::site::{Origin, Source};
use crate::uplink::neso::testing::*;

const MW: u32 = 1000;
const BREAKER: u32 = 1700;
const TAP: u32 = 1900;

fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

/// An analogue of 5.25, a closed breaker and tap 7, all sent already, at the start of a second.
fn running() -> Rig {
    let mut rig =
        Rig::new(vec![point(MW, Kind::Analogue), point(BREAKER, Kind::Single), point(TAP, Kind::Step)]);
    rig.read(MW, Raw::Scaled(700));
    rig.read(BREAKER, Raw::Single(true));
    rig.read(TAP, Raw::Step(7));
    rig.advance(ms(1000));
    rig.drain();
    rig.outbox().set_flowing(true);
    rig
}

/// A tagged change that comes with no proof.
fn read_at(rig: &mut Rig, address: u32, raw: Raw, time: Timestamp) {
    let tag = Some(Tag { time, usable: None });
    rig.event(SourceEvent::Change { key: address, reading: raw.into(), tag, sent: Sent::OnChange });
}

/// The only report of the next second.
fn next_second(rig: &mut Rig) -> Report {
    rig.advance(ms(1000));
    let reports = rig.drain();
    assert_eq!(reports.len(), 1, "{reports:?}");
    reports[0]
}

fn summary(reports: &[Report]) -> Vec<(u32, f64, Quality)> {
    reports.iter().map(|report| (report.address, report.value, report.quality)).collect()
}

fn source(spec: &mut PointSpec) -> &mut Source {
    let Origin::Source(source) = &mut spec.origin else { panic!("a total") };
    source
}
