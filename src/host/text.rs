//! Users' text on its way to a terminal or a log.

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
