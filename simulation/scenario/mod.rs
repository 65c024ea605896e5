//! The site that a seed picks, in the oracle's own terms and as the files that the bridge reads.

use std::fmt::Write;

use fastrand::Rng;
use opmeter::site::{self, Site};
use opmeter::tools::simulate::outstation::{Class, Reporting};

pub const PASSWORD: &str = "a-password-for-the-simulation-that-is-long-enough-for-NESO";
pub const TOTAL: u32 = 1000;
pub const LIMIT_MW: f64 = 150.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    Polled,
    /// On the line of the first station.
    SharedLine,
    Balanced,
    Iec104,
}

#[derive(Clone, Debug)]
pub struct Station {
    pub reach: Reach,
    pub has_backup: bool,
    pub profile: &'static str,
    pub poll_ms: u64,
    /// Octets in the time tag of each event: 0, 3 or 7.
    pub tag: usize,
    pub interrogation_overtakes: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Scaled,
    Normalised,
    Float,
    Single,
    Double,
    Step,
}

#[derive(Clone, Debug)]
pub struct Signal {
    pub station: usize,
    /// The same in the outstation and towards NESO.
    pub address: u32,
    pub shape: Shape,
    pub reporting: Reporting,
    /// In each of the two versions of the site that reloads change between.
    pub scales: [f64; 2],
    pub offset: f64,
    pub invert: bool,
    /// The longest time between changes.
    pub steady_ms: u64,
}

impl Signal {
    pub fn is_analogue(&self) -> bool {
        self.address < 1700
    }

    /// What NESO should make of a raw value. For a binary that is 1 for ON, and the result is 1 for closed.
    pub fn value(&self, raw: i16, version: usize) -> f64 {
        match self.shape {
            Shape::Single | Shape::Double => f64::from((raw == 1) != self.invert),
            Shape::Step => raw.into(),
            _ => (f64::from(raw) * self.scales[version] + self.offset) * if self.invert { -1.0 } else { 1.0 },
        }
    }
}

#[derive(Clone, Debug)]
pub struct Scenario {
    pub stations: Vec<Station>,
    pub signals: Vec<Signal>,
    pub baud: u32,
    mqtt: (&'static str, &'static str),
    /// Few enough faults on the uplinks that the stability test may pass.
    pub steady_uplinks: bool,
}

pub fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

impl Scenario {
    pub fn new(random: &mut Rng) -> Self {
        let mut stations: Vec<Station> = Vec::new();
        for _ in 0..random.usize(1..=3) {
            let shares = stations.first().filter(|first| first.reach == Reach::Polled && random.bool());
            let reach = pick(random, &[Reach::Polled, Reach::Polled, Reach::Balanced, Reach::Iec104]);
            let profile = pick(random, &["ofto", "enel", "endesa", "eskom"]);
            stations.push(Station {
                reach: if shares.is_some() { Reach::SharedLine } else { reach },
                has_backup: random.u8(..4) == 0,
                profile: shares.map_or(profile, |first| first.profile),
                poll_ms: pick(random, &[100, 300, 500, 500]),
                tag: pick(random, &[0, 3, 7, 7]),
                interrogation_overtakes: random.bool(),
            });
        }
        let mut signals = Vec::new();
        for (station, n) in (0..stations.len()).zip(0..) {
            let analogue = pick(random, &[Shape::Scaled, Shape::Normalised, Shape::Float]);
            let binary = pick(random, &[Shape::Single, Shape::Double]);
            let [one, two] = [Class::One, Class::Two].map(Reporting::Event);
            for (address, shape, reporting, steady_ms) in [
                (
                    TOTAL + 1 + n,
                    analogue,
                    pick(random, &[one, two, Reporting::Latest, Reporting::Cyclic]),
                    pick(random, &[1_000, 5_000, 40_000]),
                ),
                (1700 + n, binary, one, 60_000),
                (1900 + n, Shape::Step, one, 300_000),
            ] {
                let (scale, is_analogue) = (pick(random, &[0.001, 0.0025, 0.004]), address < 1700);
                let offset = if is_analogue { pick(random, &[0.0, 0.0, 5.0]) } else { 0.0 };
                let invert = shape != Shape::Step && random.bool();
                signals.push(Signal {
                    station,
                    address,
                    shape,
                    reporting,
                    scales: [scale, scale / 2.0],
                    offset,
                    invert,
                    steady_ms,
                });
            }
        }
        let mqtt = (pick(random, &["json", "proto3"]), pick(random, &["3.1.1", "5.0"]));
        Self {
            stations,
            signals,
            baud: pick(random, &[9600, 19_200, 115_200]),
            mqtt,
            steady_uplinks: random.u8(..3) == 0,
        }
    }

