//! One common address: which of its data is a present value, and with what time (D1 to D3).

use std::time::{Duration, Instant};

use tracing::{info, warn};

use super::interrogation::{Interrogation, Since};
use super::reading::interpret;
use super::station_clock::{StationClock, Verdict, is_in_time};
use crate::clock::{Now, Timestamp, millis};
use crate::iec60870::asdu::{
    Asdu, AsduBytes, AsduWriter, Cause, Element, Header, Object, STATION_INTERROGATION, TypeId,
};
use crate::metering::{Input, LATE_AFTER_MS, Reading, StationId};
use crate::site::Outstation;

/// Some stations have "no data" for a moment after a reset, before they find their backlog.
const BACKLOG_SHOWS_WITHIN: Duration = Duration::from_secs(1);
/// A station that sends its events grouped by type has caught up only when none has been late for this long.
const CAUGHT_UP_AFTER: Duration = Duration::from_secs(1);

/// Takes what a station has to tell metering.
pub trait Sink: FnMut(StationId, Input) {}
impl<T: FnMut(StationId, Input)> Sink for T {}

#[derive(Debug)]
pub(super) struct Station {
    pub settings: Outstation,
    id: StationId,
    /// When it fails unless it confirms. None while it has failed.
    fails_at: Option<Instant>,
    /// Whether it has confirmed since it last failed.
    confirmed: bool,
    link_came_back: Instant,
    /// Its backlog has drained since the link came back.
    drained: bool,
    /// Its last word was that it has nothing more.
    idle: bool,
    /// While it is behind, when the last late event came.
    last_late: Option<Instant>,
    interrogated: bool,
    interrogation: Interrogation,
    clock: StationClock,
}

