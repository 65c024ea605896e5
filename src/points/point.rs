//! One point that is read from a station: its evidence, its engineering value, and what was last published of it.

use std::time::Instant;

use super::change::Stream;
use super::event::RawTypes;
use super::freshness::{Arrival, Current, Evidence, Progress};
use super::station::Station;
use super::{
    Cause, Change, Conversion, Flags, Key, Kind, PointId, RawType, Reading, Reason, Sent, StationId, Value,
};
use crate::host::clock::{Now, Timestamp};

/// A point at one moment.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct State {
    pub value: Value,
    /// None for a total, and until the point is read.
    pub reading: Option<Reading>,
    /// The latest moment at which its station is known to have held the value.
    pub as_of: Option<Instant>,
    /// The time that its first report carries, if a change brought the value (F8).
    pub first_time: Option<Timestamp>,
    /// When its quality worsens, unless something is proved meanwhile.
    pub expires: Option<Instant>,
}

impl State {
    pub(super) const NEVER_READ: Self =
        Self { value: Value::NEVER_READ, reading: None, as_of: None, first_time: None, expires: None };

    /// When a Good value stops being so, unless something is proved meanwhile.
    pub fn proved_until(&self) -> Option<Instant> {
        self.expires.filter(|_| self.value.reason.is_none())
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct LastRead {
    pub number: f64,
    pub as_of: Instant,
}

#[derive(Clone, Debug)]
pub(super) struct Point {
    pub station: StationId,
    pub key: Key,
    pub conversion: Conversion,
    pub evidence: Evidence,
    /// The last value that was Good.
    pub last_good: Option<LastRead>,
    /// Those that come at its address. Some stations number each type from 1.
    types: RawTypes,
    /// How many of them it could read.
    readable: u8,
    /// Two that it could read have come in one answer, so the address stands for several points.
    is_shared: bool,
    /// The last reading to be converted, and its value before its age is considered.
    converted: Option<(Reading, Value)>,
    published: Value,
    last_tag: Option<Timestamp>,
}

impl Point {
    pub fn new(now: Instant, station: StationId, key: Key, conversion: Conversion) -> Self {
        let evidence = Evidence::starting_at(now);
        Self {
            station,
            key,
            conversion,
            evidence,
            last_good: None,
            types: RawTypes::default(),
            readable: 0,
            is_shared: false,
            converted: None,
            published: Value::NEVER_READ,
            last_tag: None,
        }
    }

    /// Takes over what `other` knows of the same reading. Its last good value was converted differently (D8).
    pub fn inherit(&mut self, other: &Self) {
        self.evidence = other.evidence.clone();
        self.set_types(other.types);
        self.is_shared = other.is_shared && self.readable > 1;
    }

    /// Notes that `raw_type` has come, and gives whether it is this point's. One that it cannot read counts only while
    /// it has no other, so that it shows as the wrong type.
    #[inline]
    pub fn takes(&mut self, raw_type: RawType) -> bool {
        if !self.types.has(raw_type) {
            self.set_types(self.types.with(raw_type, true));
        }
        self.readable == 0 || self.conversion.reads(raw_type)
    }

    pub fn handle_snapshot(&mut self, now: Instant, reading: Reading, asked: Instant, progress: &Progress) {
        self.is_shared |= self.readable > 1
            && self.evidence.answered_type(asked).is_some_and(|other| other != reading.raw.raw_type());
        self.evidence.handle_snapshot(now, reading, asked, progress);
    }

    /// F5. If another type has come in its place, and never beside it, the station has only been set up differently.
    pub fn handle_left_out(&mut self, raw_type: RawType, asked: Instant, progress: &Progress) {
        if !self.is_shared && self.types.iter().any(|other| other != raw_type && self.conversion.reads(other))
        {
            self.set_types(self.types.with(raw_type, false));
        } else if self.takes(raw_type) {
            self.evidence.handle_left_out(asked, progress);
        }
    }

    fn set_types(&mut self, types: RawTypes) {
        let is_read = |raw_type| types.has(raw_type) && self.conversion.reads(raw_type);
        let readable = types.iter().map(is_read).map(u8::from).sum();
        if readable > 0 {
            self.evidence.retain(is_read);
        }
        // What seemed Good may have been another point's value.
        self.last_good.take_if(|_| readable > 1);
        (self.types, self.readable, self.converted) = (types, readable, None);
    }

    pub fn current(&self, station: &Station) -> Option<Current> {
        self.evidence.current(&station.progress, self.conversion.bit)
    }

    pub fn state(&self, now: Instant, station: &Station) -> State {
        self.current(station).map_or(State::NEVER_READ, |current| {
            self.state_of(now, &current, self.value_of(current.reading), station)
        })
    }

    pub fn is_proved(&self, now: Instant, station: &Station) -> bool {
        self.current(station)
            .is_some_and(|current| self.evidence.judge(now, &current, &station.spec).0.is_none())
    }

    /// A point that interrogations leave out is not its station's fault.
    pub fn is_unproved(&self, now: Instant, station: &Station) -> bool {
        let is_late = |current| match self.evidence.judge(now, &current, &station.spec) {
            (Some(Reason::Late), _) => true,
            (reason, _) => reason == Some(Reason::NotReadAgain) && self.evidence.can_be_asked,
        };
        self.current(station).is_some_and(is_late)
    }

    fn state_of(&self, now: Instant, current: &Current, value: Value, station: &Station) -> State {
        let (reason, expires) = self.evidence.judge(now, current, &station.spec);
        let Current { reading, as_of, first_time, .. } = *current;
        State { value: value.flagged(reason), reading: Some(reading), as_of, first_time, expires }
    }

    /// What is no value at all gives the last good one, Invalid (D5).
    fn value_of(&self, reading: Reading) -> Value {
        if let Some((_, value)) = self.converted.filter(|&(converted, _)| converted == reading) {
            return value;
        }
        let number = match reading.flags.has(Flags::UNKNOWN_POSITION) {
            _ if self.readable > 1 => Err(Reason::MixedTypes),
            true => Err(Reason::TapUnknown),
            false => self.conversion.apply(reading.raw),
        };
        match number {
            Ok(number) => Value::new(number, reading.flags.reason()),
            Err(reason) => Value::new(self.last_good.map_or(0.0, |good| good.number), Some(reason)),
        }
    }

    /// F9: the change reaches the stream, whether or not it becomes the point's value.
    pub fn handle_change(
        &mut self,
        now: Now,
        id: PointId,
        arrival: Arrival,
        station: &mut Station,
        stream: &mut Stream,
    ) {
        let is_state = self.conversion.kind != Kind::Analogue;
        if let Some(tag) = arrival.tag.filter(|_| arrival.sent == Sent::OnChange)
            && self.last_tag.replace(tag.time) > Some(tag.time)
        {
            station.unproved.out_of_order = Some(now.instant);
        }
        let last_proof = self.current(station).and_then(|current| current.as_of);
        let (time, is_running) =
            self.evidence.handle_change(now, arrival, is_state, &station.progress, last_proof);
        let current = self.current(station).filter(|current| is_running && current.is_running);
        let state = current.map(|current| self.publish(now.instant, &current, station));
        station.note_change(now.instant, state.as_ref(), is_state);
        let unproved = || self.value_of(arrival.reading).flagged(Some(Reason::Late));
        // A Good value is never dated from before its limit, though a later proof may bear out an old change.
        let proved =
            state.filter(|state| state.value.reason.is_none() && time < now.wall - station.spec.fail_after);
        let time = proved.and_then(|state| state.as_of).map_or(time, |as_of| now.wall_at(as_of));
        stream.push(Change {
            cause: if arrival.is_history { Cause::History } else { Cause::Live },
            is_current: state.is_some(),
            reading: Some(arrival.reading),
            value: state.map_or_else(unproved, |state| state.value),
            tag: arrival.tag.map(|tag| tag.time),
            time,
            ..restated(now, id, self.conversion.kind, &state.unwrap_or(State::NEVER_READ))
        });
        if state.is_none() {
            self.review(now, id, station, stream);
        }
    }

    /// Puts the point in the stream if its value or quality is no longer what was last published.
    pub fn review(&mut self, now: Now, id: PointId, station: &mut Station, stream: &mut Stream) {
        let before = self.published;
        let state = match self.current(station) {
            Some(current) => self.publish(now.instant, &current, station),
            None => State::NEVER_READ,
        };
        self.published = state.value;
        if state.value != before {
            stream.push(restated(now, id, self.conversion.kind, &state));
        }
    }

    fn publish(&mut self, now: Instant, current: &Current, station: &mut Station) -> State {
        let value = self.value_of(current.reading);
        let state = self.state_of(now, current, value, station);
        (self.converted, self.published) = (Some((current.reading, value)), state.value);
        if let (None, Some(as_of)) = (state.value.reason, current.as_of) {
            self.last_good = Some(LastRead { number: value.number, as_of });
        }
        station.watch(now, &self.evidence, current, &state);
        state
    }
}

/// A failure is stamped when it is detected (N4), and anything else with its `as_of` (F8).
pub(super) fn restated(now: Now, point: PointId, kind: Kind, state: &State) -> Change {
    let has_failed = matches!(state.value.reason, Some(Reason::StationFailed | Reason::Overdue));
    Change {
        number: 0,
        point,
        kind,
        cause: Cause::Restated,
        is_current: true,
        reading: state.reading,
        value: state.value,
        tag: None,
        arrival: now.wall,
        time: state.as_of.filter(|_| !has_failed).map_or(now.wall, |as_of| now.wall_at(as_of)),
        proved_until: state.proved_until(),
    }
}