    pub fn site(&self, version: usize) -> Site {
        let folder = tempfile::tempdir().unwrap();
        let write = |name, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
        write("opmeter.toml", &self.toml(version));
        write("points.csv", &self.csv(version));
        write("password", PASSWORD);
        let loaded = site::load(&folder.path().join("opmeter.toml"), &[]);
        loaded.site.unwrap_or_else(|| panic!("{:#?}", loaded.findings))
    }

    /// No address here is ever connected to.
    fn toml(&self, version: usize) -> String {
        let (encoding, mqtt_version) = self.mqtt;
        let mut toml = format!(
            "[uplink.mqtt]\nprotocol = 'mqtt'\npoints = 'points.csv'\nhost = 'localhost'\npassword_file = 'password'\n\
             encoding = '{encoding}'\nversion = '{mqtt_version}'\n\
             [uplink.iec104]\nprotocol = 'iec104'\npoints = 'points.csv'\nlisten = '127.0.0.1:0'\nallow = ['127.0.0.1']\n"
        );
        for (n, station) in self.stations.iter().enumerate() {
            let Station { reach, profile, poll_ms, .. } = station;
            let line = if *reach == Reach::SharedLine { 1 } else { n + 1 };
            writeln!(
                toml,
                "[outstation.s{n}]\nprofile = '{profile}'\ntcp = 'localhost:{line}'\ncommon_address = {}",
                n + 1
            )
            .unwrap();
            if station.has_backup {
                writeln!(toml, "backup_tcp = 'localhost:{}'", n + 101).unwrap();
            }
            if *reach == Reach::Iec104 {
                toml += "protocol = 'iec104'\n";
            } else {
                let (baud, balanced) = (self.baud, *reach == Reach::Balanced);
                writeln!(toml, "protocol = 'iec101'\nlink_address = {}\nbaud = {baud}\nbalanced = {balanced}\npoll_interval = '{poll_ms}ms'", n + 1).unwrap();
            }
            // A reload retunes the last station, and must leave the others alone.
            if version == 1 && n + 1 == self.stations.len() {
                toml += "interrogate_every = '10m'\n";
            }
        }
        toml
    }

    fn csv(&self, version: usize) -> String {
        let mut binaries = "Client ID,rtu5\nBinary Inputs\nAddress,Name,BMU ID,Source,Invert\n".to_owned();
        let mut analogues = format!(
            "Analogue Inputs\nAddress,Name,BMU ID,Display Min,Display Max,Display Scale,Units,Source,Invert,Source Scale,Source Offset\n\
             {TOTAL},U ACTIVE POWER,U,-150,150,0.0075,MW,total,,,\n"
        );
        for Signal { station: n, address, shape, scales, offset, invert, .. } in &self.signals {
            let (source, scale) =
                (format!("s{n}:{address},{}", if *invert { "Yes" } else { "No" }), scales[version]);
            match shape {
                Shape::Single | Shape::Double => writeln!(binaries, "{address},U S{n} BREAKER,U,{source}"),
                Shape::Step => writeln!(analogues, "{address},U S{n} TAP POSITION,U,0,16,1,TPI,{source},,"),
                _ => writeln!(
                    analogues,
                    "{address},U S{n} ACTIVE POWER,U,-150,150,0.0075,MW,{source},{scale},{offset}"
                ),
            }
            .unwrap();
        }
        binaries + &analogues
    }
}
