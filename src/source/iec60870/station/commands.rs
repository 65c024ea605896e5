//! What we ask of a station, and its answers and reports that are not measurements.

use std::time::Instant;

use tracing::{debug, info};

use super::{Leftovers, Station};
use crate::host::clock::{Now, earliest};
use crate::points::freshness::{Ending, Outcome};
use crate::points::{Database, Scope, SourceEvent};
use crate::protocol::iec60870::asdu::{
    Asdu, AsduBytes, AsduWriter, Cause, Element, Header, Object, STATION_INTERROGATION, TypeId,
};
use crate::site::LineMode;
use crate::source::iec60870::routine::test_command;
use crate::source::iec60870::station_clock::StationClock;
use crate::source::status::{InterrogationState, Proof};

const UNTERMINATED: &str = "interrogation was not terminated, and will be retried; check common_address and the field widths, which `opmeter scan` finds";
const REFUSED: &str = "interrogation was refused, and will be retried; check common_address and the field widths, which `opmeter scan` finds";

impl Station {
    /// When `poll_command` may next have an interrogation or a test to give.
    pub fn command_deadline(&self) -> Option<Instant> {
        earliest([self.asking.due(), self.proofs.test_due(self.state_since, self.asking.is_always_slow())])
    }

    /// The next command for the station, if one is due.
    pub fn poll_command(&mut self, now: Now, database: &Database) -> Option<AsduBytes> {
        if let Some(unconfirmed) = self.routine.take_unconfirmed(now.instant) {
            let message = "a command was not confirmed; if the outstation lacks it, turn it off";
            self.raise(now.instant, message, Some(&key_of(unconfirmed)));
        }
        // The routine goes first, or interrogations that follow each other would keep a wrong clock from being set.
        let (type_id, object) = (self.routine.poll_command(now, &self.settings))
            .or_else(|| self.poll_test(now))
            .or_else(|| self.poll_interrogation(now.instant, database))?;
        let header = Header::new(type_id, Cause::ACTIVATION, self.settings.common_address);
        AsduWriter::single(header, self.settings.widths, &object).ok()
    }

    fn poll_test(&mut self, now: Now) -> Option<(TypeId, Object)> {
        self.proofs.test_due(now.instant, self.asking.is_always_slow()).filter(|&due| due <= now.instant)?;
        self.proofs.handle_test_sent(now.instant);
        Some(test_command(now, &self.settings))
    }

    fn poll_interrogation(&mut self, now: Instant, database: &Database) -> Option<(TypeId, Object)> {
        (self.leftovers != Leftovers::UntilIdle).then_some(())?;
        let (id, proofs, is_scheduled) = (self.id, &self.proofs, self.asking.is_scheduled(now));
        let oldest_proof = || match proofs.trusts_link {
            true => database.oldest_proof(id).filter(|_| database.lacks_running_values(id)),
            false => database.oldest_proof(id).filter(|&oldest| !proofs.polls_will_renew(oldest)),
        };
        self.asking.start_if_due(now, oldest_proof).then_some(())?;
        self.interrogations += 1;
        if !is_scheduled && !self.proofs.trusts_link {
            self.proofs.asked_for_proof = Some(now);
        }
        Some((
            TypeId::INTERROGATION,
            Object::system(Element::Interrogation { qualifier: STATION_INTERROGATION }),
        ))
    }

    /// True if the station's application has stopped, and a new link may bring it back.
    pub(super) fn time_interrogation(&mut self, now: Now, database: &mut Database) -> bool {
        let Some(ending) = self.asking.handle_timeout(now.instant) else { return false };
        let is_unanswered = ending.outcome == Outcome::Unanswered;
        self.end_interrogation(now, ending, database);
        let is_link_mute = self.link_spoke.is_none_or(|spoke| spoke <= self.asking.asked());
        is_unanswered
            && is_link_mute
            && self.settings.line.mode != LineMode::Unbalanced
            && !self.proofs.trusts_link
    }

