//! The demo's points: what each measures, how its outstation sends it, and how it is declared to NESO.

use crate::tools::rehearse::neso::Point;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unit {
    Wind,
    Battery,
}

impl Unit {
    pub fn outstation(self) -> &'static str {
        match self {
            Self::Wind => "wind",
            Self::Battery => "battery",
        }
    }

    pub fn bmu(self) -> &'static str {
        match self {
            Self::Wind => "E_WIND-1",
            Self::Battery => "E_BATT-1",
        }
    }
}

/// How a value goes on the 101 line. An analogue is raw × scale + offset.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Wire {
    Scaled { scale: f64, offset: f64 },
    Float { scale: f64 },
    Single,
    Double,
    Step,
}

/// What the plant's values depend on, in seconds.
#[derive(Clone, Copy, Debug)]
pub struct Moment {
    pub running: f64,
    /// None while the battery's breaker is open.
    pub discharging: Option<f64>,
}

pub struct Signal {
    pub address: u32,
    pub unit: Unit,
    pub data_type: &'static str,
    pub units: &'static str,
    pub range: (f64, f64),
    pub ioa: u32,
    pub wire: Wire,
    pub value: fn(Moment) -> f64,
}

impl Signal {
    pub fn at(address: u32) -> Option<&'static Self> {
        SIGNALS.iter().find(|signal| signal.address == address)
    }

    pub fn is_binary(&self) -> bool {
        matches!(self.wire, Wire::Single | Wire::Double)
    }

    pub fn declared(&self) -> Point {
        let (name, (min, max)) = (format!("{} {}", self.unit.bmu(), self.data_type), self.range);
        match self.wire {
            Wire::Single | Wire::Double => Point::binary(self.address, &name),
            Wire::Step => Point::step(self.address, &name, min, max),
            Wire::Scaled { .. } | Wire::Float { .. } => {
                Point::analogue(self.address, &name, self.units, min, max)
            }
        }
    }

    pub fn show(&self, value: f64) -> String {
        match self.wire {
            Wire::Single | Wire::Double => if value == 0.0 { "open" } else { "closed" }.into(),
            Wire::Step => format!("{value:.0}"),
            Wire::Scaled { .. } | Wire::Float { .. } => format!("{value:.2}"),
        }
    }
}

pub const BATTERY_BREAKER: u32 = 1701;
const BATTERY_MW: f64 = 48.0;
const BATTERY_MWH: f64 = 100.0;

/// The `ofto` address of an item on node 2.
const fn item(number: u32) -> u32 {
    2 + 256 * number
}

fn wind_speed(at: Moment) -> f64 {
    10.2 + 0.6 * (at.running / 40.0).sin() + 0.03 * (at.running * 0.9).sin()
}

fn wind_power(at: Moment) -> f64 {
    90.0 * (wind_speed(at) / 11.5).powi(3)
}

/// The battery ramps up, and then swings between export and import, so that it never runs out.
fn battery_power(at: Moment) -> f64 {
    at.discharging.map_or(0.0, |time| BATTERY_MW * (time / 3.0).tanh() * (time / 600.0).cos())
}

fn battery_charge(at: Moment) -> f64 {
    let exported_mwh = at.discharging.map_or(0.0, |time| BATTERY_MW * (time / 600.0).sin() * 600.0 / 3600.0);
    74.0 - 100.0 * exported_mwh / BATTERY_MWH
}

/// In the order of the table.
#[rustfmt::skip]
pub static SIGNALS: [Signal; 9] = [
    Signal {
        address: 1000, unit: Unit::Wind, data_type: "ACTIVE POWER", units: "MW", range: (-150.0, 150.0),
        ioa: item(6000), wire: Wire::Scaled { scale: 0.005, offset: 0.0 }, value: wind_power,
    },
    Signal {
        address: 1001, unit: Unit::Wind, data_type: "REACTIVE POWER", units: "MVAR", range: (-150.0, 150.0),
        ioa: item(6001), wire: Wire::Scaled { scale: 0.0025, offset: 0.0 }, value: |at| -0.11 * wind_power(at),
    },
    Signal {
        address: 1002, unit: Unit::Wind, data_type: "VOLTAGE", units: "KV", range: (0.0, 500.0),
        ioa: item(6002), wire: Wire::Scaled { scale: 0.0015, offset: 115.0 },
        value: |at| 132.4 + 0.2 * (at.running / 2.0).sin(),
    },
    Signal {
        address: 1003, unit: Unit::Wind, data_type: "WIND SPEED", units: "M/S", range: (0.0, 50.0),
        ioa: item(6003), wire: Wire::Scaled { scale: 0.0025, offset: 0.0 }, value: wind_speed,
    },
    Signal {
        address: 1700, unit: Unit::Wind, data_type: "BREAKER", units: "", range: (0.0, 1.0),
        ioa: item(2000), wire: Wire::Double, value: |_| 1.0,
    },
    Signal {
        address: 1900, unit: Unit::Wind, data_type: "TAP POSITION", units: "TPI", range: (0.0, 16.0),
        ioa: item(3000), wire: Wire::Step, value: |_| 9.0,
    },
    Signal {
        address: 1004, unit: Unit::Battery, data_type: "ACTIVE POWER", units: "MW", range: (-150.0, 150.0),
        ioa: 101, wire: Wire::Float { scale: 0.001 }, value: battery_power,
    },
    Signal {
        address: 1005, unit: Unit::Battery, data_type: "STATE OF CHARGE", units: "%", range: (0.0, 100.0),
        ioa: 102, wire: Wire::Float { scale: 1.0 }, value: battery_charge,
    },
    Signal {
        address: BATTERY_BREAKER, unit: Unit::Battery, data_type: "BREAKER", units: "", range: (0.0, 1.0),
        ioa: 1, wire: Wire::Single, value: |at| f64::from(at.discharging.is_some()),
    },
];
