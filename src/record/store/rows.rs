//! Overrides and values as rows.

use rusqlite::{Connection, Row, params};

use super::connection_rows;
use super::fault::Fault;
use super::query::read;
use super::restored::Restored;
use crate::host::clock::Timestamp;
use crate::points::{KeptValue, Override, name_key};

pub fn load(connection: &Connection) -> Result<Restored, Fault> {
    let overrides = "SELECT key, name, value, set_ms, expires_ms, reason FROM overrides";
    let values = "SELECT key, value, time_ms FROM last_good";
    Ok(Restored {
        overrides: read(connection, "overrides", overrides, to_override)?,
        values: read(connection, "last good values", values, to_value)?,
        connections: connection_rows::load(connection)?,
    })
}

fn to_override(row: &Row<'_>) -> Option<Override> {
    let (key, name, value, set, expires, reason): (String, String, f64, _, Option<i64>, _) =
        row.try_into().ok()?;
    // Under any other key it could never be cleared.
    let is_sound = value.is_finite() && key == name_key(&name);
    is_sound.then(|| Override { name, value, set: Timestamp(set), expires: expires.map(Timestamp), reason })
}

fn to_value(row: &Row<'_>) -> Option<KeptValue> {
    let (key, value, time): (_, f64, _) = row.try_into().ok()?;
    value.is_finite().then_some(KeptValue { key, value, time: Timestamp(time) })
}

pub fn write_override(connection: &Connection, key: &str, setting: Option<&Override>) -> Result<(), Fault> {
    match setting {
        Some(Override { name, value, set, expires, reason }) => connection
            .prepare_cached(
                "REPLACE INTO overrides (key, name, value, set_ms, expires_ms, reason) VALUES (?, ?, ?, ?, ?, ?)",
            )?
            .execute(params![key, name, value, set.0, expires.map(|at| at.0), reason])?,
        None => connection.prepare_cached("DELETE FROM overrides WHERE key = ?")?.execute([key])?,
    };
    Ok(())
}

pub fn write_values<'a>(
    connection: &Connection,
    values: impl Iterator<Item = &'a KeptValue>,
) -> Result<(), Fault> {
    let mut statement =
        connection.prepare_cached("REPLACE INTO last_good (key, value, time_ms) VALUES (?, ?, ?)")?;
    for KeptValue { key, value, time } in values {
        statement.execute(params![key, value, time.0])?;
    }
    Ok(())
}

/// Keeps the newest values, choosing as `Contents` does.
pub fn prune_values(connection: &Connection, keep: usize) -> Result<(), Fault> {
    let oldest = format!("SELECT key FROM last_good ORDER BY time_ms DESC, key DESC LIMIT -1 OFFSET {keep}");
    connection.execute(&format!("DELETE FROM last_good WHERE key IN ({oldest})"), [])?;
    Ok(())
}
