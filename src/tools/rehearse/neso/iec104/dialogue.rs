//! What NESO asks once data transfer has started, and what must come back: I1, I2, I3 and I8.

use std::collections::{BTreeSet, VecDeque};
use std::time::{Duration, Instant};

use super::values;
use crate::host::clock::Now;
use crate::protocol::iec60870::asdu::{
    Asdu, AsduBytes, AsduWriter, Cause, DecodeError, Element, Header, Object, STATION_INTERROGATION, TypeId,
    Widths,
};
use crate::protocol::iec60870::time::{Cp56, TimeTag};
use crate::tools::rehearse::neso::judge::Seen;
use crate::tools::rehearse::neso::{Judge, Rule};

const INTERROGATE_EVERY: Duration = Duration::from_secs(30 * 60);
const INITIALISED_WITHIN: Duration = Duration::from_secs(5);
/// NESO sets no limit, so this is the standard's t1.
const ANSWER_WITHIN: Duration = Duration::from_secs(15);

pub struct Dialogue {
    casdu: u16,
    /// When data transfer started, until the end of initialisation has come or been missed.
    initialising: Option<Instant>,
    next_round: Instant,
    interrogation: Option<Interrogation>,
    test_sent: Option<Instant>,
    test_counter: u16,
    pub commands: VecDeque<AsduBytes>,
}

struct Interrogation {
    sent: Instant,
    confirmed: bool,
    awaited: BTreeSet<u32>,
}

impl Dialogue {
    pub fn new(now: Now, casdu: u16) -> Self {
        Self {
            casdu,
            initialising: Some(now.instant),
            next_round: now.instant + INTERROGATE_EVERY,
            interrogation: None,
            test_sent: None,
            test_counter: 0,
            commands: VecDeque::new(),
        }
    }

    /// Interrogates, and sends a test command.
    fn ask(&mut self, judge: &Judge, now: Now) {
        self.next_round = now.instant + INTERROGATE_EVERY;
        let awaited = judge.points().map(|(point, _)| point.address).collect();
        self.interrogation = Some(Interrogation { sent: now.instant, confirmed: false, awaited });
        self.test_sent = Some(now.instant);
        self.test_counter = self.test_counter.wrapping_add(1);
        let interrogation = Object::system(Element::Interrogation { qualifier: STATION_INTERROGATION });
        let time = Some(TimeTag::Cp56(Cp56::utc(now.wall)));
        let test = Object { time, ..Object::system(Element::Test { pattern: self.test_counter }) };
        let encode = |(type_id, object)| {
            AsduWriter::single(Header::new(type_id, Cause::ACTIVATION, self.casdu), Widths::IEC104, &object)
                .ok()
        };
        let commands = [(TypeId::INTERROGATION, interrogation), (TypeId::TEST_CP56, test)];
        self.commands = commands.into_iter().filter_map(encode).collect();
    }

    pub fn sweep(&mut self, judge: &mut Judge, now: Now) {
        if self.initialising.take_if(|since| judge.is_overdue(now, *since, INITIALISED_WITHIN)).is_some() {
            judge.ledger.fail_by_silence(Rule::I2, now, "no end of initialisation followed STARTDT");
            self.ask(judge, now);
        }
        if let Some(open) =
            self.interrogation.as_ref().filter(|open| judge.is_overdue(now, open.sent, ANSWER_WITHIN))
        {
            let step = if open.confirmed { "terminated" } else { "confirmed" };
            judge.ledger.fail_by_silence(Rule::I3, now, &format!("the interrogation was not {step} in 15 s"));
        }
        if self.test_sent.is_some_and(|sent| judge.is_overdue(now, sent, ANSWER_WITHIN)) {
            judge.ledger.fail_by_silence(Rule::I8, now, "the test command was not confirmed in 15 s");
        }
        if now.instant >= self.next_round {
            self.ask(judge, now);
        }
    }

    pub fn handle_asdu(&mut self, judge: &mut Judge, now: Now, bytes: &[u8]) {
        let seen = Seen::binary(now, bytes);
        let asdu = match Asdu::parse(bytes, Widths::IEC104) {
            Ok(asdu) => asdu,
            Err(error @ DecodeError::UnknownType(_)) => {
                return judge.ledger.fail(Rule::I4, seen, &error.to_string());
            }
            Err(error) => return judge.ledger.fail(Rule::I1, seen, &error.to_string()),
        };
        let (header, casdu) = (asdu.header, self.casdu);
        judge.ledger.check(Rule::I1, seen, header.common_address == casdu, || {
            format!("the common address is {}, not {casdu}", header.common_address)
        });
        if self.initialising.take().is_some() {
            let is_right =
                (header.type_id, header.cause) == (TypeId::END_OF_INITIALISATION, Cause::INITIALISED);
            judge.ledger.check(Rule::I2, seen, is_right, || {
                let (type_id, cause) = (header.type_id.0, header.cause.0);
                format!("the first ASDU has type {type_id} and cause {cause}, not end of initialisation (70 and 4)")
            });
            self.ask(judge, now);
        }
        match header.type_id {
            TypeId::END_OF_INITIALISATION => {}
            TypeId::INTERROGATION => self.handle_interrogation_step(judge, seen, header),
            TypeId::TEST_CP56 => self.handle_test_reply(judge, seen, &asdu),
            _ => {
                if header.cause == Cause::INTERROGATED {
                    self.handle_answer(judge, seen, &asdu);
                }
                values::judge_metering(judge, seen, &asdu);
            }
        }
    }

    fn handle_interrogation_step(&mut self, judge: &mut Judge, seen: Seen<'_>, header: Header) {
        let problem = match (self.interrogation.take(), header.cause) {
            _ if header.negative => format!("the interrogation was refused with cause {}", header.cause.0),
            (Some(open), Cause::CONFIRMATION) if !open.confirmed => {
                self.interrogation = Some(Interrogation { confirmed: true, ..open });
                return;
            }
            (Some(open), Cause::TERMINATION) if open.confirmed => {
                match open.awaited.into_iter().find(|&address| judge.point(address).is_some()) {
                    Some(address) => format!("the answer to the interrogation left out point {address}"),
                    None => return judge.ledger.pass(Rule::I3),
                }
            }
            (_, Cause(cause)) => format!("type 100 came out of turn, with cause {cause}"),
        };
        judge.ledger.fail(Rule::I3, seen, &problem);
    }

    fn handle_answer(&mut self, judge: &mut Judge, seen: Seen<'_>, asdu: &Asdu<'_>) {
        let Some(open) = self.interrogation.as_mut().filter(|open| open.confirmed) else {
            return judge.ledger.fail(Rule::I3, seen, "cause 20 came outside confirmation and termination");
        };
        for object in asdu.objects() {
            open.awaited.remove(&object.address);
        }
    }

    fn handle_test_reply(&mut self, judge: &mut Judge, seen: Seen<'_>, asdu: &Asdu<'_>) {
        // Some gateways terminate every command, which does no harm.
        if self.test_sent.take().is_none() {
            return;
        }
        let Header { cause, negative, .. } = asdu.header;
        let echoed =
            asdu.objects().all(|object| object.element == Element::Test { pattern: self.test_counter });
        judge.ledger.check(Rule::I8, seen, cause == Cause::CONFIRMATION && !negative && echoed, || {
            if echoed {
                format!("the test command was not confirmed, but returned with cause {}", cause.0)
            } else {
                "the test command came back with another counter".into()
            }
        });
    }
}
