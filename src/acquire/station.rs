//! One common address: which of its data is a present value, and with what time (D1 to D3).

use std::fmt::Display;
use std::time::Instant;

use tracing::{info, warn};

use super::freshness::Freshness;
use super::interrogation::{Interrogation, Since};
use super::problem::Problem;
use super::reading::interpret;
use super::station_clock::StationClock;
use crate::clock::{Now, Timestamp};
use crate::iec60870::asdu::{
    Asdu, AsduBytes, AsduWriter, Cause, Element, Header, Object, STATION_INTERROGATION, TypeId,
};
use crate::metering::{Input, Reading, StationId};
use crate::site::Outstation;
use crate::status::{ClockState, InterrogationState, OutstationState, OutstationStatus};

/// Takes what a station has to tell metering.
pub trait Sink: FnMut(StationId, Input) {}
impl<T: FnMut(StationId, Input)> Sink for T {}

#[derive(Debug)]
pub(super) struct Station {
    pub settings: Outstation,
    pub id: StationId,
    /// When it fails unless it confirms. None while it has failed.
    fails_at: Option<Instant>,
    state: OutstationState,
    state_since: Instant,
    problem: Problem,
    last_data: Option<Instant>,
    freshness: Freshness,
    interrogation: Interrogation,
}

impl Station {
    pub fn new(now: Instant, id: StationId, settings: Outstation) -> Self {
        Self {
            id,
            fails_at: Some(now + settings.fail_after),
            state: OutstationState::Starting,
            state_since: now,
            problem: Problem::default(),
            last_data: None,
            freshness: Freshness::new(now, settings.timezone.clone()),
            interrogation: Interrogation::new(now, settings.interrogate_every),
            settings,
        }
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.fails_at
    }

    /// True if the station has just failed, and its link must start again.
    pub fn handle_timeout(&mut self, now: Instant, sink: &mut impl Sink) -> bool {
        if self.fails_at.take_if(|at| *at <= now).is_none() {
            return false;
        }
        let message = if self.last_data.is_some_and(|at| now - at < self.settings.fail_after / 2) {
            "outstation sent data but answered no class 2 poll in time; if the line is slow, raise baud or fail_after"
        } else if self.state == OutstationState::Up {
            "outstation failed; its points are Invalid"
        } else {
            "outstation gives no data; check the cable, baud, parity, link_address and field widths"
        };
        self.raise(now, message, None);
        self.enter(now, OutstationState::Failed);
        sink(self.id, Input::Failed);
        true
    }

    /// True if that is a change.
    fn enter(&mut self, now: Instant, state: OutstationState) -> bool {
        let changes = std::mem::replace(&mut self.state, state) != state;
        if changes {
            self.state_since = now;
        }
        changes
    }

    fn raise(&mut self, now: Instant, message: &'static str, detail: Option<&dyn Display>) {
        self.problem.raise(now, &self.settings.name, message, detail);
    }

    pub fn status(&self, now: Now) -> OutstationStatus {
        let clock = &self.freshness.clock;
        OutstationStatus {
            name: self.settings.name.clone(),
            state: self.state,
            since: now.wall - (now.instant - self.state_since),
            port: self.settings.channel.port.to_string(),
            common_address: self.settings.common_address,
            problem: match self.state {
                OutstationState::Failed => self.problem.latest(),
                _ => self.problem.recent(now.instant),
            },
            interrogation: self.interrogation.outcome,
            clock: clock.verdict,
            clock_offset_ms: (clock.verdict != ClockState::Unknown).then_some(-clock.lag_ms),
            ..OutstationStatus::default()
        }
    }

    pub fn handle_link_up(&mut self, now: Instant, sink: &mut impl Sink) {
        self.fails_at.get_or_insert(now + self.settings.fail_after);
        self.interrogation.handle_link_up(now);
        self.start_afresh(now, sink);
    }

    fn start_afresh(&mut self, now: Instant, sink: &mut impl Sink) {
        self.freshness.start_afresh(now);
        self.handle_lost_data(now, sink);
    }

