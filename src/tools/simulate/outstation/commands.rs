//! The system commands: interrogation, counter interrogation, clock synchronisation and test.

use std::collections::VecDeque;

use super::points::{Pass, Points};
use super::{Settings, StationClock};
use crate::host::clock::Now;
use crate::protocol::iec60870::asdu::{AsduBytes, AsduWriter, Cause, Element, Header, Object, TypeId};
use crate::protocol::iec60870::controlled::{Rejection, Request};
use crate::protocol::iec60870::time::TimeTag;

const SUPPORTED: [TypeId; 5] = [
    TypeId::INTERROGATION,
    TypeId::COUNTER_INTERROGATION,
    TypeId::CLOCK_SYNC,
    TypeId::TEST,
    TypeId::TEST_CP56,
];
const MAX_REPLIES: usize = 16;
const ALL_COUNTERS: u8 = 5;

#[derive(Debug)]
struct Interrogation {
    /// The header of the data, but for its type. Its type is the command's.
    header: Header,
    pass: Pass,
    termination: AsduBytes,
}

#[derive(Debug, Default)]
pub(super) struct Commands {
    replies: VecDeque<AsduBytes>,
    /// At most one for each group: asking again starts it afresh.
    interrogations: VecDeque<Interrogation>,
    /// The group of counters that has just been frozen, or 0 for all.
    pub frozen: Option<u8>,
}

impl Commands {
    pub fn is_full(&self) -> bool {
        self.replies.len() >= MAX_REPLIES
    }

    pub fn has_answer(&self) -> bool {
        !self.replies.is_empty() || !self.interrogations.is_empty()
    }

    pub fn abandon_interrogations(&mut self) {
        self.interrogations.clear();
    }

    pub fn next_reply(&mut self) -> Option<AsduBytes> {
        self.replies.pop_front()
    }

    pub fn next_interrogated(&mut self, points: &Points, settings: &Settings) -> Option<AsduBytes> {
        let Interrogation { header, pass, .. } = self.interrogations.front_mut()?;
        pass.next(points, *header, settings).or_else(|| Some(self.interrogations.pop_front()?.termination))
    }

    pub fn handle(
        &mut self,
        now: Now,
        bytes: &[u8],
        settings: &Settings,
        points: &Points,
        clock: &mut StationClock,
    ) {
        if !self.is_full() {
            let reply = self.obey(now, bytes, settings, points, clock);
            self.replies.extend(reply);
        }
    }

    /// Gives the first reply. A malformed ASDU gets none.
    fn obey(
        &mut self,
        now: Now,
        bytes: &[u8],
        settings: &Settings,
        points: &Points,
        clock: &mut StationClock,
    ) -> Option<AsduBytes> {
        let widths = settings.widths;
        let request = Request::parse(bytes.try_into().ok()?, widths, settings.common_address).ok()?;
        let header = request.header;
        let object = match accept(&request) {
            Ok(object) => object,
            Err(Rejection::Refused(cause)) => return Some(request.refusal(cause)),
            Err(Rejection::Malformed(_)) => return None,
        };
        if header.cause == Cause::DEACTIVATION {
            self.interrogations.retain(|running| running.header.type_id != header.type_id);
            return Some(request.reply(Cause::DEACTIVATION_CONFIRMATION));
        }
        let (cause, pass) = match object.element {
            Element::Interrogation { qualifier: qualifier @ 20..=36 } => {
                let group = qualifier - 20;
                (
                    qualifier,
                    Pass::over(points, |point| !point.is_counter() && (group == 0 || point.group == group)),
                )
            }
            Element::CounterInterrogation { qualifier }
                if (1..=ALL_COUNTERS).contains(&(qualifier & 0x3f)) =>
            {
                // A freeze makes events (mode D). Resetting is left to whoever sets the counters.
                let (group, is_read) = ((qualifier & 0x3f) % ALL_COUNTERS, qualifier >> 6 == 0);
                self.frozen = matches!(qualifier >> 6, 1 | 2).then_some(group);
                let pass = Pass::over(points, |point| {
                    is_read && point.is_counter() && (group == 0 || point.group == group)
                });
                (Cause::COUNTER_INTERROGATED.0 + group, pass)
            }
            Element::ClockSync => {
                let Some(time) = object.time.and_then(|tag| tag.to_utc(&clock.zone, now.wall)) else {
                    return Some(request.refusal(Cause::CONFIRMATION));
                };
                // The confirmation tells what the clock read before it was set.
                let before = Object { time: Some(TimeTag::Cp56(clock.read(now))), ..object };
                clock.set(now, time);
                return AsduWriter::single(Header { cause: Cause::CONFIRMATION, ..header }, widths, &before)
                    .ok();
            }
            Element::Test { .. } => return Some(request.reply(Cause::CONFIRMATION)),
            _ => return Some(request.refusal(Cause::CONFIRMATION)),
        };
        let header = Header { cause: Cause(cause), negative: false, ..header };
        self.interrogations.retain(|running| running.header.cause != header.cause);
        self.interrogations.push_back(Interrogation {
            header,
            pass,
            termination: request.reply(Cause::TERMINATION),
        });
        Some(request.reply(Cause::CONFIRMATION))
    }
}

/// The object of a command that this station takes. Only an interrogation can be deactivated.
fn accept(request: &Request) -> Result<Object, Rejection> {
    request.check_common_address()?;
    request.check_type(&SUPPORTED)?;
    let object = request.system_object()?;
    request.check_cause(match request.header.type_id {
        TypeId::INTERROGATION => &[Cause::ACTIVATION, Cause::DEACTIVATION],
        _ => &[Cause::ACTIVATION],
    })?;
    Ok(object)
}
