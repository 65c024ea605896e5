//! The rules that can be judged from NESO's side, and what can be said of each.

use std::fmt;

use crate::host::clock::Timestamp;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Protocol {
    Mqtt,
    Iec104,
}

impl Protocol {
    pub fn rules(self) -> &'static [Rule] {
        use Rule::*;
        match self {
            Self::Mqtt => &[N1, N2, N3, N6, N7, M1, M3, M4, M5, M6, M7, M8, M9, M10],
            Self::Iec104 => &[N1, N2, N3, N6, N7, I1, I2, I3, I4, I5, I7, I8],
        }
    }
}

/// Displays as its id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Rule {
    N1,
    N2,
    N3,
    N6,
    N7,
    M1,
    M3,
    M4,
    M5,
    M6,
    M7,
    M8,
    M9,
    M10,
    I1,
    I2,
    I3,
    I4,
    I5,
    I7,
    I8,
}

impl Rule {
    pub fn summary(self) -> &'static str {
        match self {
            Self::N1 => "analogues come each second, at most 5 s old",
            Self::N2 => "binaries and steps come only when they change",
            Self::N3 => "timestamps are UTC, in milliseconds",
            Self::N6 => "no backlog follows an outage",
            Self::N7 => "values share messages",
            Self::M1 => "MQTT 3.1, 3.1.1 or 5.0 over TLS 1.2, with one of NESO's suites",
            Self::M3 => "the right id, user name and password, on one connection",
            Self::M4 => "a clean session that only publishes, at QoS 1",
            Self::M5 => "the right topic, and a payload in the encoding that it names",
            Self::M6 => "no message exceeds 100 values or 128 KB",
            Self::M7 => "addresses are declared, values in range, timestamps recent",
            Self::M8 => "an Integrity set on connecting, and for binaries and steps each half hour",
            Self::M9 => "binaries are 0 or 1, and steps are whole",
            Self::M10 => "addresses lie in NESO's ranges",
            Self::I1 => "well-formed frames under the right CASDU",
            Self::I2 => "STARTDT is confirmed, and end of initialisation precedes metering",
            Self::I3 => "an interrogation returns each point, untagged",
            Self::I4 => "other values are spontaneous and carry CP56Time2a",
            Self::I5 => "scaled values fit 20,000 counts to Display Max",
            Self::I7 => "addresses are declared, unbroken, and in the range for their type",
            Self::I8 => "a test command is confirmed",
        }
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}"))
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    NotExercised,
    Passed,
    Failed(Breach),
}

/// The first time that a rule was broken. Its texts are bounded and hold no control character or password.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Breach {
    pub at: Timestamp,
    pub problem: String,
    /// The offending message, as text or in hexadecimal. None if the fault is that nothing came.
    pub message: Option<String>,
}

impl fmt::Display for Breach {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} (at {})", self.problem, self.at)
    }
}
