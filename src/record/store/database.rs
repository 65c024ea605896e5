//! Opens the file: to look without touching it, or to write.

use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::time::Duration;

use rusqlite::config::DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE;
use rusqlite::{Connection, MAIN_DB, OpenFlags};

use super::fault::Fault;
use super::folder::with_suffix;
use super::format::{self, MIGRATIONS};

const LOCK_TIMEOUT: Duration = Duration::from_secs(1);

pub fn log_size(file: &Path) -> u64 {
    fs::metadata(with_suffix(file, "-wal")).map_or(0, |log| log.len())
}

/// Opens a file of ours without writing, making or locking anything, which an ordinary read-only connection
/// does not promise. `None` if it is missing or empty. This process must have no other connection to it.
pub fn inspect(file: &Path) -> Result<Option<Connection>, Fault> {
    let has_log = log_size(file) > 0;
    match fs::metadata(file) {
        Ok(found) if !found.is_file() => return Err(Fault::ReadOnly),
        // SQLite would delete the log.
        Ok(found) if found.len() == 0 && has_log => return Err(Fault::Corrupt("it is empty".into())),
        Ok(_) => {}
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => return Ok(None),
        Err(error) => return Err(error.into()),
    }
    let path: String = file.as_os_str().as_bytes().iter().map(|byte| format!("%{byte:02X}")).collect();
    // `immutable` would ignore the log. With no locks and in exclusive mode, the log's index stays in memory.
    let uri = format!("file:{path}?{}", if has_log { "vfs=unix-none" } else { "immutable=1" });
    let connection =
        Connection::open_with_flags(uri, OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI)?;
    connection.set_db_config(SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
    // `writable_schema` lets the header of a damaged file be read, to tell whose file it is.
    connection.execute_batch("PRAGMA locking_mode = EXCLUSIVE; PRAGMA writable_schema = ON")?;
    let version = format::version(&connection, MIGRATIONS)?;
    connection.execute_batch("PRAGMA writable_schema = OFF")?;
    Ok((version > 0).then_some(connection))
}

/// Opens or makes the file, in the current format. Each commit is on the disk before it returns.
pub fn open(file: &Path) -> Result<Connection, Fault> {
    drop(inspect(file)?);
    let mut connection = Connection::open(file)?;
    // Until `close`, dropping the connection leaves a damaged file and its log as they were found.
    connection.set_db_config(SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
    if connection.is_readonly(MAIN_DB)? {
        return Err(Fault::ReadOnly);
    }
    connection.busy_timeout(LOCK_TIMEOUT)?;
    check(&connection)?;
    // With a write-ahead log, another process can read while we write.
    connection.execute_batch(
        "PRAGMA synchronous = FULL; PRAGMA fullfsync = ON; PRAGMA journal_mode = WAL;
         PRAGMA journal_size_limit = 16777216; PRAGMA temp_store = MEMORY",
    )?;
    format::migrate(&mut connection, MIGRATIONS)?;
    Ok(connection)
}

/// Checks the structure of every page. Rows are judged one by one as they are read.
pub fn check(connection: &Connection) -> Result<(), Fault> {
    let mut statement = connection.prepare("PRAGMA integrity_check(1000)")?;
    for finding in statement.query_map([], |row| row.get::<_, String>(0))? {
        let finding = finding?;
        if finding != "ok" && !finding.starts_with("NULL value in") {
            return Err(Fault::Corrupt(finding.lines().nth(1).unwrap_or(&finding).to_owned()));
        }
    }
    Ok(())
}

/// Folds the log into the file and empties it, which a reader can prevent.
pub fn empty_log(connection: &Connection) -> Result<(), Fault> {
    let is_blocked = connection.query_row("PRAGMA wal_checkpoint(TRUNCATE)", [], |row| row.get(0))?;
    if is_blocked { Err(Fault::Locked) } else { Ok(()) }
}

/// Leaves one file that holds everything. If that fails, the log stays and nothing is lost.
pub fn close(connection: Connection) {
    drop(connection.set_db_config(SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, false));
}
