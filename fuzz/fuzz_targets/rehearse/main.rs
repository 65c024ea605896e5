//! What the stand-in for NESO receives from a gateway.
#![no_main]

mod iec104;
mod mqtt;
mod packets;

use arbitrary::Arbitrary;
use libfuzzer_sys::fuzz_target;
use opmeter::host::clock::Now;
use opmeter::host::text::is_unprintable;
use opmeter::tools::rehearse::neso::{Event, Judge, Point, Rule};
use opmeter_fuzz::clock::Span;
use opmeter_fuzz::input::Pick;
use opmeter_fuzz::script::Script;
use opmeter_fuzz::site;

#[derive(Arbitrary, Debug)]
enum Input {
    Mqtt(Script<Pick, mqtt::Step>),
    Iec104(Script<Pick, iec104::Step>),
}

fuzz_target!(|input: Input| match input {
    Input::Mqtt(script) => mqtt::play(&script),
    Input::Iec104(script) => iec104::play(&script),
});

/// What `rehearse` tells the judge.
#[derive(Arbitrary, Debug)]
enum Order {
    Excuse(Span),
    /// The points of which a bit is set, with a double point as the ninth.
    Declare(u16),
}

impl Order {
    fn give(&self, now: Now, judge: &mut Judge) {
        match *self {
            Self::Excuse(span) => judge.excuse_delays(now.instant + span.duration()),
            Self::Declare(bits) => {
                let points = site::declared().into_iter().chain([Point::binary(1800, "DOUBLE")]).zip(0..);
                judge.declare(
                    now,
                    points.filter_map(|(point, bit)| (bits >> bit & 1 == 1).then_some(point)).collect(),
                );
            }
        }
    }
}

/// Follows the judge's events, from which the report is made.
#[derive(Default)]
struct Reader {
    broken: Vec<Rule>,
    is_connected: bool,
}

impl Reader {
    fn read(&mut self, judge: &mut Judge) {
        while let Some(event) = judge.poll_event() {
            match event {
                Event::Connected(_) => assert!(!std::mem::replace(&mut self.is_connected, true)),
                Event::Disconnected { .. } => assert!(std::mem::take(&mut self.is_connected)),
                Event::NotConnected { cause } => assert!(!cause.contains(is_unprintable), "{cause:?}"),
                Event::Value(value) => assert!(self.is_connected, "{value:?} came on no connection"),
                Event::Broken(rule, breach) => {
                    assert!(judge.protocol().rules().contains(&rule), "{rule} would be in no report");
                    assert!(!self.broken.contains(&rule), "{rule} is reported twice");
                    self.broken.push(rule);
                    for text in breach.message.iter().chain([&breach.problem]) {
                        assert!(text.len() < 9000 && !text.contains(is_unprintable), "{text:?}");
                    }
                }
            }
        }
        assert_eq!(judge.is_connected(), self.is_connected);
        let stands = |rule: &Rule| judge.breaches().any(|(broken, _)| broken == *rule);
        assert!(self.broken.iter().all(stands), "a breach was forgotten");
    }
}
