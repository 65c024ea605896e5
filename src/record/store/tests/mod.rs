mod connections;
mod corruption;
mod faults;
mod format;
mod keeping;
mod reporting;

use std::collections::BTreeMap;
use std::fs;

use rusqlite::Connection;
use tempfile::TempDir;

use super::*;
use crate::host::clock::Timestamp;

const FORMAT_1: &str = include_str!("format-1.sql");

fn manual(name: &str, value: f64) -> Override {
    Override { name: name.into(), value, set: Timestamp(1), expires: None, reason: None }
}

fn kept(name: &str, value: f64, time: i64) -> KeptValue {
    KeptValue { key: name.into(), value, time: Timestamp(time) }
}

fn many(count: usize, value: f64) -> Vec<KeptValue> {
    (0..count).map(|number| kept(&format!("MEMBER {number}"), value, 1)).collect()
}

fn file(dir: &TempDir) -> PathBuf {
    dir.path().join("opmeter.db")
}

fn folder_with(sql: &str) -> TempDir {
    let dir = TempDir::new().unwrap();
    Connection::open(file(&dir)).unwrap().execute_batch(sql).unwrap();
    dir
}

fn files(dir: &TempDir) -> BTreeMap<String, Vec<u8>> {
    let entries = fs::read_dir(dir).unwrap().map(Result::unwrap);
    entries.map(|entry| (entry.file_name().into_string().unwrap(), fs::read(entry.path()).unwrap())).collect()
}

/// What the next run would get, sorted by name.
fn reopen(folder: &Path) -> Restored {
    let (store, restored) = Store::open(folder).unwrap();
    let mut restored = restored.blocking_recv().unwrap();
    store.close();
    restored.overrides.sort_by(|a, b| a.name.cmp(&b.name));
    restored.values.sort_by(|a, b| a.key.cmp(&b.key));
    restored
}

/// The store without its thread, so that a test decides when it works.
struct Stepped {
    disk: Disk,
    shared: Shared,
    restored: oneshot::Receiver<Restored>,
}

impl Stepped {
    fn new(folder: &Path) -> Self {
        let (folder, (restore, restored)) = (Folder::new(folder), oneshot::channel());
        let mut store =
            Self { shared: Shared::new(folder.file(), restore), disk: Disk::new(folder), restored };
        store.step();
        store
    }

    fn step(&mut self) {
        worker::round(&mut self.disk, &self.shared);
    }

    fn save(&mut self, name: &str, value: Option<f64>) -> Result<(), String> {
        let (reply, mut answer) = oneshot::channel();
        self.shared.lock().inbox.add_override(name, value.map(|value| manual(name, value)), reply);
        self.step();
        answer.try_recv().unwrap()
    }

    fn save_values(&mut self, values: Vec<KeptValue>) {
        self.shared.lock().inbox.add_values(values);
        self.step();
    }

    fn sql(&self, sql: &str) {
        self.disk.open.as_ref().unwrap().connection.execute_batch(sql).unwrap();
    }

    fn status(&self) -> StoreStatus {
        self.shared.lock().health.status.clone()
    }

    #[track_caller]
    fn assert_problem(&self, words: &str) {
        let problem = self.status().problem.unwrap();
        assert!(problem.contains(words), "{problem}");
    }

    /// Ends as a crash would, leaving the log.
    #[track_caller]
    fn end_healthy(self) {
        assert_eq!(self.status().problem, None);
    }
}
