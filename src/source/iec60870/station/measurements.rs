//! Which of a station's data is a present value, and with what time (D1 to D3, D5).

use std::time::Instant;

use tracing::{info, warn};

use super::{Sink, Station};
use crate::host::clock::{Now, Timestamp};
use crate::points::{Input, Reading};
use crate::protocol::iec60870::asdu::{Asdu, Cause, Element, Header, Object};
use crate::source::iec60870::freshness::Freshness;
use crate::source::iec60870::interrogation::Since;
use crate::source::iec60870::reading::interpret;
use crate::source::status::ClockState;

impl Station {
    pub(super) fn handle_measurements(&mut self, now: Now, asdu: &Asdu<'_>, sink: &mut impl Sink) {
        let is_metering = !asdu.header.test && !asdu.header.negative;
        if asdu.header.cause == Cause::SPONTANEOUS {
            self.events_after_overflow = self.events_after_overflow.map(|_| true);
        }
        if is_metering && self.has_just_overflowed(asdu) {
            self.raise(now.instant, "outstation's event buffer has overflowed, so it is interrogated", None);
            self.handle_lost_data(now.instant, sink);
            self.events_after_overflow.get_or_insert(false);
        }
        match asdu.header.cause {
            // A counter's tag is that of its freezing.
            Cause(37..=41) if is_metering && self.routine.has_asked_for_counters() => {
                asdu.objects().for_each(|object| self.publish(&object, now.wall, sink));
            }
            Cause(20..=36) if is_metering => self.handle_answer(now, asdu, sink),
            Cause::SPONTANEOUS | Cause::REMOTE_COMMAND | Cause::LOCAL_COMMAND | Cause(37..=41)
                if is_metering =>
            {
                self.interrogation.handle_event_asdu();
                self.handle_data(now, asdu, true, sink);
            }
            Cause::CYCLIC | Cause::BACKGROUND | Cause::REQUESTED if is_metering => {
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

    /// The signal counts however old it is, since what was lost stays lost.
    fn has_just_overflowed(&mut self, asdu: &Asdu<'_>) -> bool {
        let Some(signal) = self.settings.overflow_point else { return false };
        let is_event = asdu.header.cause == Cause::SPONTANEOUS;
        asdu.objects().fold(false, |overflowed, object| match object.element {
            Element::Single { on, .. } if object.address == signal => {
                let was_on = std::mem::replace(&mut self.overflowed, on);
                overflowed || (on && (is_event || !was_on))
            }
            _ => overflowed,
        })
    }

    /// A tag in an interrogated value is that of its last change, so the value carries its arrival.
    fn handle_answer(&mut self, now: Now, asdu: &Asdu<'_>, sink: &mut impl Sink) {
        let is_present = self.interrogation.handle_answer(now.instant);
        self.freshness.handle_answer(now.instant, is_present);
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
        match object.element {
            Element::Counter { .. } if self.settings.counters.is_some() => self.routine.want_counters(now),
            _ => self.interrogation.want(now),
        }
        self.interrogation.remember(now, object.address, Default::default(), Since::Dropped);
    }

    /// Passes on what `update` changes in the judgement of the clock and of lateness.
    pub(super) fn update_freshness<T>(
        &mut self,
        now: Instant,
        sink: &mut impl Sink,
        update: impl FnOnce(&mut Freshness) -> T,
    ) -> T {
        let (verdict, was_behind) = (self.freshness.clock.verdict, self.freshness.is_behind());
        let had_drained = self.freshness.has_drained();
        let result = update(&mut self.freshness);
        // A queue of unknown length is about to be dropped, and any point's change may be in it.
        if had_drained && !self.freshness.has_drained() {
            self.handle_lost_data(now, sink);
        }
        let (outstation, is_behind) = (&self.settings.name, self.freshness.is_behind());
        match (verdict, self.freshness.clock.verdict) {
            (ClockState::Unknown | ClockState::Good, ClockState::Wrong) => {
                let ahead_ms = self.freshness.clock_ahead_ms();
                warn!(
                    outstation,
                    ahead_ms,
                    "outstation's clock is wrong; arrival times are used. Check its clock and timezone"
                );
                // The old tags could instead have been history, which an interrogation puts right.
                self.interrogation.want(now);
                self.routine.want_sync(now);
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
