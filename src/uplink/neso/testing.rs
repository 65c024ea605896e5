//! A meter with one station and one outbox, on a virtual clock.

use std::time::Duration;

use super::*;
use crate::host::clock::Now;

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

pub fn plan(points: Vec<PointSpec>) -> Plan {
    Plan {
        stations: vec![StationSpec {
            name: STATION.into(),
            fail_after: Duration::from_secs(4),
            ..StationSpec::default()
        }],
        lists: vec![points],
        outboxes: vec![OutboxSpec { name: "uplink".into(), list: 0 }],
        restored_value_max_age: Duration::from_hours(1),
    }
}

pub struct Rig {
    pub now: Now,
    pub meter: Meter,
    pub station: StationId,
    pub outbox_id: OutboxId,
    /// Whether the station confirms as time passes.
    pub alive: bool,
}

impl Rig {
    /// The meter is ready, and nothing has been read.
    pub fn new(points: Vec<PointSpec>) -> Self {
        let now = Now::virtual_start();
        let mut meter = Meter::new(now);
        meter.configure(now, plan(points));
        let (station, outbox_id) = (meter.station_id(STATION).unwrap(), meter.outbox_id("uplink").unwrap());
        meter.handle_input(now, station, Input::Interrogated);
        Self { now, meter, station, outbox_id, alive: true }
    }

    pub fn input(&mut self, input: Input) {
        self.meter.handle_input(self.now, self.station, input);
    }

    /// A good reading, made now.
    pub fn read(&mut self, address: u32, raw: Raw) {
        self.input(Input::Reading(Reading { address, raw, flaw: None, time: self.now.wall }));
    }

    /// Passes time in steps of 100 ms at most, with a confirmation after each while `alive`.
    pub fn advance(&mut self, mut duration: Duration) {
        while !duration.is_zero() {
            let step = duration.min(Duration::from_millis(100));
            duration -= step;
            self.now += step;
            self.meter.handle_timeout(self.now);
            if self.alive {
                self.input(Input::Confirmed(Confirmation::default()));
            }
        }
    }

    pub fn outbox(&mut self) -> Outbox<'_> {
        self.meter.outbox(self.now, self.outbox_id)
    }

    /// Everything that waits.
    pub fn drain(&mut self) -> Vec<Report> {
        let mut outbox = self.outbox();
        std::iter::from_fn(|| outbox.pop()).collect()
    }
}
