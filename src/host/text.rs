//! Text on its way to a terminal or a log.

use std::borrow::Cow;

/// Escapes control characters, so that the text can neither start a new line nor steer a terminal.
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(is_unprintable) {
        return text.into();
    }
    text.chars()
        .map(|c| if is_unprintable(c) { c.escape_default().collect() } else { String::from(c) })
        .collect()
}

/// Control characters, and those that turn the direction of the text after them.
pub fn is_unprintable(c: char) -> bool {
    c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// A length of time in its two largest units, rounded down.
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
    fn an_age_shows_its_two_largest_units() {
        let shown = [-5, 9_999, 59_999, 61_000, 3_660_000, 90_000_000].map(brief);
        assert_eq!(shown, ["0.0s", "9.9s", "59s", "1m 1s", "1h 1m", "1d 1h"]);
    }
}
