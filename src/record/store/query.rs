//! Reads a table, and skips the rows that are damaged.

use rusqlite::{Connection, ErrorCode, Row};
use tracing::warn;

use super::fault::Fault;

pub fn read<T>(
    connection: &Connection,
    what: &str,
    query: &str,
    convert: fn(&Row<'_>) -> Option<T>,
) -> Result<Vec<T>, Fault> {
    let mut statement = connection.prepare(query).map_err(|error| match error.sqlite_error_code() {
        // A table or column is missing.
        None | Some(ErrorCode::Unknown) => Fault::Corrupt(format!("its table of {what} is damaged")),
        Some(_) => error.into(),
    })?;
    let rows = statement.query_map([], |row| Ok(convert(row)))?.collect::<Result<Vec<_>, _>>()?;
    let skipped = rows.iter().filter(|row| row.is_none()).count();
    if skipped > 0 {
        warn!(subject = "store", "{skipped} of the stored {what} cannot be read, and are ignored");
    }
    Ok(rows.into_iter().flatten().collect())
}
