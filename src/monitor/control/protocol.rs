//! What passes over the control socket, and its limits.

use std::time::Duration;

use serde::{Deserialize, Serialize};

/// In bytes, with the line's end.
pub const MAX_REQUEST: usize = 16 * 1024;
/// In characters.
pub const MAX_REASON: usize = 200;
pub const STOPPED: &str = "the bridge has stopped, so the trace has ended";
/// How long the bridge gives a reload to read the site.
pub const RELOAD_TIME: Duration = Duration::from_secs(20);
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
    /// Answered with a `Reloaded`.
    Reload {},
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

/// Why the bridge does not take a request. The client gets the sentence.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum RequestError {
    #[error("cannot read the request: {0}")]
    Unreadable(String),
    #[error("no whole line came in {0:?}")]
    Unfinished(Duration),
    #[error("the request is longer than {MAX_REQUEST} bytes")]
    TooLong,
    #[error("the bridge does not understand the request ({0}); use the opmeter that it runs")]
    NotUnderstood(String),
    #[error("the name is longer than {MAX_NAME} characters")]
    LongName,
    #[error("the reason is longer than {MAX_REASON} characters")]
    LongReason,
    #[error("the duration must be above 0, and at most 365 days")]
    BadDuration,
    #[error("the bridge already has {0} traces; end one first")]
    TooManyTraces(usize),
    #[error("the bridge is stopping")]
    Stopping,
    #[error("metering has not answered in {0:?}; see the bridge's log")]
    Unanswered(Duration),
    /// In the words of the metering thread.
    #[error("{0}")]
    Refused(String),
}

impl Request {
    pub fn parse(line: &[u8]) -> Result<Self, RequestError> {
        if line.len() > MAX_REQUEST {
            return Err(RequestError::TooLong);
        }
        let request: Self =
            serde_json::from_slice(line).map_err(|error| RequestError::NotUnderstood(error.to_string()))?;
        request.check().map(|()| request)
    }

    /// How much longer than usual its answer may take. A reload may have to wait for the one before.
    pub fn extra_time(&self) -> Duration {
        if *self == (Self::Reload {}) { RELOAD_TIME * 2 } else { Duration::ZERO }
    }

    fn check(&self) -> Result<(), RequestError> {
        match self {
            Self::SetOverride { name, .. }
            | Self::ClearOverride { name }
            | Self::Trace { outstation: name }
                if name.chars().count() > MAX_NAME =>
            {
                Err(RequestError::LongName)
            }
            Self::SetOverride { reason: Some(reason), .. } if reason.chars().count() > MAX_REASON => {
                Err(RequestError::LongReason)
            }
            Self::SetOverride { duration_ms: Some(ms), .. } if !(1..=MAX_DURATION_MS).contains(ms) => {
                Err(RequestError::BadDuration)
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
