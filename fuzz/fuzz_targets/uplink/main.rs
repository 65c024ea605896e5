//! What the uplinks receive, while the view gives them values to send.
#![no_main]

mod iec104;
mod mqtt;

use arbitrary::Arbitrary;
use libfuzzer_sys::fuzz_target;
use opmeter::host::clock::Now;
use opmeter::points::Raw;
use opmeter::service::Metering;
use opmeter_fuzz::input::Pick;
use opmeter_fuzz::script::Script;
use opmeter_fuzz::site::{self, ADDRESSES};

#[derive(Arbitrary, Debug)]
enum Input {
    Iec104(Script<iec104::Setup, iec104::Step>),
    Mqtt(Script<mqtt::Setup, mqtt::Step>),
}

fuzz_target!(|input: Input| match input {
    Input::Iec104(script) => iec104::play(&script),
    Input::Mqtt(script) => mqtt::play(&script),
});

#[derive(Arbitrary, Debug)]
enum Change {
    Switch(Pick, bool),
    Measure(Pick, f32),
}

impl Change {
    fn apply(&self, now: Now, metering: &mut Metering) {
        let (address, raw) = match *self {
            Self::Switch(address, on) => (address, Raw::Single(on)),
            Self::Measure(address, value) => (address, Raw::Float(value)),
        };
        site::change(now, metering, address.of(&ADDRESSES), raw);
    }
}