    pub(super) fn end_interrogation(&mut self, now: Now, ending: Ending, database: &mut Database) {
        let Ending { outcome, asked, left_out } = ending;
        self.proofs.silence.handle_interrogated(asked.filter(|_| outcome == Outcome::Complete));
        let Some(asked) = asked else { return };
        if let Some(&(first, _)) = left_out.iter().min().filter(|_| outcome == Outcome::Complete) {
            self.raise(now.instant, "addresses that the last interrogation returned are missing from this one; check the outstation", Some(&format_args!("{} from address {first}", left_out.len())));
        }
        left_out.into_iter().for_each(|(key, raw_type)| {
            self.tell(now, SourceEvent::LeftOut { key, raw_type, asked }, database)
        });
        self.interrogation = match outcome {
            Outcome::Complete => {
                self.interrogated = Some(asked);
                self.problem.clear_if_any_of([UNTERMINATED, REFUSED]);
                if !self.proofs.trusts_link {
                    self.asking.look_again_if_contested(now.instant, database.unproved(self.id));
                }
                InterrogationState::Complete
            }
            Outcome::Refused => InterrogationState::Refused,
            Outcome::Unfinished | Outcome::Unanswered => {
                self.raise(now.instant, UNTERMINATED, None);
                InterrogationState::Unterminated
            }
        };
        self.proofs.has_settled = true;
        self.routine.handle_interrogated(now.instant, &self.settings);
        let can_help = !self.asking.is_always_slow() && !self.proofs.trusts_link;
        self.tell(now, SourceEvent::Asked { can_help }, database);
    }

    /// `asdu` is None for a reply whose object could not be read. Its header says all that matters.
    pub fn handle_asdu(
        &mut self,
        now: Now,
        header: Header,
        asdu: Option<&Asdu<'_>>,
        has_overtaken: bool,
        database: &mut Database,
    ) {
        let Header { type_id, cause, negative, test, .. } = header;
        let is_first = std::mem::take(&mut self.is_link_new);
        let is_refusal = negative || cause.0 >= Cause::UNKNOWN_TYPE.0;
        let is_test = matches!(type_id, TypeId::TEST | TypeId::TEST_CP56);
        self.asking.handle_message(now.instant);
        // A refusal may come from whatever stands in front of the station.
        let is_own =
            if self.proofs.shares_link { !is_refusal } else { cause != Cause::UNKNOWN_COMMON_ADDRESS };
        if is_own {
            self.proofs.handle_sign_of_life();
        } else {
            self.proofs.silence.interrupt();
        }
        match (type_id, cause) {
            (TypeId(..70), _) if let Some(asdu) = asdu => {
                self.handle_measurements(now, asdu, has_overtaken, database)
            }
            _ if test => {}
            (TypeId::END_OF_INITIALISATION, _) => {
                info!(outstation = self.settings.name, "outstation reports the end of its initialisation");
                self.clock = StationClock::default();
                // As the first word on a link it adds nothing to the link's own gap.
                if !is_first {
                    self.start_afresh(now, database);
                } else if self.settings.line.mode != LineMode::Unbalanced {
                    // It is sent at once, so no request is older. A polled station may have kept it waiting.
                    self.asking.forget_earlier_run();
                }
            }
            (TypeId::INTERROGATION, _) if is_refusal => self.handle_refusal(now, cause, database),
            (TypeId::INTERROGATION, Cause::CONFIRMATION) => self.handle_confirmation(now.instant),
            (TypeId::INTERROGATION, Cause::TERMINATION) => {
                if let Some(ending) = self.asking.handle_termination(now.instant) {
                    self.proofs.silence.handle_answer_part(now.instant);
                    self.end_interrogation(now, ending, database);
                }
            }
            (TypeId::CLOCK_SYNC, Cause::SPONTANEOUS) => {
                debug!(outstation = self.settings.name, "outstation reports that its clock was corrected");
            }
            _ if is_test && self.proofs.is_testing() => {
                self.routine.handle_confirmation(type_id);
                if is_own && let Some(at) = self.proofs.handle_test_answered(now.instant) {
                    self.prove(now, Proof::Silence, Scope::Station, at, database);
                }
            }
            (TypeId::CLOCK_SYNC | TypeId::COUNTER_INTERROGATION | TypeId::TEST | TypeId::TEST_CP56, _) => {
                self.routine.handle_confirmation(type_id);
                if is_refusal {
                    let message = "a command was refused; if the outstation lacks it, turn it off";
                    self.raise(now.instant, message, Some(&key_of(type_id)));
                }
            }
            _ => {}
        }
    }

    fn handle_refusal(&mut self, now: Now, cause: Cause, database: &mut Database) {
        let is_gone = cause == Cause::UNKNOWN_COMMON_ADDRESS;
        self.raise(
            now.instant,
            REFUSED,
            Some(&format_args!("cause {}{}", cause.0, if is_gone { ", unknown common address" } else { "" })),
        );
        if is_gone {
            self.tell(now, SourceEvent::Gap { key: None }, database);
        }
        let ending = self.asking.handle_refusal(now.instant);
        self.end_interrogation(now, ending, database);
    }

    fn handle_confirmation(&mut self, now: Instant) {
        self.asking.handle_progress(now);
        if let Leftovers::UntilConfirmed(connected) = self.leftovers
            && self.asking.is_waiting()
        {
            self.leftovers = Leftovers::Possible;
            self.asking.forget_earlier_connections(connected);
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
