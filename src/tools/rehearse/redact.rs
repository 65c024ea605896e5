//! Keeps the password out of all that is shown.

use crate::host::text::printable;

/// Text that came from the gateway, which may even have published its password.
pub fn safe(text: &str, password: Option<&str>) -> String {
    let hex =
        |password: &str| password.bytes().map(|octet| format!("{octet:02x}")).collect::<Vec<_>>().join(" ");
    let hidden =
        password.map(|password| text.replace(password, "[password]").replace(&hex(password), "[password]"));
    printable(hidden.as_deref().unwrap_or(text)).into_owned()
}
