//! Lengths of time, as users write and read them.

use std::ops::RangeInclusive;
use std::time::Duration;

use jiff::{Span, SpanRelativeTo};

pub use crate::host::text::brief;

/// Reads `90s`, `1h30m` or `7d`. None for anything else, or outside `range`.
pub fn parse(text: &str, range: RangeInclusive<Duration>) -> Option<Duration> {
    // `1:30` could be read in more than one way.
    let span: Span = text.parse().ok().filter(|_| !text.contains(':'))?;
    let duration = span.to_duration(SpanRelativeTo::days_are_24_hours()).ok()?;
    Duration::try_from(duration).ok().filter(|duration| range.contains(duration))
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
}
