//! A CSV that was cut short inside its last row may still be valid, with a digit or an `Invert` missing. But some
//! tools never end the last line, so the lack of a line end does not by itself show that.

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct OpenRow {
    pub line: usize,
    text: String,
    /// It has fewer separators than the row before.
    is_short: bool,
}

impl OpenRow {
    pub(super) fn find(text: &str, separator: u8) -> Option<Self> {
        let (earlier, last) = text.rsplit_once('\n').filter(|(_, last)| !last.trim().is_empty())?;
        let separators = |row: &str| {
            let unquoted = row.split('"').step_by(2);
            unquoted.map(|part| part.matches(char::from(separator)).count()).sum::<usize>()
        };
        let is_short =
            earlier.rsplit('\n').next().is_some_and(|before| separators(last) < separators(before));
        Some(Self { line: text.lines().count(), text: last.to_owned(), is_short })
    }

    pub fn is_new_since(&self, running: Option<&Self>) -> bool {
        running.is_none_or(|old| old.text != self.text)
    }

    /// `running` is that of the version in use, which shows how the user's tool ends a file.
    pub fn seems_cut_from(&self, running: Option<&Self>) -> bool {
        running.is_none_or(|old| {
            old.text != self.text && ((self.is_short && !old.is_short) || old.text.starts_with(&self.text))
        })
    }
}
