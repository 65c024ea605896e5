//! A scenario as the files that the bridge reads.

use std::fmt::Write;

use opmeter::site::{self, Site};

use super::{Link, PASSWORD, Scenario, Shape, Shares, Signal, Station, TOTAL};

impl Scenario {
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
            let Station { link, shares, profile, .. } = *station;
            let line = if shares == Shares::Nothing { n + 1 } else { 1 };
            let link_address = if shares == Shares::Link { 1 } else { n + 1 };
            writeln!(toml, "[outstation.s{n}]\nprofile = '{profile}'\ntcp = 'localhost:{line}'").unwrap();
            writeln!(toml, "common_address = {}", n + 1).unwrap();
            if station.has_backup {
                writeln!(toml, "backup_tcp = 'localhost:{}'", link_address + 100).unwrap();
            }
            if link == Link::Iec104 {
                toml += "protocol = 'iec104'\n";
            } else {
                writeln!(toml, "protocol = 'iec101'\nlink_address = {link_address}").unwrap();
                writeln!(toml, "baud = {}\nbalanced = {}", self.baud, link == Link::Balanced).unwrap();
                if let Some(poll_ms) = station.poll_ms {
                    writeln!(toml, "poll_interval = '{poll_ms}ms'").unwrap();
                }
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
        for Signal { station: n, address, shape, scales, offset, invert, is_sub_unit, .. } in &self.signals {
            let (source, scale) =
                (format!("s{n}:{address},{}", if *invert { "Yes" } else { "No" }), scales[version]);
            // The total takes in the analogues of its own unit.
            let unit = if *is_sub_unit { "U" } else { "V" };
            match shape {
                Shape::Single | Shape::Double => writeln!(binaries, "{address},U S{address} BREAKER,U,{source}"),
                Shape::Step => writeln!(analogues, "{address},U S{address} TAP POSITION,U,0,16,1,TPI,{source},,"),
                _ => writeln!(
                    analogues,
                    "{address},{unit} S{address} ACTIVE POWER,{unit},-150,150,0.0075,MW,{source},{scale},{offset}"
                ),
            }
            .unwrap();
        }
        binaries + &analogues
    }
}
