//! A station's data as events for the point database: changes, snapshots, and what their tags prove (F3, F9, D5).

use tracing::{info, warn};

use super::{Leftovers, Station};
use crate::host::clock::{Now, Timestamp};
use crate::points::{Database, Raw, RawType, Reading, Scope, Sent, SourceEvent, Tag};
use crate::protocol::iec60870::asdu::{Asdu, Cause, Element, Header, Object};
use crate::protocol::iec60870::time::TimeTag;
use crate::source::iec60870::reading::{interpret, may_be_filtered};
use crate::source::status::{ClockState, Proof};

impl Station {
    pub(super) fn handle_measurements(
        &mut self,
        now: Now,
        asdu: &Asdu<'_>,
        has_overtaken: bool,
        database: &mut Database,
    ) {
        let Header { cause, test, negative, .. } = asdu.header;
        let is_metering = !test && !negative;
        self.short_tags.handle_value(now.instant);
        if is_metering && self.has_just_overflowed(asdu) {
            self.raise(now.instant, "outstation's event buffer has overflowed, so it is interrogated", None);
            self.handle_gap(now, database);
        }
        match cause.0 {
            20..=36 if is_metering => self.handle_answer(now, asdu, database),
            1..=3 | 5 | 11 | 12 | 37..=41 if is_metering => {
                self.handle_changes(now, asdu, has_overtaken, database)
            }
            _ => {
                self.raise(
                    now.instant,
                    "data that is not metering is dropped; check that the outstation is not in test mode",
                    Some(&format_args!("cause {}, test bit {}", cause.0, u8::from(test))),
                );
                // It may stand for a real change. The points are asked for when their proofs grow old.
                asdu.objects().for_each(|object| {
                    self.tell(now, SourceEvent::Gap { key: Some(object.address) }, database)
                });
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

    /// A tag in an interrogated value is that of its last change, and so is left out.
    fn handle_answer(&mut self, now: Now, asdu: &Asdu<'_>, database: &mut Database) {
        self.leftovers = Leftovers::Possible;
        self.proofs.silence.handle_answer_part(now.instant);
        for Object { address: key, element, .. } in asdu.objects() {
            if let Some(reading) = interpret(element, self.settings.zero_tap_is_unknown)
                && let Some(asked) = self.asking.handle_point(now.instant, key, reading.raw.raw_type())
            {
                self.tell(now, SourceEvent::Snapshot { key, reading, asked }, database);
            }
        }
        if let Some(ending) = self.asking.handle_points_end(now.instant) {
            self.end_interrogation(now, ending, database);
        }
    }

    fn handle_changes(&mut self, now: Now, asdu: &Asdu<'_>, has_overtaken: bool, database: &mut Database) {
        let cause = asdu.header.cause;
        let sent = match cause {
            Cause::CYCLIC if !self.proofs.trusts_link => Sent::Cyclically,
            Cause::CYCLIC | Cause::BACKGROUND | Cause::REQUESTED => Sent::InBackground,
            _ => Sent::OnChange,
        };
        let (verdict, mut last_tag, mut latest) = (self.clock.verdict, None, None);
        for Object { address: key, element, time } in asdu.objects() {
            let Some(reading) = interpret(element, self.settings.zero_tap_is_unknown) else { continue };
            if let Raw::Counter(_) = reading.raw {
                self.handle_counter(now, key, reading, time, cause, database);
                continue;
            }
            // The objects of one ASDU often share their tag.
            let tag = match last_tag {
                Some((same, tag)) if same == time => tag,
                _ => self.take_tag(now, time, (key, reading), (sent, has_overtaken), database),
            };
            last_tag = Some((time, tag));
            if let Some(at) = tag.and_then(|tag| tag.usable) {
                latest = Some((latest.map_or(at, |(other, _)| at.max(other)), reading.raw.raw_type()));
            }
            self.tell(now, SourceEvent::Change { key, reading, tag, sent }, database);
        }
        if let Some((at, raw_type)) = latest {
            let speaks_for_all = raw_type.is_measured() && !self.settings.profile.sends_by_type();
            let scope = if speaks_for_all { Scope::Station } else { Scope::Type(raw_type) };
            self.prove(now, Proof::Tag, scope, at, database);
        }
        if !self.proofs.trusts_link {
            self.asking.handle_changes(now.instant, database.unproved(self.id));
            // Silence has stopped proving anything, so there is none to interrupt, and the station may be quick again.
            if self.proofs.rests_on_silence(now.instant, self.settings.fail_after)
                && self.proofs.silence.awaits_interrogation()
            {
                self.asking.check_soon(now.instant);
            }
        }
        self.note_clock(now, verdict);
    }

    /// Judges a change's tag. One that has overtaken changes which are waiting proves nothing.
    fn take_tag(
        &mut self,
        now: Now,
        tag: Option<TimeTag>,
        (key, reading): (u32, Reading),
        (sent, has_overtaken): (Sent, bool),
        database: &Database,
    ) -> Option<Tag> {
        let (raw_type, lacks_hour) = (reading.raw.raw_type(), matches!(tag, Some(TimeTag::Cp24(_))));
        let time = tag.and_then(|tag| tag.to_utc(&self.settings.timezone, now.wall));
        if tag.is_some() && time.is_none() {
            self.raise(now.instant, "outstation's time tags are invalid; arrival times are used", None);
        }
        let gap = database.catching_up_since(self.id, raw_type);
        let may_be_hours_old = lacks_hour && self.short_tags.may_be_hours_old(now.instant, gap);
        if let Some(time) = time.filter(|_| may_be_hours_old && !may_be_filtered(reading)) {
            self.short_tags.handle_doubtful(now, key, time);
        }
        let tag =
            time.map(
                |time| if may_be_hours_old { Tag { time, usable: None } } else { self.tags.judge(now, time) },
            );
        let usable = tag.and_then(|tag| tag.usable);
        if !may_be_filtered(reading) {
            self.proofs.silence.handle_change(now.instant, usable);
            // A backlog is old by right, and a cycle may repeat the tag of its last change.
            let is_backlog = database.is_history(now.instant, self.id, raw_type);
            let happened_after =
                self.proofs.emptied.max(self.interrogated).filter(|_| sent == Sent::OnChange && !is_backlog);
            time.filter(|_| !(lacks_hour && is_backlog))
                .inspect(|&time| self.clock.observe(now, time, lacks_hour, happened_after));
        }
        tag.map(|tag| Tag { usable: usable.filter(|_| !has_overtaken), ..tag })
    }

    /// A counter's tag is that of its freezing, and proves nothing.
    fn handle_counter(
        &mut self,
        now: Now,
        key: u32,
        reading: Reading,
        tag: Option<TimeTag>,
        cause: Cause,
        database: &mut Database,
    ) {
        let is_answer = matches!(cause, Cause(37..=41));
        // In mode D they come as events, behind those of the freezes before a gap.
        let asked = self.routine.counters_asked();
        let asked =
            asked.filter(|_| is_answer || !database.is_history(now.instant, self.id, RawType::Counter));
        if !is_answer || asked.is_none() {
            let time = tag.and_then(|tag| tag.to_utc(&self.settings.timezone, now.wall));
            let is_cyclic = self.settings.counters.is_some() || cause == Cause::CYCLIC;
            let sent = if is_cyclic { Sent::Cyclically } else { Sent::OnChange };
            let tag = time.map(|time| Tag { time, usable: None });
            self.tell(now, SourceEvent::Change { key, reading, tag, sent }, database);
        }
        match asked {
            Some(asked) => self.tell(now, SourceEvent::Snapshot { key, reading, asked }, database),
            None => self.routine.want_counters(now.instant),
        }
    }

    fn note_clock(&mut self, Now { instant: now, wall }: Now, before: ClockState) {
        let (outstation, ahead_ms) = (&self.settings.name, self.clock.ahead_ms);
        match (before, self.clock.verdict) {
            (ClockState::Unknown | ClockState::Good, ClockState::Wrong) => {
                warn!(
                    outstation,
                    ahead_ms,
                    outstation_clock = %Timestamp(wall.0.saturating_add(ahead_ms.unwrap_or(0))),
                    host_clock = %wall,
                    "outstation's clock and this host's disagree, or its changes wait in a queue; arrival times are used. Check both clocks, and its timezone"
                );
                // A queue may have hidden until now that it is ahead.
                if ahead_ms > Some(0) && !self.proofs.trusts_link {
                    self.asking.check_soon(now);
                }
            }
            (ClockState::Wrong, ClockState::Good) => info!(outstation, "outstation's clock is right again"),
            _ => {}
        }
        if self.clock.verdict == ClockState::Wrong {
            self.routine.want_sync(now);
        }
    }
}
