//! One row of NESO's list: a point of the database under an address and a range, and its sample.

use std::time::{Duration, Instant};

use crate::host::clock::{Now, Timestamp, millis};
use crate::points::{Change, Database, Kind, PointId, Quality, Range, Reason, State, Value};

/// A Good analogue must arrive within 5 s of its time (N1). A first report that is older than this carries its
/// `as_of` instead, as a repeat does.
const OLDEST_FIRST_REPORT: Duration = Duration::from_secs(4);

/// What every uplink sends until the next second, or for a binary or step until the next change.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sample {
    pub value: Value,
    /// None for a repeat of an Invalid value, which is stamped when sent (D4).
    pub time: Option<Timestamp>,
    /// When the proof of a Good value runs out.
    pub proved_until: Option<Instant>,
}

impl Sample {
    pub fn has_expired(&self, now: Instant) -> bool {
        self.proved_until.is_some_and(|until| until <= now)
    }
}

#[derive(Debug)]
pub(super) struct Row {
    pub name: String,
    /// None for a sub-unit that is never sent.
    pub address: Option<u32>,
    pub kind: Kind,
    pub range: Range,
    pub point: PointId,
    pub sample: Sample,
    /// The time of the last change to have had its first report.
    pub reported: Option<Timestamp>,
    /// Why it was not Good when the log last spoke of it.
    pub logged: Option<Reason>,
}

impl Row {
    pub fn new(name: String, address: Option<u32>, kind: Kind, range: Range, point: PointId) -> Self {
        let sample = Sample { value: Value::NEVER_READ.within(range), time: None, proved_until: None };
        Self { name, address, kind, range, point, sample, reported: None, logged: Some(Reason::NeverRead) }
    }

    /// The point's present value, as a repeat (F8).
    pub fn repeat(&self, now: Now, database: &Database) -> Sample {
        self.repeat_of(now, &database.state(now.instant, self.point))
    }

    fn repeat_of(&self, now: Now, state: &State) -> Sample {
        let value = state.value.within(self.range);
        let time =
            state.as_of.filter(|_| value.quality() != Quality::Invalid).map(|as_of| now.wall_at(as_of));
        Sample { value, time, proved_until: state.proved_until() }
    }

    /// True if it must be sent: always for an analogue (N1), and on a change of value or quality for the rest (N2).
    pub fn take_sample(&mut self, now: Now, database: &Database) -> bool {
        let state = database.state(now.instant, self.point);
        let repeat = self.repeat_of(now, &state);
        let is_news = state.first_time.is_some() && state.first_time != self.reported;
        self.reported = state.first_time.or(self.reported);
        let is_recent =
            |time: &Timestamp| (0..=millis(OLDEST_FIRST_REPORT)).contains(&now.wall.millis_since(*time));
        let first_time =
            state.first_time.filter(|time| is_news && is_recent(time) && keeps_its_time(repeat.value));
        self.replace_sample(Sample { time: first_time.or(repeat.time), ..repeat })
    }

    /// True if it must be sent.
    pub fn take_change(&mut self, change: &Change) -> bool {
        let value = change.value.within(self.range);
        self.replace_sample(Sample {
            value,
            time: keeps_its_time(value).then_some(change.time),
            proved_until: change.proved_until,
        })
    }

    fn replace_sample(&mut self, new: Sample) -> bool {
        let gist = |value: Value| (value.number, value.quality());
        let is_due = self.kind == Kind::Analogue || gist(new.value) != gist(self.sample.value);
        self.sample = if is_due { new } else { Sample { value: new.value, ..self.sample } };
        is_due
    }
}

/// A value that becomes Invalid is stamped when it is sent (N3), but a failure when it was detected (N4, N10).
fn keeps_its_time(value: Value) -> bool {
    use Reason::{AllMembersFailed, MemberWithoutValue, Overdue, StationFailed};
    value.quality() != Quality::Invalid
        || matches!(value.reason, Some(StationFailed | Overdue | AllMembersFailed | MemberWithoutValue))
}
