//! The file's format, and the steps from each version to the next.

use rusqlite::{Connection, TransactionBehavior};

use super::fault::Fault;

/// "OPMT" in ASCII.
const APPLICATION_ID: i64 = 0x4F50_4D54;

/// Step n takes format n to n + 1, so their number is the current format. A released step never changes.
pub const MIGRATIONS: &[&str] = &["
    CREATE TABLE overrides (
        key TEXT PRIMARY KEY,
        name TEXT NOT NULL,
        value REAL NOT NULL,
        set_ms INTEGER NOT NULL,
        expires_ms INTEGER,
        reason TEXT
    ) WITHOUT ROWID;
    CREATE TABLE last_good (
        key TEXT PRIMARY KEY,
        value REAL NOT NULL,
        time_ms INTEGER NOT NULL
    ) WITHOUT ROWID;
    CREATE TABLE connections (
        id INTEGER PRIMARY KEY,
        uplink TEXT NOT NULL,
        boot TEXT NOT NULL,
        booted_ms INTEGER NOT NULL,
        start_ms INTEGER NOT NULL,
        end_ms INTEGER NOT NULL,
        cause TEXT,
        protocol TEXT NOT NULL,
        host TEXT,
        port INTEGER NOT NULL,
        casdu INTEGER NOT NULL,
        UNIQUE (uplink, boot, start_ms)
    );
"];

/// The format of a file that these migrations can handle: 0 if it is empty.
pub fn version(connection: &Connection, migrations: &[&str]) -> Result<usize, Fault> {
    let number = |query| connection.query_row(query, [], |row| row.get::<_, i64>(0));
    match (number("PRAGMA application_id")?, number("PRAGMA user_version")?) {
        (0, 0) if number("SELECT count(*) FROM sqlite_schema")? == 0 => Ok(0),
        (APPLICATION_ID, version) => match usize::try_from(version) {
            Ok(0) | Err(_) => Err(Fault::Corrupt(format!("there is no format {version}"))),
            Ok(known) if known <= migrations.len() => Ok(known),
            Ok(_) => Err(Fault::Newer(version)),
        },
        _ => Err(Fault::Foreign),
    }
}

/// Takes all the steps that the file lacks, or none.
pub fn migrate(connection: &mut Connection, migrations: &[&str]) -> Result<(), Fault> {
    if version(connection, migrations)? == migrations.len() {
        return Ok(());
    }
    let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
    for step in migrations.iter().skip(version(&transaction, migrations)?) {
        transaction.execute_batch(step)?;
    }
    let latest = migrations.len();
    transaction.execute_batch(&format!(
        "PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {latest}"
    ))?;
    Ok(transaction.commit()?)
}
