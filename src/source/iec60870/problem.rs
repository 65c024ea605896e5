//! The latest thing that went wrong with a link or a station, for `status` to show while it is recent.

use std::fmt::Display;
use std::time::{Duration, Instant};

use tracing::warn;

/// Longer than the longest pause between retries, so that a lasting problem stays in view.
const SHOWN_FOR: Duration = Duration::from_secs(60);

#[derive(Debug, Default)]
pub(super) struct Problem(Option<(Instant, String)>);

impl Problem {
    /// `message` says what happened and what to check; `detail` is what varies.
    pub fn raise(
        &mut self,
        now: Instant,
        outstation: &str,
        message: &'static str,
        detail: Option<&dyn Display>,
    ) {
        let detail = detail.map(ToString::to_string);
        warn!(outstation, detail, "{message}");
        self.0 = Some((now, detail.map_or_else(|| message.into(), |detail| format!("{message} ({detail})"))));
    }

    pub fn clear(&mut self) {
        self.0 = None;
    }

    pub fn clear_if_any_of<const N: usize>(&mut self, messages: [&str; N]) {
        self.0.take_if(|(_, text)| messages.iter().any(|message| text.starts_with(message)));
    }

    pub fn latest(&self) -> Option<String> {
        self.0.as_ref().map(|(_, text)| text.clone())
    }

    pub fn recent(&self, now: Instant) -> Option<String> {
        self.0.as_ref().filter(|(at, _)| now - *at < SHOWN_FOR).map(|(_, text)| text.clone())
    }
}