    /// Something that the station sent is gone, so no value stands unless an interrogation returns it.
    pub fn handle_lost_data(&mut self, now: Instant, sink: &mut impl Sink) {
        sink(self.id, Input::DoubtAll);
        self.interrogate_soon(now);
    }

    pub fn interrogate_soon(&mut self, now: Instant) {
        self.interrogation.want(now);
    }

    pub fn handle_confirmation(&mut self, now: Instant, sink: &mut impl Sink) {
        if self.enter(now, OutstationState::Up) {
            self.problem.clear();
            info!(outstation = self.settings.name, "outstation is answering");
        }
        self.fails_at = Some(now + self.settings.fail_after);
        sink(self.id, Input::Confirmed);
    }

    /// The station has no events waiting.
    pub fn handle_idle(&mut self, now: Instant, sink: &mut impl Sink) {
        self.interrogation.handle_idle();
        self.update_freshness(now, sink, |freshness| freshness.handle_idle(now));
    }

    /// The next command for the station, if one is due.
    pub fn poll_command(&mut self, now: Now, sink: &mut impl Sink) -> Option<AsduBytes> {
        if self.interrogation.has_stalled(now.instant, self.freshness.idle) {
            self.raise(now.instant, "interrogation was not terminated, and will be retried; check common_address and the field widths", None);
            self.end_interrogation(now.instant, InterrogationState::Unterminated, sink);
        }
        if !self.interrogation.start_if_due(now.instant) {
            return None;
        }
        let header = Header::new(TypeId::INTERROGATION, Cause::ACTIVATION, self.settings.common_address);
        let object = Object::system(Element::Interrogation { qualifier: STATION_INTERROGATION });
        AsduWriter::single(header, self.settings.widths, &object).ok()
    }

    fn end_interrogation(&mut self, now: Instant, ending: InterrogationState, sink: &mut impl Sink) {
        let missing = self.interrogation.end(now, ending);
        if let Some(&first) = missing.iter().min() {
            self.raise(now, "addresses that the last interrogation returned are missing from this one; check the outstation", Some(&format_args!("{} from address {first}", missing.len())));
        }
        missing.into_iter().for_each(|address| sink(self.id, Input::Doubt(address)));
        self.freshness.forget_order();
        sink(self.id, Input::Interrogated);
    }

    pub fn handle_asdu(&mut self, now: Now, asdu: &Asdu<'_>, sink: &mut impl Sink) {
        let Header { type_id, cause, negative, test, .. } = asdu.header;
        let outstation = &self.settings.name;
        self.last_data = Some(now.instant);
        if type_id.0 < TypeId::END_OF_INITIALISATION.0 {
            return self.handle_measurements(now, asdu, sink);
        }
        match (type_id, cause) {
            _ if test => {}
            (TypeId::END_OF_INITIALISATION, _) => {
                info!(outstation, "outstation reports the end of its initialisation");
                self.freshness.clock = StationClock::default();
                self.interrogation.handle_restart(now.instant);
                self.start_afresh(now.instant, sink);
            }
            (TypeId::INTERROGATION, _) if negative || cause.0 >= Cause::UNKNOWN_TYPE.0 => {
                self.raise(now.instant, "interrogation was refused, and will be retried; check common_address and the field widths", Some(&format_args!("cause {}", cause.0)));
                if cause == Cause::UNKNOWN_COMMON_ADDRESS {
                    sink(self.id, Input::DoubtAll);
                }
                self.end_interrogation(now.instant, InterrogationState::Refused, sink);
            }
            (TypeId::INTERROGATION, Cause::CONFIRMATION) => {
                self.interrogation.handle_confirmation(now.instant)
            }
            (TypeId::INTERROGATION, Cause::TERMINATION) => {
                self.end_interrogation(now.instant, InterrogationState::Complete, sink)
            }
            _ => {}
        }
    }

