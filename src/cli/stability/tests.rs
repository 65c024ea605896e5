use super::since;
use crate::host::clock::Timestamp;

/// 2026-01-15 12:00 UTC.
const NOON: i64 = 1_768_478_400_000;

fn hours_from_noon(text: &str) -> Option<(f64, bool)> {
    let since = since::parse(text, Timestamp(NOON)).ok()?;
    Some(((since.time.0 - NOON) as f64 / 3_600_000.0, since.is_utc_assumed))
}

#[test]
fn a_time_without_a_zone_is_utc_and_is_known_to_be_assumed() {
    for text in
        ["2026-01-15 09:00", "2026-01-15T09:00:00", "15/01/2026 9:00", "2026/01/15 09:00:00.000", "09:00"]
    {
        assert_eq!(hours_from_noon(text), Some((-3.0, true)), "{text}");
    }
    assert_eq!(hours_from_noon("2026-01-15"), Some((-12.0, true)));
    assert_eq!(hours_from_noon("13:00"), Some((-23.0, true)));
}

#[test]
fn a_zone_or_an_age_is_taken_at_its_word() {
    for text in [
        "2026-01-15T09:00:00Z",
        "2026-01-15 10:00+01:00",
        "2026-01-15 10:00 bst",
        "09:00 UTC",
        "3h",
        "3h ago",
    ] {
        assert_eq!(hours_from_noon(text), Some((-3.0, false)), "{text}");
    }
}

#[test]
fn what_could_be_misread_is_refused() {
    for text in ["", "9", "01/15/2026", "15/01/26", "2026-01-15 09:00 CET", "2026-02-30", "10:00+01:00"] {
        assert_eq!(hours_from_noon(text), None, "{text}");
    }
}
