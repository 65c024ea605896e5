//! Loading a site from strings, for tests.

use std::fs;

use tempfile::TempDir;

use super::{Loaded, Site};

/// The content of the file `password`, which is beside every site here.
pub const PASSWORD: &str = "0123456789-abcdefghijklmnopqrstuvwxyz-ABCDEFGHIJKLMNOPQRSTUVWXYZ";

/// Two outstations, and an uplink of each kind.
pub const EXAMPLE_TOML: &str = r#"state_dir = "state"
[http]
listen = "127.0.0.1:9404"
[outstation.north]
protocol = "iec101"
serial = "/dev/ttyUSB0"
link_address = 1
common_address = 1
[outstation.south]
protocol = "iec101"
tcp = "127.0.0.1:4001"
profile = "eskom"
link_address = 7
common_address = 7
[uplink.neso]
protocol = "mqtt"
points = "points.csv"
host = "localhost"
password_file = "password"
[uplink.vpn]
protocol = "iec104"
points = "points.csv"
listen = "127.0.0.1:2404"
allow = ["127.0.0.1/32"]
"#;

/// Goes with `EXAMPLE_TOML`, and has no findings.
pub const EXAMPLE_CSV: &str = "\
MP Config Version,3
MP Company Name,Example Flex Ltd
Client ID,rtu5

Binary Inputs
Address,Name,BMU ID,Normally Open,Source,Invert
1700,AG-BFLX01 NORTH BREAKER,AG-BFLX01,No,north:2/2000,
1701,AG-BFLX01 SOUTH BREAKER,AG-BFLX01,No,south:1,Yes

Analogue Inputs
Address,Name,BMU ID,Display Min,Display Max,Display Scale,Units,Routine Datalogging Interval (s),Source,Source Scale,Source Offset,Invert
1000,AG-BFLX01 ACTIVE POWER,AG-BFLX01,-150,150,0.0075,MW,1,total,,,
1001,AG-BFLX01 NORTH ACTIVE POWER,AG-BFLX01,-150,150,0.0075,MW,1,north:2/6000,0.0025,,
1002,AG-BFLX01 SOUTH ACTIVE POWER,AG-BFLX01,-150,150,0.0075,MW,1,south:20001,0.001,,Yes
1003,AG-BFLX01 NORTH VOLTAGE,AG-BFLX01,0,500,0.025,KV,1,north:2/6001,0.005,340,
1900,AG-BFLX01 NORTH TAP POSITION,AG-BFLX01,0,16,1,TPI,0,north:2/3000,,,
";

/// A temporary folder with `opmeter.toml`, `points.csv` and `password`.
pub struct Folder {
    pub dir: TempDir,
    environment: Vec<(String, String)>,
}

impl Folder {
    pub fn new(toml: impl AsRef<[u8]>, csv: impl AsRef<[u8]>) -> Self {
        let folder = Self { dir: TempDir::new().unwrap(), environment: Vec::new() };
        folder.file("opmeter.toml", toml).file("points.csv", csv).file("password", PASSWORD)
    }

    pub fn example() -> Self {
        Self::new(EXAMPLE_TOML, EXAMPLE_CSV)
    }

    pub fn file(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        fs::write(self.dir.path().join(name), content).unwrap();
        self
    }

    pub fn variable(mut self, name: &str, value: &str) -> Self {
        self.environment.push((name.to_owned(), value.to_owned()));
        self
    }

    pub fn load(&self) -> Loaded {
        super::load(&self.dir.path().join("opmeter.toml"), &self.environment)
    }

    /// Panics with the findings if any is an error.
    pub fn site(&self) -> Site {
        self.load().site.unwrap_or_else(|| panic!("{:#?}", self.findings()))
    }

    /// Each as `Error points.csv:3: ...`, without the folder's path.
    pub fn findings(&self) -> Vec<String> {
        let folder = format!("{}/", self.dir.path().display());
        let findings = self.load().findings;
        findings
            .iter()
            .map(|finding| format!("{:?} {finding}", finding.severity).replace(&folder, ""))
            .collect()
    }
}

/// The TOML may name `points.csv` and `password`. Panics with the findings if any is an error.
pub fn site(toml: &str, csv: &str) -> Site {
    Folder::new(toml, csv).site()
}
