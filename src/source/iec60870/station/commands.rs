//! What we ask of a station, and its answers and reports that are not measurements.

use std::time::Instant;

use tracing::{debug, info};

use super::{Sink, Station};
use crate::host::clock::Now;
use crate::points::Input;
use crate::protocol::iec60870::asdu::{
    Asdu, AsduBytes, AsduWriter, Cause, Element, Header, Object, STATION_INTERROGATION, TypeId,
};
use crate::source::status::InterrogationState;

impl Station {
    /// The next command for the station, if one is due.
    pub fn poll_command(&mut self, now: Now, sink: &mut impl Sink) -> Option<AsduBytes> {
        if self.interrogation.has_stalled(now.instant, self.freshness.idle) {
            self.raise(now.instant, "interrogation was not terminated, and will be retried; check common_address and the field widths, which `opmeter scan` finds", None);
            self.end_interrogation(now.instant, InterrogationState::Unterminated, sink);
        }
        if let Some(unconfirmed) = self.routine.take_unconfirmed(now.instant) {
            let message = "a command was not confirmed; if the outstation lacks it, turn it off";
            self.raise(now.instant, message, Some(&key_of(unconfirmed)));
        }
        // The routine goes first, or interrogations that follow each other would keep a wrong clock from being set.
        let (type_id, object) = self.routine.poll_command(now, &self.settings).or_else(|| {
            let object = Object::system(Element::Interrogation { qualifier: STATION_INTERROGATION });
            self.interrogation.start_if_due(now.instant).then_some((TypeId::INTERROGATION, object))
        })?;
        let header = Header::new(type_id, Cause::ACTIVATION, self.settings.common_address);
        AsduWriter::single(header, self.settings.widths, &object).ok()
    }

    fn end_interrogation(&mut self, now: Instant, ending: InterrogationState, sink: &mut impl Sink) {
        let missing = self.interrogation.end(now, ending);
        if let Some(&first) = missing.iter().min() {
            self.raise(now, "addresses that the last interrogation returned are missing from this one; check the outstation", Some(&format_args!("{} from address {first}", missing.len())));
        }
        missing.into_iter().for_each(|address| sink(self.id, Input::Doubt(address)));
        self.freshness.forget_order();
        self.routine.handle_interrogated(now, &self.settings);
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
                self.freshness.forget_clock(now.instant);
                self.interrogation.handle_restart(now.instant);
                self.start_afresh(now.instant, sink);
            }
            (TypeId::INTERROGATION, _) if negative || cause.0 >= Cause::UNKNOWN_TYPE.0 => {
                self.raise(now.instant, "interrogation was refused, and will be retried; check common_address and the field widths, which `opmeter scan` finds", Some(&format_args!("cause {}{}", cause.0, if cause == Cause::UNKNOWN_COMMON_ADDRESS { ", unknown common address" } else { "" })));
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
            (TypeId::CLOCK_SYNC, Cause::SPONTANEOUS) => {
                debug!(outstation, "outstation reports that its clock was corrected");
                self.freshness.forget_order();
            }
            (TypeId::CLOCK_SYNC | TypeId::COUNTER_INTERROGATION | TypeId::TEST | TypeId::TEST_CP56, _) => {
                self.routine.handle_confirmation(type_id);
                if negative || cause.0 >= Cause::UNKNOWN_TYPE.0 {
                    let message = "a command was refused; if the outstation lacks it, turn it off";
                    self.raise(now.instant, message, Some(&key_of(type_id)));
                } else if type_id == TypeId::CLOCK_SYNC {
                    self.freshness.handle_clock_set(now.instant);
                }
            }
            _ => {}
        }
    }
}

/// The configuration key that asks for a command.
fn key_of(command: TypeId) -> &'static str {
    match command {
        TypeId::CLOCK_SYNC => "sync_clock_every",
        TypeId::COUNTER_INTERROGATION => "counters_every",
        _ => "test_every",
    }
}
