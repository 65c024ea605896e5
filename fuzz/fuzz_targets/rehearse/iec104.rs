//! The stand-in's IEC 104 client.

use std::time::Instant;

use arbitrary::Arbitrary;
use opmeter::host::clock::Now;
use opmeter::protocol::iec60870::session104::Control;
use opmeter::tools::rehearse::neso::Iec104Client;
use opmeter_fuzz::clock::{Clock, Machine, Span, Time};
use opmeter_fuzz::iec104::{AnyApdu, Peer, control};
use opmeter_fuzz::input::{Odd, Pick};
use opmeter_fuzz::script::Script;
use opmeter_fuzz::site;

use crate::{Order, Reader};

#[derive(Arbitrary, Debug)]
pub enum Step {
    Time(Time),
    Receive(AnyApdu),
    ReceiveSeveral(Vec<AnyApdu>),
    /// Whether the gateway leaves STARTDT unanswered on later connections.
    Ignore(Odd<bool>),
    Outage(Span),
    Order(Order),
}

struct Rehearsal {
    client: Iec104Client,
    gateway: Peer,
    ignores_start: bool,
    reader: Reader,
}

pub fn play(script: &Script<Pick, Step>) {
    let client = Iec104Client::new(site::declared(), site::COMMON_ADDRESS);
    let mut rehearsal =
        Rehearsal { client, gateway: Peer::default(), ignores_start: false, reader: Reader::default() };
    let mut clock = Clock::default();
    clock.settle(&mut rehearsal);
    script.play(|step| {
        let now = clock.now;
        match step {
            Step::Time(time) => clock.pass(time, &mut rehearsal),
            Step::Receive(apdu) => rehearsal.receive(now, std::slice::from_ref(apdu), script.setup),
            Step::ReceiveSeveral(apdus) => rehearsal.receive(now, apdus, script.setup),
            Step::Ignore(ignores) => rehearsal.ignores_start = ignores.or(false),
            Step::Outage(span) => rehearsal.client.drop_connection(now, span.duration()),
            Step::Order(order) => order.give(now, rehearsal.client.judge_mut()),
        }
        clock.settle(&mut rehearsal);
    });
    let timers = rehearsal.client.timers();
    let is_closed = |rehearsal: &mut Rehearsal| !rehearsal.client.is_open();
    assert!(clock.wait_for(timers.t3 + timers.t1, &mut rehearsal, is_closed), "a silent gateway stays up");
}

impl Rehearsal {
    fn receive(&mut self, now: Now, apdus: &[AnyApdu], reads: Pick) {
        reads
            .reads(&self.gateway.write(apdus, now.wall))
            .for_each(|read| self.client.handle_bytes(now, read));
    }
}

impl Machine for Rehearsal {
    fn wake(&mut self, now: Now) {
        self.client.handle_timeout(now);
        if self.client.wants_connection(now) {
            self.gateway = Peer::default();
            self.client.handle_connected(now);
            if !self.ignores_start {
                self.client.handle_bytes(now, &control(Control::StartCon));
            }
        }
        let mut out = Vec::new();
        self.client.poll_transmit(now, &mut out);
        self.gateway.read(&out, self.client.timers().k);
        self.reader.read(self.client.judge_mut());
    }

    fn deadline(&self) -> Option<Instant> {
        self.client.deadline()
    }
}
