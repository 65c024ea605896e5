//! Users' text on its way to a terminal or a log.

use std::borrow::Cow;

/// Escapes control characters, so that the text can neither start a new line nor steer a terminal.
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(char::is_control) {
        return text.into();
    }
    text.chars()
        .map(|c| if c.is_control() { c.escape_default().collect() } else { String::from(c) })
        .collect()
}
