//! What passes over the control socket, and its limits.

use serde::{Deserialize, Serialize};

/// In bytes, with the line's end.
pub const MAX_REQUEST: usize = 16 * 1024;
/// In characters.
pub const MAX_REASON: usize = 200;
pub const STOPPED: &str = "the bridge has stopped, so the trace has ended";
const MAX_NAME: usize = 1000;
const MAX_DURATION_MS: u64 = 365 * 24 * 3600 * 1000;

/// An unknown field is refused: a newer command's option must not be dropped in silence by an older bridge.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "command", rename_all = "snake_case", deny_unknown_fields)]
pub enum Request {
    /// Answered with a `Status`.
    Status { points: bool },
    /// Answered with a `stability::Record`. Without the braces, serde would let unknown fields pass.
    Stability {},
    /// Answered with a `Changed`.
    SetOverride { name: String, value: f64, duration_ms: Option<u64>, reason: Option<String> },
    /// Answered with a `Changed`.
    ClearOverride { name: String },
    /// Answered with a `Traced`, then with a `Chunk` a line, until an error says why the trace has ended.
    Trace { outstation: String },
}

/// One line from the bridge.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Answer<T> {
    Ok(T),
    /// A sentence for the user.
    Error(String),
}

impl Request {
    /// The error is a sentence for the user.
    pub fn parse(line: &[u8]) -> Result<Self, String> {
        if line.len() > MAX_REQUEST {
            return Err(format!("the request is longer than {MAX_REQUEST} bytes"));
        }
        let request: Self = serde_json::from_slice(line).map_err(|error| {
            format!("the bridge does not understand the request ({error}); use the opmeter that it runs")
        })?;
        request.check().map(|()| request)
    }

    fn check(&self) -> Result<(), String> {
        match self {
            Self::SetOverride { name, .. }
            | Self::ClearOverride { name }
            | Self::Trace { outstation: name }
                if name.chars().count() > MAX_NAME =>
            {
                Err(format!("the name is longer than {MAX_NAME} characters"))
            }
            Self::SetOverride { reason: Some(reason), .. } if reason.chars().count() > MAX_REASON => {
                Err(format!("the reason is longer than {MAX_REASON} characters"))
            }
            Self::SetOverride { duration_ms: Some(ms), .. } if !(1..=MAX_DURATION_MS).contains(ms) => {
                Err("the duration must be above 0, and at most 365 days".into())
            }
            _ => Ok(()),
        }
    }
}

/// A request or an answer, as it is sent.
pub fn line(message: &impl Serialize) -> serde_json::Result<Vec<u8>> {
    let mut line = serde_json::to_vec(message)?;
    line.push(b'\n');
    Ok(line)
}
