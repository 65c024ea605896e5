//! A database with one station, on a virtual clock. Times are in milliseconds from its start.

use std::sync::LazyLock;
use std::time::Duration;

use super::*;
use crate::host::clock::Now;

pub const MW: Key = 0;
pub const MVAR: Key = 1;
pub const BREAKER: Key = 2;
pub const TAP: Key = 3;
pub const ENERGY: Key = 4;
pub const KEYS: [Key; 5] = [MW, MVAR, BREAKER, TAP, ENERGY];

pub const GOOD: Option<Reason> = None;
pub const LATE: Option<Reason> = Some(Reason::Late);
pub const NOT_READ_AGAIN: Option<Reason> = Some(Reason::NotReadAgain);

pub fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

pub fn at(millis: u64) -> Now {
    static START: LazyLock<Now> = LazyLock::new(Now::virtual_start);
    *START + ms(millis)
}

pub fn usable_tag(millis: u64) -> Option<Tag> {
    Some(Tag { time: at(millis).wall, usable: Some(at(millis).instant) })
}

pub fn station() -> StationSpec {
    StationSpec { name: "plant".into(), fail_after: ms(4_000), ..StationSpec::default() }
}

/// It leaves the number as it is.
pub fn conversion(key: Key) -> Conversion {
    let kind = match key {
        BREAKER => Kind::Single,
        TAP => Kind::Step,
        _ => Kind::Analogue,
    };
    Conversion {
        kind,
        bit: None,
        raw_type: None,
        scale: None,
        count_scale: 1.0,
        offset: 0.0,
        invert: false,
        on_is_open: false,
    }
}

/// Each key has a type of its own.
pub fn reading(key: Key, value: i16) -> Reading {
    Reading::from(match key {
        MW => Raw::Float(value.into()),
        BREAKER => Raw::Single(value == 1),
        TAP => Raw::Step(value.try_into().unwrap()),
        ENERGY => Raw::Counter(value.into()),
        _ => Raw::Scaled(value),
    })
}

pub struct Bench {
    pub now: Now,
    pub database: Database,
    pub station: StationId,
    /// By key.
    pub ids: [PointId; 5],
}

impl Bench {
    pub fn new(spec: StationSpec) -> Self {
        let mut database = Database::default();
        let ids = database.configure(at(0), vec![spec], Duration::ZERO, |definitions| {
            KEYS.map(|key| definitions.read("plant", key, conversion(key)).unwrap())
        });
        Self { now: at(0), station: database.station_id("plant").unwrap(), database, ids }
    }

    /// At 0, the station has caught up, and has reported a change to 1 of each point but the counter.
    pub fn running(spec: StationSpec) -> Self {
        let mut bench = Self::new(spec);
        bench.complete_to(0);
        for key in [MW, MVAR, BREAKER, TAP] {
            bench.change(key, 1).snapshot(key, 1, 0);
        }
        bench.database.forget_changes();
        bench
    }

    pub fn at(&mut self, millis: u64) -> &mut Self {
        assert!(at(millis).instant >= self.now.instant);
        self.now = at(millis);
        self.database.handle_timeout(self.now);
        self
    }

    pub fn event(&mut self, event: SourceEvent) -> &mut Self {
        self.database.handle_event(self.now, self.station, event);
        self
    }

    pub fn change(&mut self, key: Key, value: i16) -> &mut Self {
        self.tagged(key, value, None)
    }

    pub fn tagged(&mut self, key: Key, value: i16, tag: Option<Tag>) -> &mut Self {
        self.event(SourceEvent::Change { key, reading: reading(key, value), tag, sent: Sent::OnChange })
    }

    pub fn cyclic(&mut self, key: Key, value: i16) -> &mut Self {
        self.event(SourceEvent::Change {
            key,
            reading: reading(key, value),
            tag: None,
            sent: Sent::Cyclically,
        })
    }

    pub fn background(&mut self, key: Key, value: i16) -> &mut Self {
        self.event(SourceEvent::Change {
            key,
            reading: reading(key, value),
            tag: None,
            sent: Sent::InBackground,
        })
    }

    pub fn snapshot(&mut self, key: Key, value: i16, asked: u64) -> &mut Self {
        self.event(SourceEvent::Snapshot { key, reading: reading(key, value), asked: at(asked).instant })
    }

    pub fn complete_to(&mut self, millis: u64) -> &mut Self {
        self.event(SourceEvent::CompleteTo { scope: Scope::Station, at: at(millis).instant })
    }

    /// Goes to a time at which the station has nothing waiting.
    pub fn proved_at(&mut self, millis: u64) -> &mut Self {
        self.at(millis).complete_to(millis)
    }

    pub fn gap(&mut self) -> &mut Self {
        self.event(SourceEvent::Gap { key: None })
    }

    pub fn state(&self, key: Key) -> State {
        self.database.state(self.now.instant, self.ids[key as usize])
    }

    pub fn value(&self, key: Key) -> (f64, Option<Reason>) {
        let Value { number, reason, .. } = self.state(key).value;
        (number, reason)
    }

    pub fn as_of(&self, key: Key) -> Option<u64> {
        self.state(key).as_of.map(|as_of| (as_of - at(0).instant).as_millis().try_into().unwrap())
    }

    /// The changes of one point since the last call. Those of the others are forgotten.
    pub fn take_changes(&mut self, key: Key) -> Vec<Change> {
        let is_wanted = |change: &&Change| change.point == self.ids[key as usize];
        let changes = self.database.changes_since(0).iter().filter(is_wanted).copied().collect();
        self.database.forget_changes();
        changes
    }

    /// Those of them that the point took as its value.
    pub fn take_published(&mut self, key: Key) -> Vec<(f64, Option<Reason>)> {
        let current = self.take_changes(key).into_iter().filter(|change| change.is_current);
        current.map(|change| (change.value.number, change.value.reason)).collect()
    }
}
