//! A database with one station, and a view with one outbox, on a virtual clock.

use std::time::Duration;

use super::hub::Hub;
use super::{Outbox, OutboxId, OutboxSpec, Report, View};
use crate::host::clock::Now;
use crate::points::{
    Database, Flags, Kind, Range, Raw, Reading, Scope, Sent, SharedDatabase, SourceEvent, StationId,
    StationSpec,
};
use crate::site::{Origin, PointSpec, Source};

pub const STATION: &str = "plant";

/// A point read from the same address of `STATION`. An analogue is -150 to 150 at 0.0075; a step is 0 to 16.
pub fn point(address: u32, kind: Kind) -> PointSpec {
    let range = match kind {
        Kind::Analogue => Range::new(-150.0, 150.0, 0.0075).unwrap(),
        Kind::Step => Range::new(0.0, 16.0, 1.0).unwrap(),
        Kind::Single | Kind::Double => Range::BINARY,
    };
    let source = Source {
        station: STATION.into(),
        address,
        bit: None,
        raw_type: None,
        scale: None,
        offset: 0.0,
        invert: false,
        neso_conventions: false,
    };
    PointSpec {
        name: format!("POINT {address}"),
        address: Some(address),
        kind,
        range,
        origin: Origin::Source(source),
    }
}

/// What a site asks of the database and the view.
pub struct Plan {
    pub stations: Vec<StationSpec>,
    pub lists: Vec<Vec<PointSpec>>,
    pub outboxes: Vec<OutboxSpec>,
}

pub fn plan(points: Vec<PointSpec>) -> Plan {
    Plan {
        stations: vec![StationSpec {
            name: STATION.into(),
            fail_after: Duration::from_secs(4),
            ..StationSpec::default()
        }],
        lists: vec![points],
        outboxes: vec![OutboxSpec { name: "uplink".into(), list: 0 }],
    }
}

impl Plan {
    fn apply(self, now: Now, database: &mut Database, view: &mut View) {
        view.configure(now, database, self.stations, Duration::from_hours(1), self.lists, self.outboxes);
    }
}

/// What a station with nothing waiting says of a change that happens `now`.
pub fn proved_change(now: Now, key: u32, reading: Reading) -> [SourceEvent; 2] {
    [
        SourceEvent::CompleteTo { scope: Scope::Station, at: now.instant },
        SourceEvent::Change { key, reading, tag: None, sent: Sent::OnChange },
    ]
}

/// The same as `Rig::read`, for a rig that has become a hub.
pub fn read_into(hub: &Hub, now: Now, address: u32, raw: Raw) {
    hub.with(now, |database, _| {
        let station = database.station_id(STATION).unwrap();
        for event in proved_change(now, address, raw.into()) {
            database.handle_event(now, station, event);
        }
    });
}

pub struct Rig {
    pub now: Now,
    pub database: Database,
    pub view: View,
    pub station: StationId,
    pub outbox_id: OutboxId,
    /// Whether the station proves, as time passes, that it has nothing waiting.
    pub alive: bool,
}

impl Rig {
    /// The station has yet to be asked.
    pub fn starting(plan: Plan) -> Self {
        let now = Now::virtual_start();
        let (mut database, mut view) = (Database::default(), View::new(now));
        plan.apply(now, &mut database, &mut view);
        let (station, outbox_id) = (database.station_id(STATION).unwrap(), view.outbox_id("uplink").unwrap());
        Self { now, database, view, station, outbox_id, alive: true }
    }

    /// The view is ready, and nothing has been read.
    pub fn new(points: Vec<PointSpec>) -> Self {
        let mut rig = Self::starting(plan(points));
        rig.event(SourceEvent::Asked { can_help: true });
        rig
    }

    pub fn into_hub(self) -> Hub {
        Hub::new(SharedDatabase::new(self.database), self.view)
    }

    pub fn configure(&mut self, plan: Plan) {
        plan.apply(self.now, &mut self.database, &mut self.view);
    }

    pub fn event(&mut self, event: SourceEvent) {
        self.database.handle_event(self.now, self.station, event);
        self.handle_timeout();
    }

    fn handle_timeout(&mut self) {
        self.view.handle_timeout(self.now, &mut self.database);
        self.database.forget_changes();
    }

    /// Every change from before `delay` ago has been delivered.
    pub fn prove(&mut self, delay: Duration) {
        self.event(SourceEvent::CompleteTo { scope: Scope::Station, at: (self.now - delay).instant });
    }

    /// A change that happens now, with the proof of that.
    pub fn read(&mut self, address: u32, raw: Raw) {
        self.read_flagged(address, raw, Flags::NONE);
    }

    pub fn read_flagged(&mut self, address: u32, raw: Raw, flags: Flags) {
        for event in proved_change(self.now, address, Reading { raw, flags }) {
            self.event(event);
        }
    }

    /// Passes time in steps of 100 ms at most, with a proof after each while `alive`.
    pub fn advance(&mut self, mut duration: Duration) {
        while !duration.is_zero() {
            let step = duration.min(Duration::from_millis(100));
            duration -= step;
            self.now += step;
            self.handle_timeout();
            if self.alive {
                self.prove(Duration::ZERO);
            }
        }
    }

    pub fn outbox(&mut self) -> Outbox<'_> {
        self.view.outbox(self.now, &mut self.database, self.outbox_id)
    }

    /// Everything that waits.
    pub fn drain(&mut self) -> Vec<Report> {
        let mut outbox = self.outbox();
        std::iter::from_fn(|| outbox.pop()).collect()
    }
}