impl Station {
    pub fn new(now: Instant, id: StationId, settings: Outstation) -> Self {
        Self {
            id,
            fails_at: Some(now + settings.fail_after),
            confirmed: false,
            link_came_back: now,
            drained: false,
            idle: false,
            last_late: None,
            interrogated: false,
            interrogation: Interrogation::new(now, settings.interrogate_every),
            clock: StationClock::default(),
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
        let outstation = &self.settings.name;
        if std::mem::take(&mut self.confirmed) {
            warn!(outstation, silent_for = ?self.settings.fail_after, "outstation failed; its points are Invalid");
        } else {
            warn!(
                outstation,
                "outstation gives no data; check the cable, baud, parity, link_address and field widths"
            );
        }
        sink(self.id, Input::Failed);
        true
    }

    pub fn handle_link_up(&mut self, now: Instant, sink: &mut impl Sink) {
        self.fails_at.get_or_insert(now + self.settings.fail_after);
        self.interrogation.handle_link_up(now);
        self.start_afresh(now, sink);
    }

    fn start_afresh(&mut self, now: Instant, sink: &mut impl Sink) {
        (self.link_came_back, self.drained, self.idle, self.interrogated) = (now, false, false, false);
        self.clock.interrupt();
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
        if !std::mem::replace(&mut self.confirmed, true) {
            info!(outstation = self.settings.name, "outstation is answering");
        }
        self.fails_at = Some(now + self.settings.fail_after);
        sink(self.id, Input::Confirmed);
    }

    /// The station has no events waiting.
    pub fn handle_idle(&mut self, now: Instant, sink: &mut impl Sink) {
        self.drained |= self.interrogated || now - self.link_came_back >= BACKLOG_SHOWS_WITHIN;
        self.idle = self.drained;
        self.interrogation.handle_idle();
        if self.last_late.take().is_some() {
            sink(self.id, Input::Behind(false));
        }
    }

    /// The next command for the station, if one is due.
    pub fn poll_command(&mut self, now: Now, sink: &mut impl Sink) -> Option<AsduBytes> {
        if self.interrogation.has_stalled(now.instant, self.idle) {
            warn!(
                outstation = self.settings.name,
                "interrogation was not terminated, and will be retried; check common_address and the field widths"
            );
            self.end_interrogation(now.instant, false, sink);
        }
        if !self.interrogation.start_if_due(now.instant) {
            return None;
        }
        let header = Header::new(TypeId::INTERROGATION, Cause::ACTIVATION, self.settings.common_address);
        let object = Object::system(Element::Interrogation { qualifier: STATION_INTERROGATION });
        AsduWriter::single(header, self.settings.widths, &object).ok()
    }

    fn end_interrogation(&mut self, now: Instant, terminated: bool, sink: &mut impl Sink) {
        self.interrogation.end(now, terminated);
        self.interrogated |= terminated;
        sink(self.id, Input::Interrogated);
    }

    pub fn handle_asdu(&mut self, now: Now, asdu: &Asdu<'_>, sink: &mut impl Sink) {
        let Header { type_id, cause, negative, test, .. } = asdu.header;
        let outstation = &self.settings.name;
        match (type_id, cause) {
            _ if test => {}
            (TypeId::END_OF_INITIALISATION, _) => {
                info!(outstation, "outstation reports the end of its initialisation");
                self.clock = StationClock::default();
                self.start_afresh(now.instant, sink);
            }
            (TypeId::INTERROGATION, _) if negative || cause.0 >= Cause::UNKNOWN_TYPE.0 => {
                warn!(
                    outstation,
                    cause = cause.0,
                    "interrogation was refused, and will be retried; check common_address and the field widths"
                );
                self.end_interrogation(now.instant, false, sink);
            }
            (TypeId::INTERROGATION, Cause::CONFIRMATION) => {
                self.interrogation.handle_confirmation(now.instant)
            }
            (TypeId::INTERROGATION, Cause::TERMINATION) => self.end_interrogation(now.instant, true, sink),
            _ if negative || type_id.0 >= TypeId::END_OF_INITIALISATION.0 => {}
            (_, Cause(20..=36)) => self.handle_answer(now, asdu, sink),
            (_, Cause::SPONTANEOUS | Cause::REMOTE_COMMAND | Cause::LOCAL_COMMAND) => {
                self.interrogation.handle_event_asdu();
                self.handle_data(now, asdu, true, sink);
            }
            (_, Cause::CYCLIC | Cause::BACKGROUND | Cause::REQUESTED | Cause(37..=41)) => {
                self.handle_data(now, asdu, false, sink);
            }
            _ => {}
        }
    }

    /// A tag in an interrogated value is that of its last change, so the value carries its arrival.
    fn handle_answer(&mut self, now: Now, asdu: &Asdu<'_>, sink: &mut impl Sink) {
        self.idle = false;
        if !self.interrogation.handle_answer(now.instant) {
            return;
        }
        for object in asdu.objects() {
            let since = self.interrogation.event_since_request(object.address);
            if since != Some(Since::Applied) {
                self.publish(&object, now.wall, sink);
            }
            if since == Some(Since::Dropped) {
                sink(self.id, Input::Doubt(object.address));
            }
        }
    }

    /// Events, or else cyclic data.
    fn handle_data(&mut self, now: Now, asdu: &Asdu<'_>, are_events: bool, sink: &mut impl Sink) {
        let fresh = std::mem::take(&mut self.idle);
        let tag_of = |object: &Object, zone| object.time.map(|tag| tag.to_utc(zone, now.wall));
        let freshest = asdu.objects().filter_map(|object| tag_of(&object, &self.settings.timezone)).max();
        self.judge_clock(now, freshest, fresh);
        let since_link_came_back = millis(now.instant - self.link_came_back);
        for object in asdu.objects() {
            let tag = object.time.and_then(|tag| tag.to_utc(&self.settings.timezone, now.wall));
            let tag = tag.filter(|&tag| match self.clock.verdict {
                Verdict::Good => true,
                Verdict::Unknown => !are_events && is_in_time(now.wall.millis_since(tag)),
                Verdict::Wrong => false,
            });
            let lag = tag.map(|tag| now.wall.millis_since(tag));
            if lag.map_or(are_events && !self.drained, |lag| lag > since_link_came_back) {
                // It is probably history. In case it was not, the point must be read again.
                sink(self.id, Input::Doubt(object.address));
                self.interrogation.want(now.instant);
                self.interrogation.remember(now.instant, object.address, Duration::ZERO, Since::Dropped);
                continue;
            }
            if let Some(lag) = lag {
                self.follow_lateness(now.instant, lag, sink);
            }
            let age = lag.map_or(0, |lag| u64::try_from(lag - self.clock.lag_ms.max(0)).unwrap_or(0));
            self.interrogation.remember(
                now.instant,
                object.address,
                Duration::from_millis(age),
                Since::Applied,
            );
            self.publish(&object, tag.unwrap_or(now.wall), sink);
        }
    }

    /// `freshest` is None without tags, and `Some(None)` if all are invalid.
    fn judge_clock(&mut self, now: Now, freshest: Option<Option<Timestamp>>, fresh: bool) {
        let (outstation, before) = (&self.settings.name, self.clock.verdict);
        match freshest {
            None => return,
            Some(None) => {
                return warn!(outstation, "outstation's time tags are invalid; arrival times are used");
            }
            Some(Some(tag)) => self.clock.observe(now.instant, now.wall.millis_since(tag), fresh),
        }
        self.drained |= self.clock.keeps_up(now.instant);
        match (before, self.clock.verdict) {
            (Verdict::Unknown | Verdict::Good, Verdict::Wrong) => {
                let ahead_ms = -self.clock.lag_ms;
                warn!(
                    outstation,
                    ahead_ms,
                    "outstation's clock is wrong; arrival times are used. Check its clock and timezone"
                );
                // The old tags could instead have been history, which an interrogation puts right.
                self.interrogation.want(now.instant);
            }
            (Verdict::Wrong, Verdict::Good) => info!(outstation, "outstation's clock is right again"),
            _ => {}
        }
    }

    fn follow_lateness(&mut self, now: Instant, lag_ms: i64, sink: &mut impl Sink) {
        if lag_ms > LATE_AFTER_MS {
            if self.last_late.replace(now).is_none() {
                warn!(outstation = self.settings.name, lag_ms, "outstation is behind with its events");
                sink(self.id, Input::Behind(true));
            }
        } else if self.last_late.take_if(|late| now - *late >= CAUGHT_UP_AFTER).is_some() {
            sink(self.id, Input::Behind(false));
        }
    }

    fn publish(&self, object: &Object, time: Timestamp, sink: &mut impl Sink) {
        if let Some((raw, flaw)) = interpret(object.element, self.settings.zero_tap_is_unknown) {
            sink(self.id, Input::Reading(Reading { address: object.address, raw, flaw, time }));
        }
    }
}