    fn handle_measurements(&mut self, now: Now, asdu: &Asdu<'_>, sink: &mut impl Sink) {
        let is_metering = !asdu.header.test && !asdu.header.negative;
        match asdu.header.cause {
            Cause(20..=36) if is_metering => self.handle_answer(now, asdu, sink),
            Cause::SPONTANEOUS | Cause::REMOTE_COMMAND | Cause::LOCAL_COMMAND if is_metering => {
                self.interrogation.handle_event_asdu();
                self.handle_data(now, asdu, true, sink);
            }
            Cause::CYCLIC | Cause::BACKGROUND | Cause::REQUESTED | Cause(37..=41) if is_metering => {
                self.handle_data(now, asdu, false, sink);
            }
            _ => {
                let Header { cause, test, .. } = asdu.header;
                self.raise(
                    now.instant,
                    "data that is not metering is dropped; check that the outstation is not in test mode",
                    Some(&format_args!("cause {}, test bit {}", cause.0, u8::from(test))),
                );
                asdu.objects().for_each(|object| self.drop_object(now.instant, &object, sink));
            }
        }
    }

    /// A tag in an interrogated value is that of its last change, so the value carries its arrival.
    fn handle_answer(&mut self, now: Now, asdu: &Asdu<'_>, sink: &mut impl Sink) {
        self.freshness.idle = false;
        let is_present = self.interrogation.handle_answer(now.instant);
        for object in asdu.objects() {
            let since = self.interrogation.note_returned(object.address);
            if is_present && !matches!(since, Some(Since::Applied { .. })) {
                self.publish(&object, now.wall, sink);
            }
            if is_present && since == Some(Since::Dropped) {
                sink(self.id, Input::Doubt(object.address));
            }
        }
    }

    /// Events, or else cyclic data.
    fn handle_data(&mut self, now: Now, asdu: &Asdu<'_>, are_events: bool, sink: &mut impl Sink) {
        if !self.update_freshness(now.instant, sink, |freshness| freshness.observe(now, asdu)) {
            self.raise(now.instant, "outstation's time tags are invalid; arrival times are used", None);
        }
        for object in asdu.objects() {
            match self
                .update_freshness(now.instant, sink, |freshness| freshness.judge(now, &object, are_events))
            {
                Some(present) => {
                    let since = Since::Applied { may_predate: are_events && present.age.is_none() };
                    self.interrogation.remember(
                        now.instant,
                        object.address,
                        present.age.unwrap_or_default(),
                        since,
                    );
                    self.publish(&object, present.time, sink);
                }
                None => self.drop_object(now.instant, &object, sink),
            }
        }
    }

    /// In case it was a real change after all, the point must be read again.
    fn drop_object(&mut self, now: Instant, object: &Object, sink: &mut impl Sink) {
        sink(self.id, Input::Doubt(object.address));
        self.interrogation.want(now);
        self.interrogation.remember(now, object.address, Default::default(), Since::Dropped);
    }

    /// Passes on what `update` changes in the judgement of the clock and of lateness.
    fn update_freshness<T>(
        &mut self,
        now: Instant,
        sink: &mut impl Sink,
        update: impl FnOnce(&mut Freshness) -> T,
    ) -> T {
        let (verdict, was_behind) = (self.freshness.clock.verdict, self.freshness.is_behind());
        let result = update(&mut self.freshness);
        let (outstation, is_behind) = (&self.settings.name, self.freshness.is_behind());
        match (verdict, self.freshness.clock.verdict) {
            (ClockState::Unknown | ClockState::Good, ClockState::Wrong) => {
                let ahead_ms = -self.freshness.clock.lag_ms;
                warn!(
                    outstation,
                    ahead_ms,
                    "outstation's clock is wrong; arrival times are used. Check its clock and timezone"
                );
                // The old tags could instead have been history, which an interrogation puts right.
                self.interrogation.want(now);
            }
            (ClockState::Wrong, ClockState::Good) => info!(outstation, "outstation's clock is right again"),
            _ => {}
        }
        if is_behind != was_behind {
            if is_behind {
                warn!(outstation, "outstation is over 3 s behind with its events");
            }
            sink(self.id, Input::Behind(is_behind));
        }
        result
    }

    fn publish(&self, object: &Object, time: Timestamp, sink: &mut impl Sink) {
        if let Some((raw, flaw)) = interpret(object.element, self.settings.zero_tap_is_unknown) {
            sink(self.id, Input::Reading(Reading { address: object.address, raw, flaw, time }));
        }
    }
}
