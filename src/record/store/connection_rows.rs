//! Connections as rows.

use std::collections::BTreeMap;

use rusqlite::{Connection as Database, Row, params};

use super::fault::Fault;
use super::query::read;
use crate::host::clock::Timestamp;
use crate::record::stability::{Connection, Peer, Protocol};

const UNREADABLE: &str = "the record of a connection here is unreadable, so its time counts as disconnected";

/// By uplink, oldest first.
pub fn load(database: &Database) -> Result<BTreeMap<String, Vec<Connection>>, Fault> {
    let query = "SELECT uplink, boot, booted_ms, start_ms, end_ms, cause, protocol, host, port, casdu
        FROM connections ORDER BY id";
    let convert = |row: &Row<'_>| Some((row.get::<_, String>(0).ok()?, to_connection(row)));
    let mut uplinks = BTreeMap::<_, Vec<Connection>>::new();
    for (uplink, connection) in read(database, "connections", query, convert)? {
        let earlier = uplinks.entry(uplink).or_default();
        // Leaving a row out would make one disconnect of two.
        let stand_in = || Some(earlier.last()?.next(0, Some(UNREADABLE.into())));
        let connection = connection.or_else(stand_in);
        earlier.extend(connection);
    }
    Ok(uplinks)
}

fn to_connection(row: &Row<'_>) -> Option<Connection> {
    let (_, boot, booted, start_ms, end_ms, cause, key, host, port, casdu): (
        String,
        String,
        _,
        _,
        _,
        _,
        String,
        _,
        _,
        _,
    ) = row.try_into().ok()?;
    let protocol = [Protocol::Mqtt, Protocol::Iec104].into_iter().find(|protocol| protocol.key() == key)?;
    let far_end = Peer { protocol, host, port, casdu }.into();
    let is_sound = (0..=end_ms).contains(&start_ms);
    is_sound.then(|| Connection {
        boot: boot.into(),
        booted: Timestamp(booted),
        start_ms,
        end_ms,
        cause,
        far_end,
    })
}

pub fn write<'a>(
    database: &Database,
    uplink: &str,
    connections: impl Iterator<Item = &'a Connection>,
) -> Result<(), Fault> {
    let mut statement = database.prepare_cached(
        "INSERT INTO connections (uplink, boot, booted_ms, start_ms, end_ms, cause, protocol, host, port, casdu)
         VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10)
         ON CONFLICT DO UPDATE SET booted_ms = ?3, end_ms = ?5, cause = ?6",
    )?;
    for Connection { boot, booted, start_ms, end_ms, cause, far_end } in connections {
        let Peer { protocol, host, port, casdu } = &**far_end;
        statement.execute(params![
            uplink,
            boot,
            booted.0,
            start_ms,
            end_ms,
            cause,
            protocol.key(),
            host,
            port,
            casdu
        ])?;
    }
    Ok(())
}

pub fn uplinks(database: &Database) -> Result<Vec<String>, Fault> {
    read(database, "connections", "SELECT DISTINCT uplink FROM connections", |row| row.get(0).ok())
}

/// Keeps the uplink's latest connections.
pub fn prune(database: &Database, uplink: &str, keep: usize) -> Result<(), Fault> {
    let oldest =
        format!("SELECT id FROM connections WHERE uplink = ? ORDER BY id DESC LIMIT -1 OFFSET {keep}");
    database.execute(&format!("DELETE FROM connections WHERE id IN ({oldest})"), [uplink])?;
    Ok(())
}
