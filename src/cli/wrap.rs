//! Prose laid out for 80 columns.

pub const WIDTH: usize = 80;

/// Breaks `text` at spaces, for a line that already holds `indent` columns.
pub fn wrap(text: &str, indent: usize) -> String {
    let (mut wrapped, mut column) = (String::new(), indent);
    for word in text.split_inclusive(' ') {
        if column > indent && column + word.trim_end().len() >= WIDTH {
            wrapped = format!("{}\n{:indent$}", wrapped.trim_end(), "");
            column = indent;
        }
        wrapped.push_str(word);
        column += word.len();
    }
    wrapped
}
