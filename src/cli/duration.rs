//! Lengths of time, as users write and read them.

use std::ops::RangeInclusive;
use std::time::Duration;

use jiff::{Span, SpanRelativeTo};

/// Reads `90s`, `1h30m` or `7d`. None for anything else, or outside `range`.
pub fn parse(text: &str, range: RangeInclusive<Duration>) -> Option<Duration> {
    // `1:30` could be read in more than one way.
    let span: Span = text.parse().ok().filter(|_| !text.contains(':'))?;
    let duration = span.to_duration(SpanRelativeTo::days_are_24_hours()).ok()?;
    Duration::try_from(duration).ok().filter(|duration| range.contains(duration))
}

/// In its two largest units, rounded down.
pub fn brief(millis: i64) -> String {
    let millis = millis.max(0);
    match millis / 1000 {
        seconds @ ..10 => format!("{seconds}.{}s", millis % 1000 / 100),
        seconds @ 10..60 => format!("{seconds}s"),
        seconds @ 60..3600 => format!("{}m {}s", seconds / 60, seconds % 60),
        seconds @ 3600..86_400 => format!("{}h {}m", seconds / 3600, seconds % 3600 / 60),
        seconds => format!("{}d {}h", seconds / 86_400, seconds % 86_400 / 3600),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_duration_needs_a_unit_of_fixed_length() {
        let seconds = |text| parse(text, Duration::from_secs(1)..=Duration::MAX).map(|time| time.as_secs());
        assert_eq!(["90s", "1h30m", "1.5h", "7d"].map(seconds), [90, 5400, 5400, 604_800].map(Some));
        assert_eq!(["5", "01:30:00", "-1h", "0s", "1 month", ""].map(seconds), [None; 6]);
    }

    #[test]
    fn an_age_shows_its_two_largest_units() {
        let shown = [-5, 9_999, 59_999, 61_000, 3_660_000, 90_000_000].map(brief);
        assert_eq!(shown, ["0.0s", "9.9s", "59s", "1m 1s", "1h 1m", "1d 1h"]);
    }
}
